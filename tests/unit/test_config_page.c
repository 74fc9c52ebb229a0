/* The page that documents the configuration, against the table of keys. */
#include <stdlib.h>

#include "check.h"
#include "daemon/config/schema.h"

#define PAGE "docs/configuration.md"

/* Finds the row of a key under its section's heading, and copies its second cell. */
static bool find_default(FILE *page, const struct section *section, const char *key, char cell[100])
{
	char line[1000], heading[64], keys[200], quoted[64];
	bool is_in_section = false;

	snprintf(quoted, sizeof(quoted), "`%s`", key);
	rewind(page);
	while (fgets(line, sizeof(line), page)) {
		if (sscanf(line, "## [%63[^] ]", heading) == 1)
			is_in_section = !strcmp(heading, section->name);
		if (is_in_section && sscanf(line, "|%199[^|]|%99[^|]", keys, cell) == 2 &&
		    strstr(keys, quoted))
			return true;
	}
	return false;
}

static void every_key_is_documented_with_its_default(void **state)
{
	FILE *page = fopen(PAGE, "r");

	assert_that(page, "no " PAGE "; run this from the top of the repository");
	for (size_t i = 0; i < config_section_count; i++) {
		const struct section *section = &config_sections[i];

		for (size_t j = 0; j < section->key_count; j++) {
			const struct key *key = &section->keys[j];
			char cell[100], expected[100] = " required ";

			if (key->fallback)
				snprintf(expected, sizeof(expected),
					 *key->fallback ? " `%s` " : " none%s ", key->fallback);
			assert_that(find_default(page, section, key->name, cell),
				    PAGE " lacks %s.%s", section->name, key->name);
			assert_that(!strcmp(cell, expected), PAGE " gives%sfor %s.%s, not%s", cell,
				    section->name, key->name, expected);
		}
	}
	fclose(page);
}

static bool has_key(const char *section_name, const char *key_name)
{
	for (size_t i = 0; i < config_section_count; i++)
		for (size_t j = 0; j < config_sections[i].key_count; j++)
			if (!strcmp(config_sections[i].name, section_name) &&
			    !strcmp(config_sections[i].keys[j].name, key_name))
				return true;
	return false;
}

static void every_documented_key_exists(void **state)
{
	FILE *page = fopen(PAGE, "r");
	char line[1000], section[64] = "", key[64];

	assert_non_null(page);
	while (fgets(line, sizeof(line), page))
		if (sscanf(line, "## [%63[^] ]", section) != 1 && *section &&
		    sscanf(line, "| `%63[a-z_0-9]", key) == 1)
			assert_that(has_key(section, key), "there is no %s.%s", section, key);
	fclose(page);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_key_is_documented_with_its_default),
		cmocka_unit_test(every_documented_key_exists),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
