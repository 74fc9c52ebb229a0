/*
 * One assembly in shared memory: a few buffers and the number of the latest version.
 *
 * The one writer fills the buffer after the latest and then publishes its number, so a writer
 * that dies halfway has changed nothing. Readers copy the latest buffer and check that it still
 * bears that number. Nobody waits, and nothing in the shared memory is used as a size or, without
 * a mask, as an index.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* What travels with each version. */
struct stamp {
	int64_t time_ns;    /* when the data arrived or was written */
	int64_t expires_ns; /* when it stops being live, whether or not the writer says so */
	uint64_t updates;
	int32_t state;
	uint32_t size;
};

/* A process's private view. */
struct exchange {
	_Atomic uint64_t *words;
	size_t size; /* of the data */
};

/* The shared bytes that an assembly of this size needs: a multiple of the cache line. */
size_t exchange_footprint(size_t size);

/* The number of the latest version. Before the first write it is 0, and all reads as zero. */
static inline uint64_t exchange_version(struct exchange exchange)
{
	return atomic_load_explicit(exchange.words, memory_order_acquire);
}

void exchange_write(struct exchange exchange, const struct stamp *stamp, const void *data);

/*
 * Fails, leaving rubbish in data and stamp, only if the writer laps the reader several times in a
 * row or the memory is damaged. version may be NULL.
 */
bool exchange_read(struct exchange exchange, struct stamp *stamp, void *data, uint64_t *version);

/* Whether the latest version holds this data. For the writer only. */
bool exchange_holds(struct exchange exchange, const void *data);
