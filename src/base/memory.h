/* Allocation for start-up and other places with nothing better to do on failure than to exit. */
#pragma once

#include <stddef.h>

/* Zeroed, and aligned to a cache line. Release with free(). */
void *allocate(size_t count, size_t size);

char *duplicate_text(const char *text);

/* Makes room for one more zeroed element in an array that holds count, and returns the array. */
void *grow_array(void *array, size_t count, size_t size);
