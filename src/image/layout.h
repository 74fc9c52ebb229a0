/*
 * What the daemon and libenipd agree on. Both come from one release: any change here raises
 * LAYOUT_VERSION.
 *
 * The daemon's memory is sealed against writing by anyone else. It holds the header, the
 * directory, and the output and configuration assemblies. The inputs' memory holds each input
 * assembly on pages of its own. A handle maps it read-only, and makes writable only those pages on
 * which it holds the lock (F_OFD_SETLK), so a stray pointer cannot reach another's data and a
 * claim ends with its process.
 */
#pragma once

#include <fcntl.h>
#include <stdatomic.h>
#include <stdint.h>

enum {
	LAYOUT_VERSION = 1
};

/*
 * On the control socket, a handle sends the line "attach". It gets an int32_t, 0 or an errno, and
 * with 0 these descriptors. From then on, "watch INSTANCE" asks for a ring of its bell whenever
 * that assembly changes.
 */
#define REQUEST_ATTACH "attach"
#define REQUEST_WATCH "watch"

enum attach_descriptor {
	ATTACH_DAEMON_MEMORY,
	ATTACH_INPUT_MEMORY,
	ATTACH_OWN_BELL,      /* eventfd: a watched assembly has changed */
	ATTACH_PRODUCER_BELL, /* eventfd: wakes the real-time thread */
	ATTACH_DESCRIPTORS,
};

enum assembly_direction {
	ASSEMBLY_INPUT,
	ASSEMBLY_OUTPUT,
	ASSEMBLY_CONFIG,
	ASSEMBLY_SHARED, /* explicit messages and applications both change it, through the daemon */
};

struct layout_assembly {
	uint32_t instance;
	uint32_t direction;
	uint32_t size;
	uint32_t offset;      /* of its exchange, in the memory for its direction */
	uint32_t span;	      /* of an input: the bytes to lock and make writable */
	uint32_t loss_offset; /* of the safe state for loss; 0 means hold */

	/* Of an input: the streams that send it, and those that a write or a change must wake. */
	_Atomic uint32_t streams, wake_on_write, wake_on_change;
};

struct layout_header {
	uint32_t version;
	uint32_t assembly_count;
	_Atomic int64_t alive_until_ns;	     /* the real-time thread keeps pushing this ahead */
	struct layout_assembly assemblies[]; /* by rising instance */
};

/* The index of an instance in the directory, or -1. */
static inline int layout_find(const struct layout_header *header, uint32_t instance)
{
	uint32_t low = 0, high = header->assembly_count;

	while (low < high) {
		uint32_t middle = (low + high) / 2;

		if (header->assemblies[middle].instance == instance)
			return middle;
		if (header->assemblies[middle].instance < instance)
			low = middle + 1;
		else
			high = middle;
	}
	return -1;
}

/* The lock that the writer of an input holds. */
static inline struct flock layout_claim(const struct layout_assembly *input)
{
	return (struct flock){ .l_type = F_WRLCK, .l_start = input->offset, .l_len = input->span };
}
