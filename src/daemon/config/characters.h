/* Single characters of UTF-8 text. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/text.h"

/* The length of the character at text if it is well formed and not ASCII, else 0. */
size_t utf8_length(const char *text);

/* That of the character at text. A byte that is not UTF-8 stands for itself. */
uint32_t code_point(const char *text);

/* What word processors, web pages and PDF files put into text that is copied from them. */
bool is_wide_or_narrow_space(uint32_t character);
bool has_no_width(uint32_t character);
bool is_curly_quote(uint32_t character);

/* As in "'€' (U+20AC)". */
struct short_text format_character(const char *text);

/* Adds to an error about this text any character that may only look right. Returns false. */
bool fail_with_foreign_character(struct error *error, const char *text);

/* Fails, and names the character, if a CIP string cannot carry the text. */
bool check_wire_text(const char *text, struct error *error);
