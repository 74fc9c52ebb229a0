#include "wire/elementary.h"

#include <ctype.h>
#include <errno.h>
#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "wire/bytes.h"

/* clang-format off */
const struct elementary_type elementary_types[] = {
	{ "BOOL",  CIP_TYPE_BOOL,  ELEMENTARY_BOOL,       1 },
	{ "SINT",  CIP_TYPE_SINT,  ELEMENTARY_SIGNED,     1 },
	{ "INT",   CIP_TYPE_INT,   ELEMENTARY_SIGNED,     2 },
	{ "DINT",  CIP_TYPE_DINT,  ELEMENTARY_SIGNED,     4 },
	{ "LINT",  CIP_TYPE_LINT,  ELEMENTARY_SIGNED,     8 },
	{ "USINT", CIP_TYPE_USINT, ELEMENTARY_UNSIGNED,   1 },
	{ "UINT",  CIP_TYPE_UINT,  ELEMENTARY_UNSIGNED,   2 },
	{ "UDINT", CIP_TYPE_UDINT, ELEMENTARY_UNSIGNED,   4 },
	{ "ULINT", CIP_TYPE_ULINT, ELEMENTARY_UNSIGNED,   8 },
	{ "BYTE",  CIP_TYPE_BYTE,  ELEMENTARY_BIT_STRING, 1 },
	{ "WORD",  CIP_TYPE_WORD,  ELEMENTARY_BIT_STRING, 2 },
	{ "DWORD", CIP_TYPE_DWORD, ELEMENTARY_BIT_STRING, 4 },
	{ "LWORD", CIP_TYPE_LWORD, ELEMENTARY_BIT_STRING, 8 },
	{ "REAL",  CIP_TYPE_REAL,  ELEMENTARY_FLOAT,      4 },
	{ "LREAL", CIP_TYPE_LREAL, ELEMENTARY_FLOAT,      8 },
};
/* clang-format on */

const size_t elementary_type_count = ARRAY_SIZE(elementary_types);

union real {
	uint32_t bits;
	float number;
};

union long_real {
	uint64_t bits;
	double number;
};

const struct elementary_type *elementary_type_named(const char *name)
{
	for (size_t i = 0; i < elementary_type_count; i++)
		if (!strcasecmp(name, elementary_types[i].name))
			return &elementary_types[i];
	return NULL;
}

const struct elementary_type *elementary_type_with_code(unsigned code)
{
	for (size_t i = 0; i < elementary_type_count; i++)
		if (elementary_types[i].code == code)
			return &elementary_types[i];
	return NULL;
}

static uint64_t all_bits(const struct elementary_type *type)
{
	unsigned bits = elementary_bit_count(type);

	return bits < 64 ? (UINT64_C(1) << bits) - 1 : UINT64_MAX;
}

static uint64_t sign_bit(const struct elementary_type *type)
{
	return all_bits(type) / 2 + 1;
}

static int64_t as_signed(const struct elementary_type *type, uint64_t value)
{
	return (int64_t)((value ^ sign_bit(type)) - sign_bit(type));
}

static bool is_single(const struct elementary_type *type)
{
	return type->size == sizeof(float);
}

static double as_float(const struct elementary_type *type, uint64_t value)
{
	return is_single(type) ? (union real){ value }.number : (union long_real){ value }.number;
}

static uint64_t from_float(const struct elementary_type *type, double number)
{
	return is_single(type) ? (union real){ .number = number }.bits
			       : (union long_real){ .number = number }.bits;
}

uint64_t elementary_min(const struct elementary_type *type)
{
	if (type->kind == ELEMENTARY_FLOAT)
		return elementary_max(type) | sign_bit(type);
	return type->kind == ELEMENTARY_SIGNED ? sign_bit(type) : 0;
}

uint64_t elementary_max(const struct elementary_type *type)
{
	if (type->kind == ELEMENTARY_FLOAT)
		return from_float(type, is_single(type) ? FLT_MAX : DBL_MAX);
	return type->kind == ELEMENTARY_SIGNED ? sign_bit(type) - 1 : all_bits(type);
}

bool elementary_in_order(const struct elementary_type *type, uint64_t a, uint64_t b)
{
	if (type->kind == ELEMENTARY_FLOAT)
		return as_float(type, a) <= as_float(type, b);
	return type->kind == ELEMENTARY_SIGNED ? as_signed(type, a) <= as_signed(type, b) : a <= b;
}

static bool fail_out_of_range(const struct elementary_type *type, const char *text,
			      struct error *error)
{
	return fail(error, "%.60s is out of range for %s; use %s to %s", text, type->name,
		    elementary_format(type, elementary_min(type)).text,
		    elementary_format(type, elementary_max(type)).text);
}

/* Rounding to a double and then to a float can miss the nearest float. */
static double scan_float(const struct elementary_type *type, const char *text, char **end)
{
	return is_single(type) ? strtof(text, end) : strtod(text, end);
}

static bool parse_float(const struct elementary_type *type, const char *text, uint64_t *value,
			struct error *error)
{
	char *end;

	errno = 0;

	double number = scan_float(type, text, &end);

	if (*end == ',')
		return fail(error, "'%.60s' has a comma; write one number, as in 1234.5", text);
	if (end == text || *end || (!isfinite(number) && !errno))
		return fail(error, "'%.60s' is not a number; write it like -1.5", text);
	*value = from_float(type, number);
	return isfinite(number) || fail_out_of_range(type, text, error);
}

/* parse_integer() would not reach the upper half of a ULINT. */
static bool parse_whole(const struct elementary_type *type, const char *text, uint64_t *value,
			struct error *error)
{
	bool negative = *text == '-';
	const char *digits = text + (negative || *text == '+');
	char *end;

	errno = 0;

	uint64_t magnitude = strtoull(digits, &end, strncasecmp(digits, "0x", 2) ? 10 : 16);

	if (!isdigit((unsigned char)*digits) || *end)
		return fail(error,
			    "'%.60s' is not a whole number; write digits only, as in 100 or 0x64",
			    text);
	/* In two's complement the lowest value has the bits of its own magnitude. */
	if (errno || magnitude > (negative ? elementary_min(type) : elementary_max(type)))
		return fail_out_of_range(type, text, error);
	*value = (negative ? -magnitude : magnitude) & all_bits(type);
	return true;
}

static bool parse_bool(const char *text, uint64_t *value, struct error *error)
{
	*value = !strcmp(text, "1") || !strcasecmp(text, "true");
	return *value || !strcmp(text, "0") || !strcasecmp(text, "false") ||
	       fail(error, "'%.60s' is not a BOOL; use 0, 1, false or true", text);
}

bool elementary_parse(const struct elementary_type *type, const char *text, uint64_t *value,
		      struct error *error)
{
	if (type->kind == ELEMENTARY_BOOL)
		return parse_bool(text, value, error);
	if (type->kind == ELEMENTARY_FLOAT)
		return parse_float(type, text, value, error);
	return parse_whole(type, text, value, error);
}

static struct short_text format_float(const struct elementary_type *type, double number)
{
	struct short_text result;

	for (int digits = FLT_DIG; digits <= DBL_DECIMAL_DIG; digits++) {
		snprintf(result.text, sizeof(result.text), "%.*g", digits, number);
		if (scan_float(type, result.text, NULL) == number)
			break;
	}
	return result;
}

struct short_text elementary_format(const struct elementary_type *type, uint64_t value)
{
	struct short_text result;

	if (type->kind == ELEMENTARY_FLOAT)
		return format_float(type, as_float(type, value));
	if (type->kind == ELEMENTARY_SIGNED)
		snprintf(result.text, sizeof(result.text), "%" PRId64, as_signed(type, value));
	else if (type->kind == ELEMENTARY_BIT_STRING)
		snprintf(result.text, sizeof(result.text), "0x%0*" PRIX64, MIN(2 * type->size, 16),
			 value);
	else
		snprintf(result.text, sizeof(result.text), "%" PRIu64, value);
	return result;
}

uint64_t elementary_load(const struct elementary_type *type, const uint8_t *data,
			 unsigned bit_offset)
{
	struct reader r = reader_over(data + bit_offset / 8, type->size);

	return read_le(&r, type->size) >> bit_offset % 8 & all_bits(type);
}

void elementary_store(const struct elementary_type *type, uint8_t *data, unsigned bit_offset,
		      uint64_t value)
{
	uint8_t *first = data + bit_offset / 8;
	struct writer w = writer_over(first, type->size);
	unsigned bit = 1U << bit_offset % 8;

	if (type->kind == ELEMENTARY_BOOL)
		value = value ? *first | bit : *first & ~bit;
	write_le(&w, value, type->size);
}
