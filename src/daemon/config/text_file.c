#include "daemon/config/text_file.h"

#include <ctype.h>
#include <errno.h>
#include <iconv.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "daemon/config/characters.h"

#define UTF8_MARK "\xef\xbb\xbf"

/* Bytes of Windows-1252. */
#define UNDEFINED_BYTES "\x81\x8d\x8f\x90\x9d"
#define SIGNS "\xa0\xa9\xae\xb0\xb2\xb3\xbb" /* no-break space, ©®°²³» */
#define LETTERS_BEFORE_SIGNS \
	"\xc7\xc8\xc9\xcb\xd3\xd4\xd5\xd6\xd7\xd8\xda\xdc\xdf\xe9" /* ÇÈÉËÓÔÕÖ×ØÚÜßé */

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

static unsigned line_of(const char *text, const char *place)
{
	unsigned line = 1;

	for (; text < place; text++)
		line += *text == '\n' || (*text == '\r' && text[1] != '\n');
	return line;
}

/* Stops at the first thing that is not text, and says whether that was the end. */
static bool wide_to_utf8(iconv_t converter, char *content, size_t size, char *text)
{
	size_t room = 3 * size;
	char *end = text;

	return iconv(converter, &content, &size, &end, &room) != (size_t)-1 &&
	       strlen(text) == (size_t)(end - text);
}

/*
 * "É®" and "ß®" in Windows-1252 are also well-formed UTF-8, for a phonetic sign or a letter of a
 * script that has no use for one letter alone.
 */
static bool only_looks_like_utf8(const char *character, size_t length)
{
	return strchr(LETTERS_BEFORE_SIGNS, *character) &&
	       strspn(character + 1, SIGNS) >= length - 1 && !utf8_length(character + length);
}

/*
 * Reads as Windows-1252 only what is not UTF-8, since a file that two editors have touched can hold
 * both.
 */
static bool mixed_to_utf8(iconv_t converter, char *content, size_t size, char *text)
{
	const char *end = content + size;
	bool expects_utf8 = false, is_marked = !strncmp(content, UTF8_MARK, strlen(UTF8_MARK));

	while (*content) {
		size_t length = utf8_length(content), one = 1, room = 3;

		expects_utf8 = length && (is_marked || expects_utf8 ||
					  !only_looks_like_utf8(content, length));
		if (expects_utf8) {
			text = mempcpy(text, content, length);
			content += length;
		} else if (isascii(*content)) {
			*text++ = *content++;
		} else if (iconv(converter, &content, &one, &text, &room) == (size_t)-1) {
			text = stpcpy(text, "\ufffd");
			content++;
		}
	}
	return content == end;
}

/* Whether a comment starts here. quote is the one that the line so far has left open. */
static bool starts_comment(const char *next, char *quote)
{
	if (*next == '\r' || *next == '\n' || *next == *quote)
		*quote = 0;
	else if (!*quote && (*next == '"' || *next == '\'') &&
		 next[1 + strcspn(next + 1, (char[]){ *next, '\r', '\n', 0 })] == *next)
		*quote = *next;
	return !*quote && (*next == '#' || *next == ';');
}

/*
 * Nothing marks a code page, but Western words have few letters in a row beyond ASCII and those of
 * other scripts have nothing else. Returns the first such word, comments aside, or NULL.
 */
static const char *find_another_code_page(const char *content)
{
	unsigned run = 0;
	bool is_utf8 = true;
	char quote = 0;

	for (const char *next = content; *next;) {
		size_t length = utf8_length(next);

		if (isascii(*next)) {
			run = 0;
			is_utf8 = true;
		} else {
			run += length ? length : !strchr(SIGNS, *next);
			is_utf8 = is_utf8 && length;
		}
		if ((run > MAX_WESTERN_RUN && !is_utf8) || strchr(UNDEFINED_BYTES, *next))
			return next;
		next += starts_comment(next, &quote) ? strcspn(next, "\r\n") : MAX(length, 1);
	}
	return NULL;
}

/* Also mends what cannot be seen: odd spaces, marks of no width, DOS's end-of-file mark. */
static void unify_line_ends(char *text)
{
	char *out = text;

	for (const char *in = text; *in;) {
		size_t length = MAX(utf8_length(in), 1);
		uint32_t character = code_point(in);

		if (is_wide_or_narrow_space(character))
			*out++ = ' ';
		else if (character == '\r' && in[1] != '\n')
			*out++ = '\n';
		else if (character != '\r' && !has_no_width(character) && (*in != '\x1a' || in[1]))
			out = (char *)memmove(out, in, length) + length;
		in += length;
	}
	*out = '\0';
}

static char *decode(const char *path, char *content, size_t size, struct error *error)
{
	const char *wide = wide_encoding(content, size);
	const char *foreign =
		wide || strlen(content) != size ? NULL : find_another_code_page(content);

	if (foreign) {
		fail(error,
		     "%s:%u: the text is neither UTF-8 nor Western European; save the file as "
		     "UTF-8",
		     path, line_of(content, foreign));
		return NULL;
	}

	const char *encoding = wide ? wide : "WINDOWS-1252";
	iconv_t converter = iconv_open("UTF-8", encoding);

	if (converter == (iconv_t)-1) {
		fail(error, "%s: the C library cannot read %s; install its gconv modules", path,
		     encoding);
		return NULL;
	}

	char *text = allocate(1, 3 * size + 1);
	bool is_text = (wide ? wide_to_utf8 : mixed_to_utf8)(converter, content, size, text);

	iconv_close(converter);
	if (is_text) {
		unify_line_ends(text);
		return text;
	}
	fail(error, "%s:%u: not a text file from here on; save it as UTF-8", path,
	     line_of(text, strchr(text, '\0')));
	free(text);
	return NULL;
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
