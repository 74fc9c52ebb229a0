#include "captured_log.h"

#include <stdarg.h>
#include <stdio.h>

void __wrap_log_info(const char *format, ...) PRINTF_LIKE(1, 2);
void __wrap_log_warning(const char *format, ...) PRINTF_LIKE(1, 2)
	__attribute__((alias("__wrap_log_info")));

static struct captured_log captured;

void __wrap_log_info(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(captured.last.text, sizeof(captured.last.text), format, arguments);
	va_end(arguments);
	captured.lines++;
}

struct captured_log captured_log_take(void)
{
	struct captured_log taken = captured;

	captured = (struct captured_log){ 0 };
	return taken;
}
