#include "base/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

bool fail(struct error *error, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(error->text, sizeof(error->text), format, arguments);
	va_end(arguments);
	return false;
}

bool fail_within(struct error *error, const char *format, ...)
{
	struct error cause = *error;
	struct error place;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(place.text, sizeof(place.text), format, arguments);
	va_end(arguments);
	return fail(error, "%s%s", place.text, cause.text);
}

bool fail_append(struct error *error, const char *format, ...)
{
	size_t length = strlen(error->text);
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(error->text + length, sizeof(error->text) - length, format, arguments);
	va_end(arguments);
	return false;
}

bool fail_for_descriptors(struct error *error)
{
	return fail(error, "cannot open a descriptor: %s; raise the limit on open files",
		    strerror(errno));
}
