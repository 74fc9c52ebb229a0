#include "wire/cip_string.h"

#include "base/util.h"
#include "wire/cip.h"

enum {
	CHARSET_ISO_8859_1 = 4
};

static bool is_printable(int character)
{
	return (character >= 0x20 && character < 0x7f) || character >= 0xa0;
}

/* Steps over one UTF-8 character. Returns it in ISO 8859-1, or -1. */
static int next_character(const char **text)
{
	const uint8_t *bytes = (const uint8_t *)*text;
	size_t length = 1;
	int character = -1;

	while ((bytes[length] & 0xc0) == 0x80)
		length++;
	*text += length;

	if (length == 1 && bytes[0] < 0x80)
		character = bytes[0];
	else if (length == 2 && (bytes[0] == 0xc2 || bytes[0] == 0xc3))
		character = (bytes[0] & 0x03) << 6 | (bytes[1] & 0x3f);
	return is_printable(character) ? character : -1;
}

int cip_string_length(const char *text)
{
	int length = 0;

	for (; *text; length++)
		if (next_character(&text) < 0)
			return -1;
	return length;
}

static size_t write_counted(struct writer *w, const char *text, size_t count_size, size_t limit)
{
	struct writer count_field = write_later(w, count_size);
	size_t count = 0;

	for (; *text && count < limit; count++) {
		int character = next_character(&text);

		write_u8(w, character < 0 ? '?' : character);
	}
	write_le(&count_field, count, count_size);
	return count;
}

void write_short_string(struct writer *w, const char *text, size_t max_characters)
{
	write_counted(w, text, 1, MIN(max_characters, UINT8_MAX));
}

void write_string(struct writer *w, const char *text)
{
	write_zeros(w, write_counted(w, text, 2, UINT16_MAX) % 2);
}

void write_international_string(struct writer *w, const char *text)
{
	write_u8(w, 1);
	write_bytes(w, "eng", 3);
	write_u8(w, CIP_TYPE_SHORT_STRING);
	write_le16(w, CHARSET_ISO_8859_1);
	write_short_string(w, text, UINT8_MAX);
}

void read_short_string(struct reader *r, char *text, size_t capacity)
{
	struct reader characters = read_part(r, read_u8(r));
	size_t length = 0;

	while (characters.left) {
		uint8_t character = read_u8(&characters);
		size_t utf8_size = character >= 0xa0 ? 2 : 1;

		if (length + utf8_size >= capacity)
			break;
		if (utf8_size == 2) {
			text[length++] = 0xc0 | character >> 6;
			text[length++] = 0x80 | (character & 0x3f);
		} else {
			text[length++] = is_printable(character) ? character : '?';
		}
	}
	text[length] = '\0';
}
