#include <stdarg.h>
#include <string.h>

#include "base/json_text.h"
#include "tools/enipctl/doctor/doctor.h"

struct line line_of(const char *format, ...)
{
	struct line line;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(line.text, sizeof(line.text), format, arguments);
	va_end(arguments);
	return line;
}

void find(struct doctor *doctor, const char *check, enum verdict verdict, const char *format, ...)
{
	static const char *const verdicts[] = { "ok", "unknown", "warning" };
	struct line line;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(line.text, sizeof(line.text), format, arguments);
	va_end(arguments);
	json_array_append_new(doctor->findings,
			      json_pack("{ss ss so s[] s[]}", "check", check, "verdict",
					verdicts[verdict], "text", json_from_any_text(line.text),
					"advice", "commands"));
}

static void add_to_latest(struct doctor *doctor, const char *list, json_t *remedy)
{
	json_t *latest = json_array_get(doctor->findings, json_array_size(doctor->findings) - 1);

	json_array_append_new(json_object_get(latest, list), remedy);
}

void advise(struct doctor *doctor, const char *format, ...)
{
	struct line line;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(line.text, sizeof(line.text), format, arguments);
	va_end(arguments);
	add_to_latest(doctor, "advice", json_from_any_text(line.text));
}

void prescribe(struct doctor *doctor, const char *command, const char *undo)
{
	add_to_latest(doctor, "commands", json_pack("{ss ss}", "command", command, "undo", undo));
}

void prescribe_write(struct doctor *doctor, const char *path, const char *value, const char *old)
{
	struct line file = shell_word(path);

	prescribe(doctor, line_of("echo %s > %s", shell_word(value).text, file.text).text,
		  line_of("echo %s > %s", shell_word(old).text, file.text).text);
}

struct line shell_word(const char *text)
{
	static const char quoted_quote[] = "'\\''";
	struct line word = { "'" };
	size_t length = 1;
	bool is_plain = *text;

	for (const char *next = text; *next && length + sizeof(quoted_quote) < sizeof(word.text);
	     next++) {
		is_plain &= isalnum((unsigned char)*next) || strchr("/._,:+-", *next);
		if (*next == '\'')
			length = stpcpy(word.text + length, quoted_quote) - word.text;
		else /* a command is one line, and has no tab */
			word.text[length++] = iscntrl((unsigned char)*next) ? '?' : *next;
	}
	word.text[length] = '\'';
	return is_plain ? line_of("%s", text) : word;
}
