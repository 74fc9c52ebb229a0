/*
 * What the daemon and libenipd agree on. Both come from one release: any change here raises
 * LAYOUT_VERSION.
 *
 * The daemon's memory is sealed against writing by anyone else. It holds the header, the
 * directory, the signals, and all assemblies but inputs. The inputs' memory holds each input
 * assembly on pages of its own. A handle maps it read-only, and makes writable only those pages on
 * which it holds the lock (F_OFD_SETLK), so a stray pointer cannot reach another's data and a
 * claim ends with its process.
 */
#pragma once

#include <enipd.h>

#include <fcntl.h>
#include <stdatomic.h>
#include <stdint.h>

enum {
	LAYOUT_VERSION = 2,
	LAYOUT_RESETS = 8,
};

/*
 * On the control socket, a handle sends the line "attach". It gets an int32_t, 0 or an errno, and
 * with 0 these descriptors. From then on it sends these lines, which get no answer:
 *
 *   watch INSTANCE                  ring its bell whenever that assembly changes
 *   write INSTANCE BIT COUNT HEX    change bits of a shared assembly; HEX is the bytes they touch
 *   faults SERIAL SET               its faults, unless it has sent a higher serial before
 */
#define REQUEST_ATTACH "attach"
#define REQUEST_WATCH "watch"
#define REQUEST_WRITE "write"
#define REQUEST_FAULTS "faults"
#define HEX_DIGITS "0123456789abcdef"

enum {
	FAULTS_ALL = 0xf,
	FAULTS_UNRECOVERABLE = ENIPD_FAULT_MINOR_UNRECOVERABLE | ENIPD_FAULT_MAJOR_UNRECOVERABLE,
};

enum attach_descriptor {
	ATTACH_DAEMON_MEMORY,
	ATTACH_INPUT_MEMORY,
	ATTACH_OWN_BELL,      /* eventfd: a watched assembly has changed */
	ATTACH_PRODUCER_BELL, /* eventfd: wakes the real-time thread */
	ATTACH_DESCRIPTORS,
};

enum assembly_direction {
	ASSEMBLY_INPUT = ENIPD_INPUT,
	ASSEMBLY_OUTPUT = ENIPD_OUTPUT,
	ASSEMBLY_CONFIG = ENIPD_CONFIG,
	ASSEMBLY_SHARED = ENIPD_SHARED, /* applications change it through the daemon */
};

struct layout_assembly {
	uint32_t instance;
	uint32_t direction;
	uint32_t size;
	uint32_t offset;	/* of its exchange, in the memory for its direction */
	uint32_t span;		/* of an input: the bytes to lock and make writable */
	uint32_t loss_offset;	/* of the safe state for loss; 0 means hold */
	uint64_t signal_digest; /* differs if its bytes have another meaning */

	/* Of an input: the streams that send it, and those that a write or a change must wake. */
	_Atomic uint32_t streams, wake_on_write, wake_on_change;
};

struct layout_header {
	uint32_t version;
	uint32_t assembly_count;
	uint32_t signal_count;
	uint32_t signals_offset;	       /* of an array of struct enipd_signal */
	uint32_t by_name_offset;	       /* of uint32_t indexes, by layout_compare_names */
	_Atomic int64_t resets[LAYOUT_RESETS]; /* the latest, as layout_reset gives them; or 0 */
	_Atomic int64_t alive_until_ns;	       /* the real-time thread keeps pushing this ahead */
	struct layout_assembly assemblies[];   /* by rising instance */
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

static inline const struct enipd_signal *layout_signals(const struct layout_header *header)
{
	return (const void *)((const char *)header + header->signals_offset);
}

static inline int layout_lower_case(char letter)
{
	return letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : (unsigned char)letter;
}

/* strcasecmp would follow the application's locale. */
static inline int layout_compare_names(const char *a, const char *b)
{
	while (*a && layout_lower_case(*a) == layout_lower_case(*b))
		a++, b++;
	return layout_lower_case(*a) - layout_lower_case(*b);
}

/* A later Reset has a higher number, even in another image. The lowest byte is its type. */
static inline int64_t layout_reset(int64_t time_ns, uint8_t type)
{
	return (time_ns & ~(int64_t)UINT8_MAX) | type;
}

/* The lock that the writer of an input holds. */
static inline struct flock layout_claim(const struct layout_assembly *input)
{
	return (struct flock){ .l_type = F_WRLCK, .l_start = input->offset, .l_len = input->span };
}
