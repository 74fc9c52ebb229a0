#include "daemon/config/entries.h"

#include <ctype.h>
#include <ini.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "daemon/config/characters.h"

#define BLANKS " \t\f\v\r" /* all that inih skips, or we would miss a header that it sees */
#define HEX_DIGITS "0123456789abcdefABCDEF"
#define COMMENT_MARKS "#;"
#define NO_ENTRY                                                                                 \
	"this is neither a [section] nor 'key = value'; correct it, or start it with # to make " \
	"it a comment"

/* inih reports neither lines nor headers, so we count the one and follow the other with this. */
#define HEADER_KEY "\001"

enum {
	MAX_ENTRIES = 500000, /* more than every key of every section that there can be */
	MAX_LINE = 65536,
	MAX_SECTION = 48, /* inih cuts a longer section short */
};

struct parser {
	const char *next;
	unsigned line;
	bool after_header;
	struct entries *entries;
	struct error *error;
	unsigned failed_line;
};

static bool check_header(const char *line, struct error *error)
{
	const char *end = strchr(line, ']');

	if (!end)
		return fail(error, "the section header has no closing ']'; add one");
	if (end - line - 1 > MAX_SECTION)
		return fail(error,
			    "the section header is too long; shorten it to %d bytes, of which a "
			    "letter beyond ASCII takes two",
			    MAX_SECTION);
	end += 1 + strspn(end + 1, BLANKS);
	return !*end || strchr(COMMENT_MARKS, *end) ||
	       fail(error, "there is text after the section header; put it on a line of its own");
}

static bool check_separator(const char *line, struct error *error)
{
	const char *separator = line + strcspn(line, "=:");

	if (!*separator) {
		fail(error, NO_ENTRY);
		return fail_with_foreign_character(error, line);
	}
	/* inih would take the rest of ":=" and its like for the start of the value. */
	return (separator[1] != '=' && separator[1] != '>') ||
	       fail(error, "'%.2s' is not how a key is set; write 'key = value'", separator);
}

/* Copies a line into inih's buffer, and refuses what inih would misread. */
static bool copy_line(char *buffer, size_t capacity, const char *line, size_t length,
		      struct error *error)
{
	if (length >= capacity)
		return fail(error, "the line is too long; shorten it to %zu bytes", capacity - 1);
	memcpy(buffer, line, length);
	buffer[length] = '\0';
	if (*buffer == '[')
		return check_header(buffer, error);
	return !length || check_separator(buffer, error);
}

static char *read_line(char *buffer, int capacity, void *context)
{
	struct parser *parser = context;

	if (parser->after_header) {
		parser->after_header = false;
		return memcpy(buffer, HEADER_KEY "=", sizeof(HEADER_KEY "="));
	}
	if (!*parser->next || parser->failed_line)
		return NULL;

	const char *line = parser->next + strspn(parser->next, BLANKS);
	size_t length = strcspn(line, "\n");

	parser->next = line + length + (line[length] == '\n');
	parser->line++;
	parser->after_header = *line == '[';
	if (*line && strchr(COMMENT_MARKS, *line))
		length = 0;
	if (!copy_line(buffer, capacity, line, length, parser->error)) {
		parser->failed_line = parser->line;
		return NULL;
	}
	return buffer;
}

static int take_entry(void *context, const char *section, const char *key, const char *value)
{
	struct parser *parser = context;
	struct entries *entries = parser->entries;

	if (entries->count == MAX_ENTRIES) {
		parser->failed_line = parser->line;
		return fail(parser->error,
			    "there are over %d headers and keys; check that it is the right file",
			    MAX_ENTRIES);
	}
	entries->list = grow_array(entries->list, entries->count, sizeof(*entries->list));
	entries->list[entries->count++] = (struct ini_entry){
		.section = duplicate_text(section),
		.key = strcmp(key, HEADER_KEY) ? duplicate_text(key) : NULL,
		.value = duplicate_text(value),
		.line = parser->line,
	};
	return 1;
}

unsigned entries_parse(struct entries *entries, const char *text, struct error *error)
{
	struct parser parser = { .next = text, .entries = entries, .error = error };

	ini_allow_multiline = false;
	ini_allow_inline_comments = false; /* it does not know about quotes */
	ini_stop_on_first_error = true;
	ini_use_stack = false;
	ini_allow_realloc = false;
	ini_initial_alloc = ini_max_line = MAX_LINE;

	if (ini_parse_stream(read_line, &parser, take_entry, &parser) && !parser.failed_line) {
		fail(error, NO_ENTRY);
		return parser.line;
	}
	return parser.failed_line;
}

void entries_release(struct entries *entries)
{
	for (size_t i = 0; i < entries->count; i++) {
		free(entries->list[i].section);
		free(entries->list[i].key);
		free(entries->list[i].value);
	}
	free(entries->list);
}

/* Values that go on after a mark do so with a number: 1; 2 or 16#FF or aa; bb, not 1; a test. */
static bool number_follows(const char *mark)
{
	const char *text = mark + 1 + strspn(mark + 1, BLANKS);
	const char *after_digits = text + strspn(text, HEX_DIGITS);
	const char *after_list = text + strspn(text, HEX_DIGITS BLANKS ",");

	if (isdigit((unsigned char)*text))
		return true;
	if (after_digits == text || isalpha((unsigned char)*after_digits))
		return false;
	return (*mark == '#' && text == mark + 1) || !isalpha((unsigned char)*after_list);
}

static bool quote_follows(const char *mark)
{
	char next = mark[1 + strspn(mark + 1, BLANKS)];

	return next == '"' || next == '\'';
}

/* Inside quotes, a doubled quote stands for one. */
static bool unquote(char *value, struct error *error)
{
	const char quote = *value;
	const char *in = value + 1;

	for (; *in && (*in != quote || in[1] == quote); in += 1 + (*in == quote))
		*value++ = *in;
	if (!*in++)
		return fail(error, "the closing quote is missing; add it");
	*value = '\0';

	const char *rest = in + strspn(in, BLANKS);

	if (!*rest)
		return true;
	return (strchr(COMMENT_MARKS, *rest) &&
		(rest > in || !(number_follows(rest) || quote_follows(rest)))) ||
	       fail(error, "there is text after the closing quote; put all of it in the quotes, "
			   "or a space and # before a comment");
}

/* Only a mark that cannot be meant as a part of the value starts a comment. */
static bool check_comment_mark(const char *value, const char *mark, bool is_free_text,
			       struct error *error)
{
	bool follows_value = mark > value && !strchr(BLANKS, mark[-1]);
	bool precedes_word = mark[1] && !strchr(BLANKS, mark[1]);

	if (is_free_text && (follows_value || precedes_word))
		return fail(error,
			    "'%.20s' could be text or a comment; put the value in quotes, or a "
			    "space on both sides of the '%c' that starts a comment",
			    mark, *mark);
	if (!follows_value || !number_follows(mark))
		return true;
	fail(error, "'%.60s' has a '%c' with no space before it; ", value, *mark);
	if (*mark == ';')
		fail_append(error, "separate a list with commas, or ");
	else if (isdigit((unsigned char)mark[-1]) && isxdigit((unsigned char)mark[1]))
		fail_append(error, "write a number in decimal or with 0x in place of 16#, or ");
	return fail_append(error, "put a space before a comment");
}

bool entry_value_clean(char *value, bool is_free_text, struct error *error)
{
	char *end = value + strcspn(value, COMMENT_MARKS);

	if (*value == '"' || *value == '\'')
		return unquote(value, error);
	if (is_curly_quote(code_point(value)))
		return fail(error, "%s does not quote; write \" in its place",
			    format_character(value).text);
	if (*end && !check_comment_mark(value, end, is_free_text, error))
		return false;
	while (end > value && strchr(BLANKS, end[-1]))
		end--;
	*end = '\0';
	return true;
}
