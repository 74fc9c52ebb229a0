/* The kinds of value that a key can have. */
#include <inttypes.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <strings.h>

#include "base/memory.h"
#include "daemon/config/characters.h"
#include "daemon/config/schema.h"
#include "daemon/config/words.h"
#include "wire/cip_string.h"

static bool is_absent_word(const struct key *key, const char *text)
{
	return key->absent_word && !strcasecmp(text, key->absent_word);
}

/* Fields of one or two bytes are unsigned; wider ones are signed. */
static void store_integer(const struct key *key, void *field, int64_t value)
{
	if (key->size == sizeof(uint8_t))
		*(uint8_t *)field = value;
	else if (key->size == sizeof(uint16_t))
		*(uint16_t *)field = value;
	else if (key->size == sizeof(int32_t))
		*(int32_t *)field = value;
	else
		*(int64_t *)field = value;
}

static int64_t load_integer(const struct key *key, const void *field)
{
	if (key->size == sizeof(uint8_t))
		return *(const uint8_t *)field;
	if (key->size == sizeof(uint16_t))
		return *(const uint16_t *)field;
	return key->size == sizeof(int32_t) ? *(const int32_t *)field : *(const int64_t *)field;
}

static bool parse_integer_value(const struct key *key, const char *text, void *field,
				struct error *error)
{
	int64_t value = CONFIG_ABSENT;

	if (!is_absent_word(key, text) && !parse_integer(text, key->min, key->max, &value, error))
		return key->absent_word && fail_append(error, ", or %s", key->absent_word);
	store_integer(key, field, value);
	return true;
}

static void print_integer(const struct key *key, const void *field, FILE *out)
{
	int64_t value = load_integer(key, field);

	if (value == CONFIG_ABSENT && key->absent_word)
		fputs(key->absent_word, out);
	else
		fprintf(out, key->is_hexadecimal ? "0x%" PRIx64 : "%" PRId64, value);
}

const struct value_type integer_value = { .parse = parse_integer_value, .print = print_integer };

static bool parse_duration_value(const struct key *key, const char *text, void *field,
				 struct error *error)
{
	return parse_duration(text, key->min, key->max, field, error);
}

static void print_duration(const struct key *key, const void *field, FILE *out)
{
	fputs(format_duration(*(const int64_t *)field).text, out);
}

const struct value_type duration_value = { .parse = parse_duration_value, .print = print_duration };

static bool parse_choice(const struct key *key, const char *text, void *field, struct error *error)
{
	for (int i = 0; key->choices[i]; i++) {
		if (words_equal(text, key->choices[i])) {
			store_integer(key, field, i);
			return true;
		}
	}
	fail(error, "'%.60s' is not a choice here; use ", text);
	for (int i = 0; key->choices[i]; i++)
		fail_append(error, "%s%s",
			    !i			  ? ""
			    : key->choices[i + 1] ? ", "
						  : " or ",
			    key->choices[i]);
	return false;
}

static void print_choice(const struct key *key, const void *field, FILE *out)
{
	fputs(key->choices[load_integer(key, field)], out);
}

const struct value_type choice_value = { .parse = parse_choice, .print = print_choice };

static void release_text(void *field)
{
	free(*(char **)field);
}

static bool store_text(const struct key *key, const char *text, int64_t length, const char *unit,
		       void *field, struct error *error)
{
	if (length < key->min)
		return fail(error, "the value is missing; write one, or remove the line");
	if (length > key->max)
		return fail(error, "the text has %" PRId64 " %s; shorten it to %" PRId64, length,
			    unit, key->max);
	release_text(field);
	*(char **)field = duplicate_text(text);
	return true;
}

static bool parse_text(const struct key *key, const char *text, void *field, struct error *error)
{
	for (const char *next = text; *next; next++)
		if ((unsigned char)*next < ' ')
			return fail(error, "the text holds %s; remove it",
				    format_character(next).text);
	return store_text(key, text, strlen(text), "bytes", field, error);
}

/* Text that goes on the wire. */
static bool parse_label(const struct key *key, const char *text, void *field, struct error *error)
{
	char *label = duplicate_text(text);

	prefer_latin1(label);

	bool stored = check_wire_text(label, error) &&
		      store_text(key, label, cip_string_length(label), "characters", field, error);

	free(label);
	return stored;
}

static void print_text(const struct key *key, const void *field, FILE *out)
{
	const char *text = *(char *const *)field;

	if (*text && !strpbrk(text, "#;\"'") && *text != ' ' && text[strlen(text) - 1] != ' ' &&
	    !is_curly_quote(code_point(text))) {
		fputs(text, out);
		return;
	}
	fputc('"', out);
	for (; *text; text++)
		fprintf(out, *text == '"' ? "%c\"" : "%c", *text);
	fputc('"', out);
}

const struct value_type text_value = { parse_text, print_text, release_text, true };
const struct value_type label_value = { parse_label, print_text, release_text, true };

static bool parse_revision(const struct key *key, const char *text, void *field,
			   struct error *error)
{
	const char *point = strchrnul(text, '.');
	struct short_text major_text;
	int64_t major, minor;

	snprintf(major_text.text, sizeof(major_text.text), "%.*s", (int)(point - text), text);
	if (!*point || !parse_integer(major_text.text, key->min, key->max, &major, error) ||
	    !parse_integer(point + 1, 1, UINT8_MAX, &minor, error))
		return fail(error,
			    "'%.60s' is not a revision; write MAJOR.MINOR, from 1.1 to 127.255",
			    text);
	*(struct revision *)field = (struct revision){ major, minor };
	return true;
}

static void print_revision(const struct key *key, const void *field, FILE *out)
{
	const struct revision *revision = field;

	fprintf(out, "%u.%u", revision->major, revision->minor);
}

const struct value_type revision_value = { .parse = parse_revision, .print = print_revision };

static bool parse_subnet_value(const struct key *key, const char *text, void *field,
			       struct error *error)
{
	*(struct subnet *)field = (struct subnet){ 0 };
	return is_absent_word(key, text) || parse_subnet(text, field, error);
}

static void print_subnet(const struct key *key, const void *field, FILE *out)
{
	const struct subnet *subnet = field;

	if (key->absent_word && !subnet->address)
		fputs(key->absent_word, out);
	else if (subnet->prefix == 32)
		fputs(format_address(subnet->address).text, out);
	else
		fprintf(out, "%s/%u", format_address(subnet->address).text, subnet->prefix);
}

const struct value_type subnet_value = { .parse = parse_subnet_value, .print = print_subnet };

static void release_subnet_list(void *field)
{
	struct subnet_list *list = field;

	free(list->subnets);
	*list = (struct subnet_list){ 0 };
}

/* No sender has such an address, so it is a netmask, or the inverted one of a router's list. */
static bool is_mask(struct subnet entry)
{
	uint8_t first_byte = entry.address >> IN_CLASSA_NSHIFT;

	return entry.prefix == 32 && entry.address &&
	       (!first_byte || entry.address >= INADDR_UNSPEC_GROUP);
}

static bool parse_subnet_list(const struct key *key, const char *text, void *field,
			      struct error *error)
{
	struct subnet_list *list = field;
	struct word word;

	release_subnet_list(list);
	while (next_word(&text, &word)) {
		list->subnets = grow_array(list->subnets, list->count, sizeof(*list->subnets));
		if (!parse_subnet(word.text, &list->subnets[list->count++], error))
			return false;
		if (is_mask(list->subnets[list->count - 1]))
			return fail(error,
				    "%s is no sender's address; in place of a netmask write the "
				    "length of the prefix, as in 192.0.2.0/24",
				    word.text);
	}
	if (list->count < (size_t)key->min || list->count > (size_t)key->max)
		return fail(error,
			    "list %" PRId64 " to %" PRId64
			    " addresses or subnets, as in 192.0.2.0/24",
			    key->min, key->max);
	return true;
}

static void print_subnet_list(const struct key *key, const void *field, FILE *out)
{
	const struct subnet_list *list = field;

	for (size_t i = 0; i < list->count; i++) {
		fputs(i ? ", " : "", out);
		print_subnet(key, &list->subnets[i], out);
	}
}

const struct value_type subnet_list_value = { .parse = parse_subnet_list,
					      .print = print_subnet_list,
					      .release = release_subnet_list };

static void release_safe_state(void *field)
{
	struct safe_state *state = field;

	free(state->values);
	*state = (struct safe_state){ 0 };
}

static bool parse_safe_state(const struct key *key, const char *text, void *field,
			     struct error *error)
{
	struct safe_state *state = field;

	release_safe_state(state);
	state->hold = !strcasecmp(text, "hold");
	if (state->hold || !strcasecmp(text, "zero"))
		return true;
	state->values = allocate(1, strlen(text) / 2);
	if (!parse_bytes(text, state->values, key->max, &state->value_count, error))
		return fail_append(error, ", or write zero or hold");
	return state->value_count || fail(error, "the value is missing; write zero, hold or bytes");
}

static void print_safe_state(const struct key *key, const void *field, FILE *out)
{
	const struct safe_state *state = field;

	if (!state->values)
		fputs(state->hold ? "hold" : "zero", out);
	for (size_t i = 0; state->values && i < state->value_count; i++)
		fprintf(out, i ? " %02x" : "%02x", state->values[i]);
}

const struct value_type safe_state_value = { .parse = parse_safe_state,
					     .print = print_safe_state,
					     .release = release_safe_state };

static bool parse_elementary_type(const struct key *key, const char *text, void *field,
				  struct error *error)
{
	const struct elementary_type **type = field;

	*type = elementary_type_named(text);
	if (*type)
		return true;
	fail(error, "'%.60s' is not a type; use ", text);
	for (size_t i = 0; i + 1 < elementary_type_count; i++)
		fail_append(error, "%s%s", i ? ", " : "", elementary_types[i].name);
	return fail_append(error, " or %s", elementary_types[elementary_type_count - 1].name);
}

static void print_elementary_type(const struct key *key, const void *field, FILE *out)
{
	fputs((*(const struct elementary_type *const *)field)->name, out);
}

const struct value_type elementary_type_value = { .parse = parse_elementary_type,
						  .print = print_elementary_type };

/* Kept as text, because the key that gives its type may come later. */
static bool parse_typed_number(const struct key *key, const char *text, void *field,
			       struct error *error)
{
	release_text(field);
	*(char **)field = is_absent_word(key, text) ? NULL : duplicate_text(text);
	return *text || fail(error, "the value is missing; write one, or remove the line");
}

static void print_typed_number(const struct key *key, const void *field, FILE *out)
{
	const char *text = *(char *const *)field;

	fputs(text ? text : key->absent_word, out);
}

const struct value_type typed_number_value = { .parse = parse_typed_number,
					       .print = print_typed_number,
					       .release = release_text };
