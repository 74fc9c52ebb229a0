#include "rt/deadlines.h"

#include <stdlib.h>

#include "base/memory.h"

void deadlines_init(struct deadlines *set, size_t capacity)
{
	*set = (struct deadlines){ .heap = allocate_for_real_time(capacity + 1,
								  sizeof(struct deadline *)) };
}

void deadlines_release(struct deadlines *set)
{
	free(set->heap);
}

static void place(struct deadlines *set, struct deadline *deadline, size_t position)
{
	set->heap[position] = deadline;
	deadline->position = position;
}

/* Moves a deadline up or down from a vacant position to where it belongs. */
static void settle(struct deadlines *set, struct deadline *deadline, size_t position)
{
	struct deadline **heap = set->heap;

	for (; position > 1 && heap[position / 2]->at_ns > deadline->at_ns; position /= 2)
		place(set, heap[position / 2], position);

	for (size_t child; (child = 2 * position) <= set->count; position = child) {
		if (child < set->count && heap[child + 1]->at_ns < heap[child]->at_ns)
			child++;
		if (heap[child]->at_ns >= deadline->at_ns)
			break;
		place(set, heap[child], position);
	}
	place(set, deadline, position);
}

void deadlines_set(struct deadlines *set, struct deadline *deadline, int64_t at_ns)
{
	deadline->at_ns = at_ns;
	settle(set, deadline, deadline->position ? deadline->position : ++set->count);
}

void deadlines_remove(struct deadlines *set, struct deadline *deadline)
{
	struct deadline *last = set->heap[set->count--];

	if (last != deadline)
		settle(set, last, deadline->position);
	deadline->position = 0;
}
