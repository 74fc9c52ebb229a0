/* How an EDS spells sections, entries, strings, paths and numbers. */
#include <stdarg.h>
#include <stdlib.h>

#include "daemon/eds/sections.h"
#include "wire/cip_string.h"

enum {
	FIRST_NON_ASCII = 0xa0,
	BASE64_BYTES_PER_LINE = 57
};

/* clang-format off */
static const char ascii_spellings[][5] = {
	" ",   "!",   "c",  "GBP", "?",  "JPY", "|",  "S", "?", "(C)", "a", "<<", "-",   "-",   "(R)", "-",
	"deg", "+/-", "2",  "3",   "'",  "u",   "P",  ".", ",", "1",   "o", ">>", "1/4", "1/2", "3/4", "?",
	"A",   "A",   "A",  "A",   "Ae", "A",   "AE", "C", "E", "E",   "E", "E",  "I",   "I",   "I",   "I",
	"D",   "N",   "O",  "O",   "O",  "O",   "Oe", "x", "O", "U",   "U", "U",  "Ue",  "Y",   "Th",  "ss",
	"a",   "a",   "a",  "a",   "ae", "a",   "ae", "c", "e", "e",   "e", "e",  "i",   "i",   "i",   "i",
	"d",   "n",   "o",  "o",   "o",  "o",   "oe", "/", "o", "u",   "u", "u",  "ue",  "y",   "th",  "y",
};
/* clang-format on */

_Static_assert(ARRAY_SIZE(ascii_spellings) == UINT8_MAX + 1 - FIRST_NON_ASCII, "one for each");

void eds_section(FILE *out, const char *name)
{
	fprintf(out, EOL "[%s]" EOL, name);
}

void eds_entry(FILE *out, const char *format, ...)
{
	va_list arguments;

	fputs(INDENT, out);
	va_start(arguments, format);
	vfprintf(out, format, arguments);
	va_end(arguments);
	fputs(";" EOL, out);
}

struct eds_string eds_quote(const char *text)
{
	uint8_t counted[1 + UINT8_MAX];
	struct writer w = writer_over(counted, sizeof(counted));
	struct eds_string result;
	char *end = stpcpy(result.text, "\"");

	write_short_string(&w, text, UINT8_MAX);
	for (const uint8_t *next = counted + 1; next < counted + w.length; next++) {
		if (*next == '"' || *next == '\\')
			*end++ = '\\';
		if (*next >= FIRST_NON_ASCII)
			end = stpcpy(end, ascii_spellings[*next - FIRST_NON_ASCII]);
		else
			*end++ = *next;
	}
	/* Some readers take any quote after a backslash for an escaped one. */
	stpcpy(end, end[-1] == '\\' ? " \"" : "\"");
	return result;
}

struct eds_string eds_path(const struct writer *path)
{
	struct eds_string result;
	char *end = stpcpy(result.text, "\"");

	for (size_t i = 0; i < path->length; i++)
		end += sprintf(end, i ? " %02X" : "%02X", path->start[i]);
	stpcpy(end, "\"");
	return result;
}

/* Without an exponent, whose sign some readers take for part of a date. */
struct eds_string eds_number(const struct elementary_type *type, uint64_t value)
{
	struct short_text number = elementary_format(type, value);
	const char *exponent = strchr(number.text, 'e');
	struct eds_string result;

	if (!exponent) {
		snprintf(result.text, sizeof(result.text), "%s", number.text);
		return result;
	}

	const char *point = strchr(number.text, '.');
	long decimals = (point ? exponent - point - 1 : 0) - strtol(exponent + 1, NULL, 10);

	snprintf(result.text, sizeof(result.text), "%.*f", (int)MAX(decimals, 0),
		 strtod(number.text, NULL));
	return result;
}

void eds_write_base64(FILE *out, const uint8_t *data, size_t size)
{
	static const char digits[] =
		"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

	for (size_t start = 0; start < size; start += 3) {
		size_t count = MIN(3, size - start);
		uint32_t group = 0;

		for (size_t i = 0; i < count; i++)
			group |= data[start + i] << (16 - 8 * i);
		if (start % BASE64_BYTES_PER_LINE == 0)
			fputs(NEXT_LINE "\"", out);
		for (size_t i = 0; i < 4; i++)
			fputc(i <= count ? digits[group >> (18 - 6 * i) & 0x3f] : '=', out);
		if ((start + 3) % BASE64_BYTES_PER_LINE == 0 || start + 3 >= size)
			fputc('"', out);
	}
}
