#include "daemon/config/characters.h"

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
