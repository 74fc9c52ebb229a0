/*
 * A queue from one thread to one other, without locks. The producer may stage several items
 * before it lets the consumer see them, and can tell when the consumer has finished with them.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>

#include "base/memory.h"
#include "base/util.h"

struct ring {
	char *items;
	size_t item_size, capacity;
	_Alignas(64) size_t staged;
	_Atomic size_t committed;
	_Alignas(64) _Atomic size_t finished;
};

static inline void ring_init(struct ring *ring, size_t min_capacity, size_t item_size)
{
	ring->capacity = round_up_to_power_of_two(min_capacity);
	ring->item_size = item_size;
	ring->items = allocate(ring->capacity, item_size);
}

static inline void ring_release(struct ring *ring)
{
	free(ring->items);
}

static inline void *ring_item(const struct ring *ring, size_t position)
{
	return ring->items + (position & (ring->capacity - 1)) * ring->item_size;
}

/* For the producer. */

static inline size_t ring_room(struct ring *ring)
{
	return ring->capacity -
	       (ring->staged - atomic_load_explicit(&ring->finished, memory_order_acquire));
}

/* The next item to fill, or NULL if the ring is full. */
static inline void *ring_stage(struct ring *ring)
{
	return ring_room(ring) ? ring_item(ring, ring->staged++) : NULL;
}

static inline bool ring_has_staged(struct ring *ring)
{
	return ring->staged != atomic_load_explicit(&ring->committed, memory_order_relaxed);
}

static inline void ring_commit(struct ring *ring)
{
	atomic_store_explicit(&ring->committed, ring->staged, memory_order_release);
}

/* For the consumer. */

static inline void *ring_peek(struct ring *ring)
{
	size_t next = atomic_load_explicit(&ring->finished, memory_order_relaxed);

	if (next == atomic_load_explicit(&ring->committed, memory_order_acquire))
		return NULL;
	return ring_item(ring, next);
}

static inline void ring_finish(struct ring *ring)
{
	atomic_fetch_add_explicit(&ring->finished, 1, memory_order_release);
}
