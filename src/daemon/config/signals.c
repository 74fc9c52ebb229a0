/* One signal at a time: its name, its place in its assembly, and its range. */
#include <ctype.h>
#include <stdlib.h>

#include "base/memory.h"
#include "daemon/config/checker.h"

/* The keywords of C up to C23, and what compilers and libc define as macros. */
static const char reserved_words[] =
	" alignas alignof asm auto bool break case char const constexpr continue default do double"
	" else enum errno extern false float for goto if inline int linux long NULL nullptr"
	" register restrict return short signed sizeof static static_assert struct switch"
	" thread_local true typedef typeof typeof_unqual union unix unsigned void volatile while ";

static bool is_identifier(const char *name)
{
	for (const char *next = name; *next; next++)
		if (!isascii(*next) || (!isalnum((unsigned char)*next) && *next != '_'))
			return false;
	return !isdigit((unsigned char)*name);
}

static bool is_reserved(const char *name)
{
	char spaced[sizeof(struct parameter_name) + 2];

	snprintf(spaced, sizeof(spaced), " %s ", name);
	return strstr(reserved_words, spaced) ||
	       (name[0] == '_' && (name[1] == '_' || isupper((unsigned char)name[1])));
}

static bool check_name(const struct checker *checker, const char *name)
{
	if (!is_identifier(name))
		return checker_reject(
			checker, NULL,
			"the name is not an identifier; use A to Z, a to z, digits and "
			"'_', and start with a letter");
	return !is_reserved(name) ||
	       checker_reject(checker, NULL, "the name is reserved in C; pick another");
}

/* next_bit is where the previous signal of the assembly ends. */
static bool resolve_place(const struct checker *checker, struct signal_config *signal,
			  unsigned assembly_size, unsigned *next_bit)
{
	bool follows = signal->offset == CONFIG_ABSENT;
	unsigned start;

	if (follows && signal->bit != CONFIG_ABSENT)
		return checker_reject(checker, "bit",
				      "bit needs an offset; add one, or remove bit to follow the "
				      "previous signal");
	if (!follows)
		start = 8 * signal->offset + MAX(signal->bit, 0);
	else
		start = signal->type->kind == ELEMENTARY_BOOL ? *next_bit : roundup(*next_bit, 8);

	signal->offset = start / 8;
	signal->bit = start % 8;
	*next_bit = signal_end_bit(signal);
	return *next_bit <= 8 * assembly_size ||
	       checker_reject(checker, follows ? NULL : "offset",
			      "at offset %d it needs an assembly of %u bytes, and assembly %u has "
			      "%u; move it or raise the size",
			      signal->offset, howmany(*next_bit, 8), signal->assembly,
			      assembly_size);
}

/* Leaves value alone if the key has no number. */
static bool resolve_number(const struct checker *checker, const struct signal_config *signal,
			   const char *key_name, const char *text, uint64_t *value)
{
	struct error cause;

	return !text || elementary_parse(signal->type, text, value, &cause) ||
	       checker_reject(checker, key_name, "%s: %s", key_name, cause.text);
}

static bool resolve_range(const struct checker *checker, struct signal_config *signal)
{
	const struct elementary_type *type = signal->type;

	signal->min = elementary_min(type);
	signal->max = elementary_max(type);
	if (!resolve_number(checker, signal, "min", signal->min_text, &signal->min) ||
	    !resolve_number(checker, signal, "max", signal->max_text, &signal->max))
		return false;
	if (!elementary_in_order(type, signal->min, signal->max))
		return checker_reject(checker, "min", "min is above max; change one of them");

	if (!signal_accepts(signal, 0))
		signal->default_value =
			elementary_in_order(type, 0, signal->min) ? signal->min : signal->max;
	if (!resolve_number(checker, signal, "default", signal->default_text,
			    &signal->default_value))
		return false;
	return signal_accepts(signal, signal->default_value) ||
	       checker_reject(checker, "default", "default is outside min and max; use %s to %s",
			      elementary_format(type, signal->min).text,
			      elementary_format(type, signal->max).text);
}

static bool resolve_signal(const struct checker *checker, struct signal_config *signal,
			   unsigned *next_bit)
{
	const struct assembly_config *assembly = config_assembly(checker->config, signal->assembly);

	if (!assembly)
		return checker_reject(checker, "assembly",
				      "there is no [assembly %u]; define it or correct the number",
				      signal->assembly);
	return check_name(checker, signal->item.label) &&
	       resolve_place(checker, signal, assembly->spec.size, next_bit) &&
	       resolve_range(checker, signal);
}

bool signals_resolve(struct config *config, struct error *error)
{
	unsigned *next_bits = allocate(UINT16_MAX + 1, sizeof(*next_bits)); /* by instance */
	bool resolved = true;

	for (size_t i = 0; resolved && i < config->signals.count; i++) {
		struct signal_config *signal = config->signals.items[i];
		struct checker checker = { config, &signal->item, error };

		resolved = resolve_signal(&checker, signal, &next_bits[signal->assembly]);
	}
	free(next_bits);
	return resolved;
}

bool signal_accepts(const struct signal_config *signal, uint64_t value)
{
	return elementary_in_order(signal->type, signal->min, value) &&
	       elementary_in_order(signal->type, value, signal->max);
}
