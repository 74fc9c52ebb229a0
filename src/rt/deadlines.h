/* A set of deadlines that knows its earliest: a binary heap of fixed capacity. */
#pragma once

#include <stddef.h>

#include "base/clock.h"

/* Embedded in whatever it is the deadline of. Zeroed, it is in no set. */
struct deadline {
	int64_t at_ns;
	size_t position; /* from 1 */
};

struct deadlines {
	struct deadline **heap;
	size_t count;
};

void deadlines_init(struct deadlines *set, size_t capacity);
void deadlines_release(struct deadlines *set);

/* Adds the deadline, or moves it. */
void deadlines_set(struct deadlines *set, struct deadline *deadline, int64_t at_ns);
void deadlines_remove(struct deadlines *set, struct deadline *deadline);

static inline int64_t deadlines_earliest(const struct deadlines *set)
{
	return set->count ? set->heap[1]->at_ns : TIME_NEVER;
}

/* The earliest deadline if it has come, else NULL. It stays in the set. */
static inline struct deadline *deadlines_due(const struct deadlines *set, int64_t now)
{
	return deadlines_earliest(set) <= now ? set->heap[1] : NULL;
}
