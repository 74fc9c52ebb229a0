/* The lines that an attached handle sends. Nothing in them is trusted. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "image/bits.h"
#include "image/private.h"

static bool take_text(const char **line, const char *text)
{
	if (strncmp(*line, text, strlen(text)) != 0)
		return false;
	*line += strlen(text);
	return true;
}

/* A space, then a decimal number. */
static bool take_number(const char **line, uint64_t limit, uint64_t *number)
{
	char *end;

	if (!take_text(line, " ") || **line < '0' || **line > '9')
		return false;
	errno = 0;
	*number = strtoull(*line, &end, 10);
	*line = end;
	return !errno && *number <= limit;
}

static unsigned hex_value(char digit)
{
	return strchr(HEX_DIGITS, digit) - HEX_DIGITS;
}

static bool parse_hex(const char *text, uint8_t *bytes, size_t count)
{
	if (strspn(text, HEX_DIGITS) != 2 * count || text[2 * count])
		return false;
	for (size_t i = 0; i < count; i++)
		bytes[i] = hex_value(text[2 * i]) << 4 | hex_value(text[2 * i + 1]);
	return true;
}

static bool obey_watch(struct image *image, int handle, const char *line)
{
	uint64_t instance;

	if (!take_number(&line, UINT32_MAX, &instance) || *line)
		return false;
	image_watch(image, handle, instance);
	return true;
}

static bool obey_write(struct image *image, const char *line, int64_t now)
{
	uint8_t given[ENIPD_MAX_ASSEMBLY_SIZE] = { 0 }, data[ENIPD_MAX_ASSEMBLY_SIZE];
	uint64_t instance, offset, count;

	if (!take_number(&line, UINT32_MAX, &instance) ||
	    !take_number(&line, UINT16_MAX, &offset) || !take_number(&line, UINT16_MAX, &count) ||
	    !take_text(&line, " "))
		return false;

	struct assembly *assembly = image_find(image, instance);

	if (!assembly || assembly->shared->direction != ASSEMBLY_SHARED ||
	    !bits_fit(assembly->exchange.size, offset, count) ||
	    !parse_hex(line, given + offset / 8, howmany(offset + count, 8) - offset / 8))
		return false;
	assembly_read(assembly, data);
	bits_copy(data, given, offset, count);
	assembly_publish(assembly, ENIPD_EXPLICIT, data, assembly->exchange.size, now, TIME_NEVER);
	image_notify(image);
	return true;
}

static bool obey_faults(struct held_faults *held, const char *line)
{
	uint64_t serial, set;

	if (!take_number(&line, UINT64_MAX, &serial) || !take_number(&line, FAULTS_ALL, &set) ||
	    *line)
		return false;
	if (serial > held->serial)
		*held = (struct held_faults){ serial, set };
	return true;
}

bool image_obey(struct image *image, int handle, const char *line, int64_t now)
{
	if (take_text(&line, REQUEST_WATCH))
		return obey_watch(image, handle, line);
	if (take_text(&line, REQUEST_WRITE))
		return obey_write(image, line, now);
	return take_text(&line, REQUEST_FAULTS) && obey_faults(&image->faults[handle], line);
}
