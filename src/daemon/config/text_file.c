#include "daemon/config/text_file.h"

#include <errno.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

enum {
	MAX_FILE_MIB = 8,
	MAX_FILE_SIZE = MAX_FILE_MIB << 20,
	CHUNK = 4096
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

/* Also drops what cannot be seen: byte-order marks, and the end-of-file mark of DOS. */
static void unify_line_ends(char *text)
{
	char *out = text;

	for (const char *in = text; *in; in++) {
		if (!strncmp(in, "\xef\xbb\xbf", 3))
			in += 2;
		else if (*in == '\r' && in[1] != '\n')
			*out++ = '\n';
		else if (*in != '\r' && (*in != '\x1a' || in[1]))
			*out++ = *in;
	}
	*out = '\0';
}

static char *decode(char *content, size_t size)
{
	const char *wide = wide_encoding(content, size);
	char *text = to_utf8(content, size, wide ? wide : "UTF-8");

	if (!text && !wide)
		text = to_utf8(content, size, "WINDOWS-1252");
	if (text)
		unify_line_ends(text);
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
	else if (!(text = decode(content, size)))
		fail(error, "%s: not a text file; save it as UTF-8", path);

	if (file)
		fclose(file);
	free(content);
	errno = cause;
	return text;
}
