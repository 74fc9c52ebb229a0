#include "tools/enipscan/value.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/memory.h"
#include "wire/cip_string.h"
#include "wire/elementary.h"

static const struct elementary_type *number_type(enum value_type type)
{
	static const enum cip_type codes[] = {
		[VALUE_SINT] = CIP_TYPE_SINT,	[VALUE_INT] = CIP_TYPE_INT,
		[VALUE_DINT] = CIP_TYPE_DINT,	[VALUE_LINT] = CIP_TYPE_LINT,
		[VALUE_USINT] = CIP_TYPE_USINT, [VALUE_UINT] = CIP_TYPE_UINT,
		[VALUE_UDINT] = CIP_TYPE_UDINT, [VALUE_ULINT] = CIP_TYPE_ULINT,
		[VALUE_REAL] = CIP_TYPE_REAL,	[VALUE_LREAL] = CIP_TYPE_LREAL,
	};

	return elementary_type_with_code(codes[type]);
}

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
					 : data.left && data.left % number_type(type)->size == 0;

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

static struct short_text read_number(struct reader *data, const struct elementary_type *type)
{
	return elementary_format(type, read_le(data, type->size));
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
		printf("%s%s", gap, read_number(&data, number_type(type)).text);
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
	if (data.left == number_type(type)->size)
		return number_to_json(read_number(&data, number_type(type)));

	value = json_array();
	while (data.left)
		json_array_append_new(value, number_to_json(read_number(&data, number_type(type))));
	return value;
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

	uint64_t value;

	if (!elementary_parse(number_type(type), text, &value, error))
		return false;
	write_le(w, value, number_type(type)->size);
	return true;
}
