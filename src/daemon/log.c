#include "daemon/log.h"

#include <poll.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* One for the process, as standard error is. */
static unsigned lost_lines;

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

PRINTF_LIKE(2, 0)
static void log_line(const char *prefix, const char *format, va_list arguments)
{
	char line[1024]; /* under PIPE_BUF, so it fits whenever poll says that anything does */
	size_t length = snprintf(line, sizeof(line), "enipd: %s", prefix);

	vsnprintf(line + length, sizeof(line) - length, format, arguments);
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
	log_line("", format, arguments);
	va_end(arguments);
}

void log_warning(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	log_line("warning: ", format, arguments);
	va_end(arguments);
}
