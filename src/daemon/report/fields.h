/* Members of the JSON objects that the reports are made of. */
#pragma once

#include <jansson.h>

#include "base/clock.h"
#include "base/text.h"

static inline void put(json_t *object, const char *key, json_t *value)
{
	json_object_set_new(object, key, value ? value : json_null());
}

static inline void put_number(json_t *object, const char *key, int64_t number)
{
	put(object, key, json_integer(number));
}

/* A negative number stands for none. */
static inline void put_optional(json_t *object, const char *key, int64_t number)
{
	put(object, key, number < 0 ? NULL : json_integer(number));
}

static inline void put_text(json_t *object, const char *key, const char *text)
{
	put(object, key, text ? json_string(text) : NULL);
}

static inline void put_address(json_t *object, const char *key, uint32_t address)
{
	put(object, key, address ? json_string(format_address(address).text) : NULL);
}

static inline json_t *in_units(int64_t ns, int64_t unit_ns)
{
	return json_real((double)ns / unit_ns);
}
