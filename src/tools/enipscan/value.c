#include "tools/enipscan/value.h"

#include <ctype.h>
#include <errno.h>
#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "base/memory.h"
#include "base/text.h"
#include "wire/cip_string.h"

static const struct number_type {
	enum {
		SIGNED,
		UNSIGNED,
		FLOATING
	} kind;
	size_t size;
	int64_t min, max;
} number_types[] = {
	[VALUE_SINT] = { SIGNED, 1, INT8_MIN, INT8_MAX },
	[VALUE_INT] = { SIGNED, 2, INT16_MIN, INT16_MAX },
	[VALUE_DINT] = { SIGNED, 4, INT32_MIN, INT32_MAX },
	[VALUE_LINT] = { SIGNED, 8, INT64_MIN, INT64_MAX },
	[VALUE_USINT] = { UNSIGNED, 1, 0, UINT8_MAX },
	[VALUE_UINT] = { UNSIGNED, 2, 0, UINT16_MAX },
	[VALUE_UDINT] = { UNSIGNED, 4, 0, UINT32_MAX },
	[VALUE_ULINT] = { UNSIGNED, .size = 8 },
	[VALUE_REAL] = { FLOATING, .size = 4 },
	[VALUE_LREAL] = { FLOATING, .size = 8 },
};

union real {
	uint32_t bits;
	float value;
};

union long_real {
	uint64_t bits;
	double value;
};

static bool is_short_string(struct reader data)
{
	read_bytes(&data, read_u8(&data));
	return !data.failed && !data.left;
}

bool is_long_string(struct reader data)
{
	size_t length = read_le16(&data);

	read_bytes(&data, length);
	return !data.failed && data.left <= length % 2;
}

bool value_check(enum value_type type, struct reader data, struct error *error)
{
	bool fits = type == VALUE_STRING ? is_short_string(data) || is_long_string(data)
					 : data.left && data.left % number_types[type].size == 0;

	return fits || fail(error,
			    "the %zu bytes that the device sent are not of this type; "
			    "leave out --type to see them",
			    data.left);
}

/* Safe to print. Release with free(). */
static char *decode_string(struct reader data)
{
	size_t length = is_short_string(data) ? read_u8(&data) : read_le16(&data);
	size_t capacity = 2 * length + 2;
	char *text = allocate(capacity, 1);

	/* One character at a time, since a STRING can be longer than any SHORT_STRING. */
	for (size_t i = 0, end = 0; i < length; i++, end += strlen(text + end)) {
		uint8_t single[] = { 1, read_u8(&data) };
		struct reader r = reader_over(single, sizeof(single));

		read_short_string(&r, text + end, capacity - end);
	}
	return text;
}

/* With no more digits than it takes to get the same bits back. */
static struct short_text format_real(uint64_t bits, size_t size)
{
	bool single = size == sizeof(float);
	double value = single ? (union real){ bits }.value : (union long_real){ bits }.value;
	struct short_text result;

	for (int digits = FLT_DIG; digits <= DBL_DECIMAL_DIG; digits++) {
		snprintf(result.text, sizeof(result.text), "%.*g", digits, value);
		if ((single ? strtof(result.text, NULL) : strtod(result.text, NULL)) == value)
			break;
	}
	return result;
}

static struct short_text read_number(struct reader *data, const struct number_type *type)
{
	uint64_t bits = read_le(data, type->size);
	uint64_t sign = (uint64_t)type->max + 1;
	struct short_text result;

	if (type->kind == FLOATING)
		return format_real(bits, type->size);
	if (type->kind == SIGNED)
		snprintf(result.text, sizeof(result.text), "%" PRId64,
			 (int64_t)((bits ^ sign) - sign));
	else
		snprintf(result.text, sizeof(result.text), "%" PRIu64, bits);
	return result;
}

void value_print(enum value_type type, struct reader data)
{
	if (type == VALUE_STRING) {
		char *text = decode_string(data);

		fputs(text, stdout);
		free(text);
		return;
	}
	for (const char *gap = ""; data.left; gap = " ")
		printf("%s%s", gap, read_number(&data, &number_types[type]).text);
}

/* NaN, the infinities and a ULINT beyond Jansson's signed integers stay text. */
static json_t *number_to_json(struct short_text number)
{
	return json_loads(number.text, JSON_DECODE_ANY, NULL) ?: json_string(number.text);
}

json_t *value_to_json(enum value_type type, struct reader data)
{
	json_t *value;

	if (type == VALUE_STRING) {
		char *text = decode_string(data);

		value = json_string(text);
		free(text);
		return value;
	}
	if (data.left == number_types[type].size)
		return number_to_json(read_number(&data, &number_types[type]));

	value = json_array();
	while (data.left)
		json_array_append_new(value,
				      number_to_json(read_number(&data, &number_types[type])));
	return value;
}

static bool parse_real(const char *text, size_t size, struct writer *w, struct error *error)
{
	bool single = size == sizeof(float);
	char *end;
	double value = single ? strtof(text, &end) : strtod(text, &end);

	if (end == text || *end || !isfinite(value))
		return fail(error, "'%s' is not a number of this type; write it like -1.5", text);
	write_le(w,
		 single ? (union real){ .value = value }.bits
			: (union long_real){ .value = value }.bits,
		 size);
	return true;
}

/* The upper half of its range is beyond parse_integer(). */
static bool parse_ulint(const char *text, struct writer *w, struct error *error)
{
	char *end;

	errno = 0;
	write_le(w, strtoull(text, &end, strncasecmp(text, "0x", 2) ? 10 : 16), sizeof(uint64_t));
	if (!isdigit((unsigned char)*text) || *end || errno)
		return fail(error, "'%s' is not a ULINT; use 0 to %" PRIu64, text, UINT64_MAX);
	return true;
}

static bool parse_string(const char *text, struct writer *w, struct error *error)
{
	int length = cip_string_length(text);

	if (length < 0 || length > UINT8_MAX)
		return fail(error, "the device cannot take this text; use at most 255 printable "
				   "characters of ISO 8859-1");
	write_short_string(w, text, UINT8_MAX);
	return true;
}

bool value_parse(enum value_type type, const char *text, struct writer *w, struct error *error)
{
	if (type == VALUE_STRING)
		return parse_string(text, w, error);
	if (type == VALUE_ULINT)
		return parse_ulint(text, w, error);

	const struct number_type *number = &number_types[type];
	int64_t value;

	if (number->kind == FLOATING)
		return parse_real(text, number->size, w, error);
	if (!parse_integer(text, number->min, number->max, &value, error))
		return false;
	write_le(w, value, number->size);
	return true;
}
