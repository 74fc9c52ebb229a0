/* Attribute data as numbers and text. */
#pragma once

#include <jansson.h>

#include "base/error.h"
#include "wire/bytes.h"

#define VALUE_TYPE_NAMES "sint|int|dint|lint|usint|uint|udint|ulint|real|lreal|string"

/* In the order of the names. */
enum value_type {
	VALUE_SINT,
	VALUE_INT,
	VALUE_DINT,
	VALUE_LINT,
	VALUE_USINT,
	VALUE_UINT,
	VALUE_UDINT,
	VALUE_ULINT,
	VALUE_REAL,
	VALUE_LREAL,
	VALUE_STRING,
};

/* Whether data is one string, or one or more numbers, of this type. The next two require it. */
bool value_check(enum value_type type, struct reader data, struct error *error);

/* Several numbers are separated by spaces, or become an array. */
void value_print(enum value_type type, struct reader data);
json_t *value_to_json(enum value_type type, struct reader data);

/* Appends one value; a string as a SHORT_STRING. */
bool value_parse(enum value_type type, const char *text, struct writer *w, struct error *error);

/* Whether data is a STRING, whose length field has two bytes. */
bool is_long_string(struct reader data);
