#include "daemon/log.h"

#include <poll.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"

#define LINE_COST_NS NS_PER_S
#define MAX_DEBT_NS (20 * LINE_COST_NS)

enum {
	MAX_SITES = 128, /* any more share the last */
	NOTE_SIZE = 64,
};

/* A place in the code that logs, known by the address of its format. */
struct site {
	const char *format;
	int64_t in_debt_until_ns;
	unsigned held_back;
};

/* For the whole process, as standard error is. */
static struct site sites[MAX_SITES];
static unsigned lost_lines;

static struct site *site_of(const char *format)
{
	struct site *site = sites;

	while (site < &sites[MAX_SITES - 1] && site->format && site->format != format)
		site++;
	site->format = format;
	return site;
}

static bool can_afford_line(const struct site *site, int64_t now)
{
	return site->in_debt_until_ns + LINE_COST_NS - now <= MAX_DEBT_NS;
}

/* False if the line is held back. Otherwise it may write a note for the end of the line. */
static bool admit_line(struct site *site, int64_t now, char note[NOTE_SIZE])
{
	if (!can_afford_line(site, now)) {
		site->held_back++;
		return false;
	}
	site->in_debt_until_ns = MAX(site->in_debt_until_ns, now) + LINE_COST_NS;
	if (site->held_back)
		snprintf(note, NOTE_SIZE, " [%u more of this kind held back]", site->held_back);
	else if (!can_afford_line(site, now))
		snprintf(note, NOTE_SIZE, " [more of this kind may be held back]");
	site->held_back = 0;
	return true;
}

static bool write_if_there_is_room(const char *line, size_t length)
{
	struct pollfd reader = { STDERR_FILENO, POLLOUT, 0 };

	return poll(&reader, 1, 0) == 1 && write(STDERR_FILENO, line, length) >= 0;
}

static void report_lost_lines(void)
{
	char line[128];
	int length = snprintf(line, sizeof(line),
			      "enipd: warning: %u lines were lost because the log was not read\n",
			      lost_lines);

	if (write_if_there_is_room(line, length))
		lost_lines = 0;
}

PRINTF_LIKE(3, 0)
static void log_line(const char *prefix, bool is_limited, const char *format, va_list arguments)
{
	char line[1024]; /* under PIPE_BUF, so it fits whenever poll says that anything does */
	char note[NOTE_SIZE] = "";

	if (is_limited && !admit_line(site_of(format), clock_now(), note))
		return;

	size_t length = snprintf(line, sizeof(line), "enipd: %s", prefix);

	vsnprintf(line + length, sizeof(line) - sizeof(note) - length, format, arguments);
	memcpy(line + strlen(line), note, sizeof(note));
	for (length = 0; line[length]; length++)
		if ((unsigned char)line[length] < ' ')
			line[length] = '?';
	line[length++] = '\n';
	if (lost_lines)
		report_lost_lines();
	lost_lines += !write_if_there_is_room(line, length);
}

void log_info(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	log_line("", true, format, arguments);
	va_end(arguments);
}

void log_warning(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	log_line("warning: ", true, format, arguments);
	va_end(arguments);
}

void log_milestone(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	log_line("", false, format, arguments);
	va_end(arguments);
}
