#include "daemon/config/text_file.h"

#include <ctype.h>
#include <errno.h>
#include <iconv.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

enum {
	MAX_FILE_MIB = 8,
	MAX_FILE_SIZE = MAX_FILE_MIB << 20,
	CHUNK = 4096,
	MAX_WESTERN_RUN = 3
};

static char *read_all(FILE *file, size_t *size)
{
	char *content = NULL;

	*size = 0;
	for (size_t chunks = 0; *size == chunks * CHUNK && *size <= MAX_FILE_SIZE; chunks++) {
		content = grow_array(content, chunks, CHUNK);
		*size += fread(content + *size, 1, CHUNK, file);
	}
	return content;
}

/* The content is padded with zeros, so its first four bytes can always be looked at. */
static const char *wide_encoding(const char *content, size_t size)
{
	if (size >= 4 &&
	    (!memcmp(content, "\xff\xfe\0\0", 4) || !memcmp(content, "\0\0\xfe\xff", 4)))
		return "UTF-32";
	if (!memcmp(content, "\xff\xfe", 2) || !memcmp(content, "\xfe\xff", 2))
		return "UTF-16";
	/* With no byte-order mark: a file starts with an ASCII character, so half of it is zero. */
	if (size >= 2 && !content[0] != !content[1])
		return content[0] ? "UTF-16LE" : "UTF-16BE";
	return NULL;
}

static char *to_utf8(char *content, size_t size, const char *encoding)
{
	iconv_t converter = iconv_open("UTF-8", encoding);

	if (converter == (iconv_t)-1)
		return NULL;

	size_t room = 3 * size;
	char *text = allocate(1, room + 1), *end = text;
	bool converted = iconv(converter, &content, &size, &end, &room) != (size_t)-1;

	iconv_close(converter);
	if (converted && strlen(text) == (size_t)(end - text))
		return text;
	free(text);
	return NULL;
}

/* The length of the UTF-8 character at text if it is well formed and not ASCII, else 0. */
static size_t utf8_length(const char *text)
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

/*
 * Reads as Windows-1252 only what is not UTF-8, since a file that two editors have touched can hold
 * both.
 */
static char *mixed_to_utf8(char *content, size_t size)
{
	iconv_t converter = iconv_open("UTF-8", "WINDOWS-1252");

	if (converter == (iconv_t)-1)
		return NULL;

	char *text = allocate(1, 3 * size + 1), *end = text;
	bool converted = strlen(content) == size;

	while (converted && *content) {
		size_t length = isascii(*content) ? 1 : utf8_length(content), one = 1, room = 3;

		end = mempcpy(end, content, length);
		content += length;
		converted = length || iconv(converter, &content, &one, &end, &room) != (size_t)-1;
	}
	iconv_close(converter);
	if (converted)
		return text;
	free(text);
	return NULL;
}

/*
 * Nothing marks a code page, but Western words have few letters in a row beyond ASCII and those of
 * other scripts have nothing else. Returns the first such line, comments aside, or 0.
 */
static unsigned line_in_another_code_page(const char *content)
{
	unsigned line = 1, run = 0;
	bool in_comment = false, is_utf8 = true;

	for (const char *next = content; *next;) {
		size_t length = utf8_length(next);

		if (isascii(*next)) {
			line += *next == '\n' || (*next == '\r' && next[1] != '\n');
			in_comment = !strchr("\r\n", *next) && (in_comment || strchr("#;", *next));
			run = 0;
			is_utf8 = true;
		} else {
			run += MAX(length, 1);
			is_utf8 = is_utf8 && length;
		}
		if (run > MAX_WESTERN_RUN && !is_utf8 && !in_comment)
			return line;
		next += MAX(length, 1);
	}
	return 0;
}

/* Also mends what cannot be seen: byte-order marks, no-break spaces, DOS's end-of-file mark. */
static void unify_line_ends(char *text)
{
	char *out = text;

	for (const char *in = text; *in; in++) {
		if (!strncmp(in, "\xef\xbb\xbf", 3)) {
			in += 2;
		} else if (!strncmp(in, "\xc2\xa0", 2)) {
			*out++ = ' ';
			in++;
		} else if (*in == '\r' && in[1] != '\n') {
			*out++ = '\n';
		} else if (*in != '\r' && (*in != '\x1a' || in[1])) {
			*out++ = *in;
		}
	}
	*out = '\0';
}

static char *decode(const char *path, char *content, size_t size, struct error *error)
{
	const char *wide = wide_encoding(content, size);
	unsigned line = wide || strlen(content) != size ? 0 : line_in_another_code_page(content);

	if (line) {
		fail(error,
		     "%s:%u: the text is neither UTF-8 nor Western European; save the file as "
		     "UTF-8",
		     path, line);
		return NULL;
	}

	char *text = wide ? to_utf8(content, size, wide) : mixed_to_utf8(content, size);

	if (text)
		unify_line_ends(text);
	else
		fail(error, "%s: not a text file; save it as UTF-8", path);
	return text;
}

char *text_file_read(const char *path, struct error *error)
{
	FILE *file = fopen(path, "re");
	size_t size = 0;
	char *content = file ? read_all(file, &size) : NULL;
	int cause = !file || ferror(file) ? errno : EINVAL;
	char *text = NULL;

	if (!file || ferror(file))
		fail(error, "%s: %s; check the path and its permissions", path, strerror(cause));
	else if (size > MAX_FILE_SIZE)
		fail(error, "%s: larger than %d MiB; check that it is the right file", path,
		     MAX_FILE_MIB);
	else
		text = decode(path, content, size, error);

	if (file)
		fclose(file);
	free(content);
	errno = cause;
	return text;
}
