/* Comparing and splitting the words of a configuration. */
#pragma once

#include <stdbool.h>

struct word {
	char text[64];
};

/* Letter case does not count, and '-', '_' and ' ' are the same. */
bool words_equal(const char *a, const char *b);

/* Takes the next word of a list that is separated by commas or spaces. False at the end. */
bool next_word(const char **list, struct word *word);

/*
 * The words of a command line, ended by NULL, in one allocation. Quotes keep spaces, and nothing
 * else is special. NULL if a quote is left open.
 */
char **split_command(const char *line);

/*
 * Uses ISO 8859-1's form of what looks the same: a letter and a combining accent, as macOS writes
 * them, the Greek mu, and a word processor's punctuation.
 */
void prefer_latin1(char *text);

/* Finds the known word that a misspelt one was most likely meant to be. */
struct suggestion {
	const char *misspelt;
	const char *best; /* NULL while nothing is close */
	unsigned distance;
};

void suggestion_consider(struct suggestion *suggestion, const char *known);
