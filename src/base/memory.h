/* Allocation for start-up and other places with nothing better to do on failure than to exit. */
#pragma once

#include <stddef.h>

/* Zeroed. Release with free(). */
void *allocate(size_t count, size_t size);

/* Also resident, and on cache lines of its own. Not for general use: it fragments the heap. */
void *allocate_for_real_time(size_t count, size_t size);

char *duplicate_text(const char *text);

/* Makes room for one more zeroed element in an array that holds count, and returns the array. */
void *grow_array(void *array, size_t count, size_t size);

/*
 * Keeps large blocks out of the heap. The C library stops doing so once one is freed; from then on
 * a table that is made anew may miss its old place, and the hole stays resident, and locked.
 */
void map_large_blocks_apart(void);
