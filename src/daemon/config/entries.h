/* INI text as a list of its section headers and keys, each with its line. */
#pragma once

#include "base/error.h"

struct ini_entry {
	char *section;
	char *key; /* NULL for the section's header */
	char *value;
	unsigned line;
};

struct entries {
	struct ini_entry *list;
	size_t count;
};

/* Returns 0, or the number of the line that the error is about. */
unsigned entries_parse(struct entries *entries, const char *text, struct error *error);
void entries_release(struct entries *entries);

/*
 * Takes the quotes and any trailing comment off a value, in place. A '#' or ';' that sticks to the
 * value and has a number after it, or in free text sticks to any word, could belong to the value,
 * and is an error.
 */
bool entry_value_clean(char *value, bool is_free_text, struct error *error);
