#include "daemon/config/words.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/util.h"
#include "daemon/config/characters.h"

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

/* Two bytes of UTF-8, or NULL. */
static const char *accented(char letter, const char *accent)
{
	static const struct {
		const char *accent, *letters, *results;
	} pairs[] = {
		{ "\u0300", "AEIOUaeiou", "ÀÈÌÒÙàèìòù" },
		{ "\u0301", "AEIOUYaeiouy", "ÁÉÍÓÚÝáéíóúý" },
		{ "\u0302", "AEIOUaeiou", "ÂÊÎÔÛâêîôû" },
		{ "\u0303", "ANOano", "ÃÑÕãñõ" },
		{ "\u0308", "AEIOUaeiouy", "ÄËÏÖÜäëïöüÿ" },
		{ "\u030a", "Aa", "Åå" },
		{ "\u0327", "Cc", "Çç" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(pairs); i++) {
		const char *found = strchr(pairs[i].letters, letter);

		if (found && !strncmp(accent, pairs[i].accent, 2))
			return pairs[i].results + 2 * (found - pairs[i].letters);
	}
	return NULL;
}

/* Never longer than what it stands for. NULL if there is none. */
static const char *plain_form(uint32_t character)
{
	static const struct {
		uint32_t first, last;
		const char *plain;
	} forms[] = {
		{ 0x03bc, 0x03bc, "µ" },  { 0x2010, 0x2015, "-" },   { 0x2018, 0x201b, "'" },
		{ 0x201c, 0x201f, "\"" }, { 0x2026, 0x2026, "..." }, { 0x2103, 0x2103, "°C" },
		{ 0x2212, 0x2212, "-" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(forms); i++)
		if (character >= forms[i].first && character <= forms[i].last)
			return forms[i].plain;
	return NULL;
}

void prefer_latin1(char *text)
{
	char *out = text;

	for (const char *in = text; *in;) {
		const char *composed = accented(*in, in + 1), *plain = plain_form(code_point(in));

		if (composed) {
			out = mempcpy(out, composed, 2);
			in += 3;
		} else if (plain) {
			in += utf8_length(in);
			out = mempcpy(out, plain, strlen(plain));
		} else {
			*out++ = *in++;
		}
	}
	*out = '\0';
}

/* Levenshtein's, with two swapped letters as one mistake. */
static unsigned edit_distance(const char *a, const char *b)
{
	size_t a_length = strnlen(a, MAX_COMPARED), b_length = strnlen(b, MAX_COMPARED);
	unsigned cost[MAX_COMPARED + 1][MAX_COMPARED + 1];

	for (size_t i = 0; i <= MAX_COMPARED; i++)
		cost[i][0] = cost[0][i] = i;
	for (size_t i = 0; i < a_length; i++) {
		for (size_t j = 0; j < b_length; j++) {
			unsigned least = MIN(cost[i][j + 1], cost[i + 1][j]) + 1;

			least = MIN(least, cost[i][j] + (folded(a[i]) != folded(b[j])));
			if (i && j && folded(a[i]) == folded(b[j - 1]) &&
			    folded(a[i - 1]) == folded(b[j]))
				least = MIN(least, cost[i - 1][j - 1] + 1);
			cost[i + 1][j + 1] = least;
		}
	}
	return cost[a_length][b_length];
}

void suggestion_consider(struct suggestion *suggestion, const char *known)
{
	unsigned distance = edit_distance(suggestion->misspelt, known);

	if (distance <= (strlen(known) + 1) / 3 &&
	    (!suggestion->best || distance < suggestion->distance)) {
		suggestion->best = known;
		suggestion->distance = distance;
	}
}

char **split_command(const char *line)
{
	size_t length = strlen(line), count = 0, most_words = length / 2 + 2;
	char **words = allocate(1, most_words * sizeof(*words) + length + 1);
	char *out = (char *)(words + most_words);
	char quote = 0;

	while (*(line += strspn(line, " \t"))) {
		words[count++] = out;
		for (; *line && (quote || !strchr(" \t", *line)); line++) {
			if (quote ? *line == quote : *line == '"' || *line == '\'')
				quote = quote ? 0 : *line;
			else
				*out++ = *line;
		}
		*out++ = '\0';
	}
	if (!quote)
		return words;
	free(words);
	return NULL;
}
