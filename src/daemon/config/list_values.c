/* The kinds of value that are lists: of numbers, and of bytes. */
#include <stdlib.h>
#include <strings.h>

#include "base/memory.h"
#include "daemon/config/schema.h"
#include "daemon/config/words.h"

bool id_set_has(const struct id_set *set, uint32_t id)
{
	for (size_t i = 0; i < set->count; i++)
		if (id >= set->ranges[i].first && id <= set->ranges[i].last)
			return true;
	return set->all;
}

static void release_id_set(void *field)
{
	struct id_set *set = field;

	free(set->ranges);
	*set = (struct id_set){ 0 };
}

static bool parse_range(const struct key *key, char *text, struct id_range *range,
			struct error *error)
{
	char *dash = strchr(text, '-');
	int64_t first, last;

	if (dash)
		*dash = '\0';
	if (!parse_integer(text, key->min, key->max, &first, error) ||
	    !parse_integer(dash ? dash + 1 : text, first, key->max, &last, error))
		return fail_append(error, "; a list is written as in 1-7, 0x64");
	*range = (struct id_range){ first, last };
	return true;
}

static bool parse_id_set(const struct key *key, const char *text, void *field, struct error *error)
{
	struct id_set *set = field;
	struct word word;

	release_id_set(set);
	set->all = !strcasecmp(text, "all");
	if (set->all || !strcasecmp(text, "none"))
		return true;
	while (next_word(&text, &word)) {
		set->ranges = grow_array(set->ranges, set->count, sizeof(*set->ranges));
		if (!parse_range(key, word.text, &set->ranges[set->count++], error))
			return false;
	}
	return set->count || fail(error, "the value is missing; write all, none or a list");
}

static void print_id_set(const struct key *key, const void *field, FILE *out)
{
	const struct id_set *set = field;

	if (!set->count)
		fputs(set->all ? "all" : "none", out);
	for (size_t i = 0; i < set->count; i++) {
		const struct id_range *range = &set->ranges[i];

		fprintf(out, key->is_hexadecimal ? "%s0x%02x" : "%s%u", i ? ", " : "",
			range->first);
		if (range->last != range->first)
			fprintf(out, key->is_hexadecimal ? "-0x%02x" : "-%u", range->last);
	}
}

const struct value_type id_set_value = { .parse = parse_id_set,
					 .print = print_id_set,
					 .release = release_id_set };

static void release_byte_string(void *field)
{
	struct byte_string *string = field;

	free(string->bytes);
	*string = (struct byte_string){ 0 };
}

static bool parse_byte_string(const struct key *key, const char *text, void *field,
			      struct error *error)
{
	struct byte_string *string = field;

	release_byte_string(string);
	if (!strcasecmp(text, key->absent_word))
		return true;
	string->bytes = allocate(1, strlen(text) / 2);
	if (!parse_bytes(text, string->bytes, key->max, &string->size, error))
		return false;
	return string->size || fail(error, "the value is missing; write bytes, as in 01 00");
}

static void print_byte_string(const struct key *key, const void *field, FILE *out)
{
	const struct byte_string *string = field;

	if (!string->bytes)
		fputs(key->absent_word, out);
	for (size_t i = 0; string->bytes && i < string->size; i++)
		fprintf(out, i ? " %02x" : "%02x", string->bytes[i]);
}

const struct value_type byte_string_value = { .parse = parse_byte_string,
					      .print = print_byte_string,
					      .release = release_byte_string };
