#include "daemon/config/characters.h"

#include <stdio.h>
#include <string.h>

#include "wire/cip_string.h"

enum {
	GREEK_MU = 0x3bc /* passes for the micro sign */
};

size_t utf8_length(const char *text)
{
	uint8_t lead = text[0], second = lead ? text[1] : 0;
	size_t length = lead < 0xc2 || lead > 0xf4 ? 0 : 2 + (lead >= 0xe0) + (lead >= 0xf0);

	if ((lead == 0xe0 && second < 0xa0) || (lead == 0xed && second >= 0xa0) ||
	    (lead == 0xf0 && second < 0x90) || (lead == 0xf4 && second >= 0x90))
		return 0;
	for (size_t i = 1; i < length; i++)
		if ((text[i] & 0xc0) != 0x80)
			return 0;
	return length;
}

uint32_t code_point(const char *text)
{
	size_t length = utf8_length(text);
	uint32_t character = (uint8_t)*text & 0xff >> length;

	for (size_t i = 1; i < length; i++)
		character = character << 6 | (text[i] & 0x3f);
	return character;
}

bool is_wide_or_narrow_space(uint32_t character)
{
	return character == 0xa0 || (character >= 0x2000 && character <= 0x200a) ||
	       character == 0x202f || character == 0x205f || character == 0x3000;
}

/* The soft hyphen, spaces and joiners, marks of direction, and the byte-order mark. */
bool has_no_width(uint32_t character)
{
	return character == 0xad || (character >= 0x200b && character <= 0x200f) ||
	       (character >= 0x202a && character <= 0x202e) || character == 0x2060 ||
	       character == 0xfeff;
}

bool is_curly_quote(uint32_t character)
{
	return character >= 0x2018 && character <= 0x201f;
}

static bool is_control(uint32_t character)
{
	return character < ' ' || (character >= 0x7f && character < 0xa0);
}

/* The first control character but a tab, or the first character outside ISO 8859-1; or NULL. */
static const char *find_foreign_character(const char *text)
{
	for (; *text; text += MAX(utf8_length(text), 1)) {
		uint32_t character = code_point(text);

		if ((is_control(character) && character != '\t') ||
		    (character > UINT8_MAX && character != GREEK_MU))
			return text;
	}
	return NULL;
}

struct short_text format_character(const char *text)
{
	uint32_t character = code_point(text);
	struct short_text result;

	if (is_control(character))
		snprintf(result.text, sizeof(result.text), "the control character U+%04X",
			 character);
	else
		snprintf(result.text, sizeof(result.text), "'%.*s' (U+%04X)",
			 (int)MAX(utf8_length(text), 1), text, character);
	return result;
}

bool fail_with_foreign_character(struct error *error, const char *text)
{
	const char *foreign = find_foreign_character(text);

	return foreign &&
	       fail_append(error, " - note that it holds %s", format_character(foreign).text);
}

bool check_wire_text(const char *text, struct error *error)
{
	for (size_t length; *text; text += length) {
		char character[5] = "";

		length = MAX(utf8_length(text), 1);
		if (cip_string_length(memcpy(character, text, length)) < 0)
			return fail(
				error,
				"EtherNet/IP cannot carry %s; keep to Western European letters "
				"and plain punctuation (ISO 8859-1), and save the file as UTF-8",
				format_character(text).text);
	}
	return true;
}
