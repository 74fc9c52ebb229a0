/* Typed values within an application's copy of an assembly. */
#include <enipd.h>

#include <errno.h>
#include <math.h>

#include "image/bits.h"

struct place {
	unsigned offset, width; /* in bits */
};

union real {
	uint32_t bits;
	float value;
};

union long_real {
	uint64_t bits;
	double value;
};

/* 0 for a type that a later release added. */
static unsigned width_of(int32_t type)
{
	switch (type) {
	case ENIPD_BOOL:
		return 1;
	case ENIPD_SINT:
	case ENIPD_USINT:
	case ENIPD_BYTE:
		return 8;
	case ENIPD_INT:
	case ENIPD_UINT:
	case ENIPD_WORD:
		return 16;
	case ENIPD_DINT:
	case ENIPD_UDINT:
	case ENIPD_DWORD:
	case ENIPD_REAL:
		return 32;
	case ENIPD_LINT:
	case ENIPD_ULINT:
	case ENIPD_LWORD:
	case ENIPD_LREAL:
		return 64;
	default:
		return 0;
	}
}

static int locate(const struct enipd_signal *signal, unsigned element, size_t size, bool as_real,
		  struct place *place)
{
	bool is_real = signal->type == ENIPD_REAL || signal->type == ENIPD_LREAL;
	unsigned width = width_of(signal->type);
	uint64_t offset = signal->bit_offset + (uint64_t)element * width;

	if (!width || is_real != as_real || element >= signal->count)
		return -EINVAL;
	if (!bits_fit(MIN(size, ENIPD_MAX_ASSEMBLY_SIZE), offset, width))
		return -EMSGSIZE;
	*place = (struct place){ offset, width };
	return 0;
}

static uint64_t load(const uint8_t *data, struct place place)
{
	uint64_t bits = 0;

	data += place.offset / 8;
	if (place.width == 1)
		return *data >> place.offset % 8 & 1;
	for (unsigned shift = 0; shift < place.width; shift += 8)
		bits |= (uint64_t)*data++ << shift;
	return bits;
}

static void store(uint8_t *data, struct place place, uint64_t bits)
{
	data += place.offset / 8;
	if (place.width == 1)
		bits_copy(data, &(uint8_t){ bits ? UINT8_MAX : 0 }, place.offset % 8, 1);
	else
		for (unsigned shift = 0; shift < place.width; shift += 8)
			*data++ = bits >> shift;
}

/* The number that the lowest bits stand for. */
static int64_t widen(int32_t type, unsigned width, uint64_t bits)
{
	bool is_signed = type >= ENIPD_SINT && type <= ENIPD_LINT;
	unsigned spare = 64 - width;

	return is_signed ? (int64_t)(bits << spare) >> spare : (int64_t)(bits << spare >> spare);
}

int enipd_get_int(const struct enipd_signal *signal, unsigned element, const void *data,
		  size_t size, int64_t *value)
{
	struct place place;
	int result = locate(signal, element, size, false, &place);

	if (!result)
		*value = widen(signal->type, place.width, load(data, place));
	return result;
}

int enipd_put_int(const struct enipd_signal *signal, unsigned element, void *data, size_t size,
		  int64_t value)
{
	struct place place;
	int result = locate(signal, element, size, false, &place);

	if (result)
		return result;
	if (widen(signal->type, place.width, value) != value)
		return -ERANGE;
	store(data, place, value);
	return 0;
}

int enipd_get_real(const struct enipd_signal *signal, unsigned element, const void *data,
		   size_t size, double *value)
{
	struct place place;
	int result = locate(signal, element, size, true, &place);

	if (result)
		return result;
	if (signal->type == ENIPD_REAL)
		*value = (union real){ .bits = load(data, place) }.value;
	else
		*value = (union long_real){ .bits = load(data, place) }.value;
	return 0;
}

int enipd_put_real(const struct enipd_signal *signal, unsigned element, void *data, size_t size,
		   double value)
{
	union real narrow = { .value = (float)value };
	struct place place;
	int result = locate(signal, element, size, true, &place);

	if (result)
		return result;
	if (signal->type == ENIPD_LREAL)
		store(data, place, (union long_real){ .value = value }.bits);
	else if (isinf(narrow.value) && !isinf(value))
		return -ERANGE;
	else
		store(data, place, narrow.bits);
	return 0;
}
