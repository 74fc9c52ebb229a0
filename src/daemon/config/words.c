#include "daemon/config/words.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "base/util.h"

enum {
	MAX_COMPARED = 40
};

static int folded(char character)
{
	return character == '-' || character == ' ' ? '_' : tolower((unsigned char)character);
}

bool words_equal(const char *a, const char *b)
{
	for (; *a && folded(*a) == folded(*b); a++, b++)
		;
	return !*a && !*b;
}

bool next_word(const char **list, struct word *word)
{
	static const char separators[] = ", \t";
	const char *start = *list + strspn(*list, separators);
	size_t length = strcspn(start, separators);

	snprintf(word->text, sizeof(word->text), "%.*s", (int)MIN(length, sizeof(word->text) - 1),
		 start);
	*list = start + length;
	return length;
}

/* Levenshtein's. */
static unsigned edit_distance(const char *a, const char *b)
{
	size_t length = strnlen(b, MAX_COMPARED);
	unsigned row[MAX_COMPARED + 1];

	for (size_t j = 0; j <= length; j++)
		row[j] = j;
	for (size_t i = 0; a[i] && i < MAX_COMPARED; i++) {
		unsigned diagonal = row[0]++;

		for (size_t j = 0; j < length; j++) {
			unsigned replaced = diagonal + (folded(a[i]) != folded(b[j]));

			diagonal = row[j + 1];
			row[j + 1] = MIN(replaced, MIN(row[j], row[j + 1]) + 1);
		}
	}
	return row[length];
}

void suggestion_consider(struct suggestion *suggestion, const char *known)
{
	unsigned distance = edit_distance(suggestion->misspelt, known);

	if (distance <= MAX(2, strlen(known) / 3) &&
	    (!suggestion->best || distance < suggestion->distance)) {
		suggestion->best = known;
		suggestion->distance = distance;
	}
}
