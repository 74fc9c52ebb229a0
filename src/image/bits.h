/* Runs of bits within an assembly. Bit 0 is the lowest of the first byte. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/util.h"

static inline bool bits_fit(size_t size, uint64_t offset, uint64_t count)
{
	return howmany(offset + count, 8) <= size;
}

/* From one copy of an assembly to the same place in another. */
static inline void bits_copy(uint8_t *to, const uint8_t *from, unsigned offset, unsigned count)
{
	while (count) {
		unsigned taken = MIN(count, 8 - offset % 8);
		unsigned mask = ((1U << taken) - 1) << offset % 8;

		to[offset / 8] = (to[offset / 8] & ~mask) | (from[offset / 8] & mask);
		offset += taken;
		count -= taken;
	}
}
