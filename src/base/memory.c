#include "base/memory.h"

#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
	CACHE_LINE = 64,
	LARGE_BLOCK_SIZE = 32 * 1024,
};

static void *or_exit(void *memory)
{
	if (!memory) {
		fputs("out of memory: free some, or lower the [limits]\n", stderr);
		exit(EXIT_FAILURE);
	}
	return memory;
}

void *allocate(size_t count, size_t size)
{
	/* Not calloc, which never reuses what free has put into the thread's cache. */
	void *memory = or_exit(count && size ? reallocarray(NULL, count, size) : malloc(1));

	return memset(memory, 0, count * size);
}

void *allocate_for_real_time(size_t count, size_t size)
{
	size_t bytes = (count * size / CACHE_LINE + 1) * CACHE_LINE;

	return memset(or_exit(aligned_alloc(CACHE_LINE, bytes)), 0, bytes);
}

char *duplicate_text(const char *text)
{
	return or_exit(strdup(text));
}

void *grow_array(void *array, size_t count, size_t size)
{
	/* The capacity is implied: it doubles whenever the count is a power of two. */
	if ((count & (count - 1)) == 0)
		array = or_exit(reallocarray(array, count ? 2 * count : 1, size));
	memset((char *)array + count * size, 0, size);
	return array;
}

void map_large_blocks_apart(void)
{
	mallopt(M_MMAP_THRESHOLD, LARGE_BLOCK_SIZE);
	mallopt(M_TOP_PAD, 0); /* or the spare room at the top would still take one */
}
