/* CIP strings. They are ISO 8859-1 on the wire and UTF-8 in this program. */
#pragma once

#include "wire/bytes.h"

/* The characters in text, or -1 if it holds a control character or one outside ISO 8859-1. */
int cip_string_length(const char *text);

/* The writers send '?' for a character that the wire cannot carry. */
void write_short_string(struct writer *w, const char *text, size_t max_characters);

/* A STRING, padded to an even length. */
void write_string(struct writer *w, const char *text);

/* A STRINGI that holds one English SHORT_STRING. */
void write_international_string(struct writer *w, const char *text);

/* Reads a SHORT_STRING, as much as fits. Control characters become '?', so it is safe to print. */
void read_short_string(struct reader *r, char *text, size_t capacity);
