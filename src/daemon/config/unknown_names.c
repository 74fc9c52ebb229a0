#include "daemon/config/unknown_names.h"

#include <ctype.h>
#include <strings.h>

#include "daemon/config/characters.h"
#include "daemon/config/words.h"

/* Each holds in the sections that have the key. */
static const struct {
	const char *written, *key;
} synonyms[] = {
	{ "type", "direction" },
	{ "length", "size" },
	{ "description", "help" },
};

/* That of "assembly100" or "signal.speed"; or NULL. */
static const char *glued_label(const char *name, const struct section *section)
{
	size_t length = strlen(section->name);

	if (section->form == SECTION_SINGLE || strncasecmp(name, section->name, length) != 0)
		return NULL;
	if (ispunct((unsigned char)name[length]) && name[length + 1])
		return name + length + 1;
	return isdigit((unsigned char)name[length]) ? name + length : NULL;
}

static bool suggest_section(const char *name, struct error *error)
{
	struct suggestion suggestion = { .misspelt = name };

	for (size_t i = 0; i < config_section_count; i++) {
		const struct section *section = &config_sections[i];
		const char *label = glued_label(name, section);

		if (label)
			return fail_append(error, "did you mean [%s %s], with a space?",
					   section->name, label);
		suggestion_consider(&suggestion, section->name);
	}
	if (suggestion.best)
		return fail_append(error, "did you mean [%s]?", suggestion.best);
	return fail_append(error, "'enipd --check' without a file shows the sections");
}

bool explain_unknown_section(const char *name, struct error *error)
{
	fail(error, "unknown section [%s]; ", name);
	suggest_section(name, error);
	return fail_with_foreign_character(error, name);
}

/* Whether name is the first or the last words of the key, as "rpi" is of "min_rpi". */
static bool is_part_of(const char *name, const char *key)
{
	size_t length = strlen(name), key_length = strlen(key);

	return length < key_length && ((key[length] == '_' && !strncasecmp(name, key, length)) ||
				       (key[key_length - length - 1] == '_' &&
					words_equal(name, key + key_length - length)));
}

static bool suggest_key(const struct section *section, const char *name, struct error *error)
{
	struct suggestion suggestion = { .misspelt = name };
	unsigned longer_keys = 0;

	for (size_t i = 0; i < ARRAY_SIZE(synonyms); i++)
		if (words_equal(name, synonyms[i].written) && section_key(section, synonyms[i].key))
			return fail_append(error, "did you mean '%s'?", synonyms[i].key);
	for (size_t i = 0; i < config_section_count; i++)
		if (section_key(&config_sections[i], name))
			return fail_append(error, "it belongs in [%s]", config_sections[i].name);

	for (size_t i = 0; i < section->key_count; i++) {
		const char *key = section->keys[i].name;

		if (is_part_of(name, key))
			fail_append(error, "%s '%s'", longer_keys++ ? " or" : "did you mean", key);
		suggestion_consider(&suggestion, key);
	}
	if (longer_keys)
		return fail_append(error, "?");
	if (suggestion.best)
		return fail_append(error, "did you mean '%s'?", suggestion.best);

	for (size_t i = 0; i < section->key_count; i++)
		fail_append(error, "%s%s", i ? ", " : "the keys are ", section->keys[i].name);
	return false;
}

bool explain_unknown_key(const struct section *section, const char *name, struct error *error)
{
	fail(error, "unknown key '%.60s' in [%s]; ", name, section->name);
	suggest_key(section, name, error);
	return fail_with_foreign_character(error, name);
}
