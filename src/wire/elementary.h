/*
 * CIP's elementary types, BOOL to LREAL. A value is held in a uint64_t as the little-endian number
 * that its bytes on the wire make, which is what read_le() gives and write_le() takes.
 */
#pragma once

#include "base/text.h"
#include "wire/cip.h"

struct elementary_type {
	const char *name;
	enum cip_type code;
	enum {
		ELEMENTARY_BOOL,
		ELEMENTARY_SIGNED,
		ELEMENTARY_UNSIGNED,
		ELEMENTARY_BIT_STRING,
		ELEMENTARY_FLOAT
	} kind;
	uint8_t size; /* in bytes, as an attribute of its own */
};

extern const struct elementary_type elementary_types[];
extern const size_t elementary_type_count;

/* NULL if there is no such type. Letter case does not count. */
const struct elementary_type *elementary_type_named(const char *name);
const struct elementary_type *elementary_type_with_code(unsigned code);

/* The room that a value takes in an assembly. */
static inline unsigned elementary_bit_count(const struct elementary_type *type)
{
	return type->kind == ELEMENTARY_BOOL ? 1 : 8 * type->size;
}

/* The ends of the type's range; for REAL and LREAL, of the finite numbers. */
uint64_t elementary_min(const struct elementary_type *type);
uint64_t elementary_max(const struct elementary_type *type);

/* Whether a <= b. False if either is a NaN. */
bool elementary_in_order(const struct elementary_type *type, uint64_t a, uint64_t b);

/* Whole numbers are decimal, or hexadecimal after 0x. A BOOL may also be true or false. */
bool elementary_parse(const struct elementary_type *type, const char *text, uint64_t *value,
		      struct error *error);

/* Bit strings are hexadecimal. A float has no more digits than it takes to get its bits back. */
struct short_text elementary_format(const struct elementary_type *type, uint64_t value);

/* A value within an assembly's data. Only a BOOL may start inside a byte. */
uint64_t elementary_load(const struct elementary_type *type, const uint8_t *data,
			 unsigned bit_offset);
void elementary_store(const struct elementary_type *type, uint8_t *data, unsigned bit_offset,
		      uint64_t value);
