#include "daemon/log.h"

#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

PRINTF_LIKE(2, 0)
static void log_line(const char *prefix, const char *format, va_list arguments)
{
	struct pollfd reader = { STDERR_FILENO, POLLOUT, 0 };
	char line[1024]; /* under PIPE_BUF, so it fits whenever poll says that anything does */
	size_t length = snprintf(line, sizeof(line), "enipd: %s", prefix);

	vsnprintf(line + length, sizeof(line) - length, format, arguments);
	for (length = 0; line[length]; length++)
		if ((unsigned char)line[length] < ' ')
			line[length] = '?';
	line[length++] = '\n';
	if (poll(&reader, 1, 0) == 1 && write(STDERR_FILENO, line, length) < 0)
		return; /* there is nowhere left to complain */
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
