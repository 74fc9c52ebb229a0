/* A handle's tie to one run of the daemon: its socket and its mapped memory. */
#pragma once

#include <enipd.h>

#include "image/exchange.h"
#include "image/layout.h"

/* What a handle keeps for each assembly. */
struct view {
	const struct layout_assembly *shared;
	struct exchange exchange;
	atomic_bool claimed, watched;
	uint64_t seen_updates;
	int32_t seen_state;
	bool wants_events;
	uint64_t announced_updates; /* of a configuration assembly */
};

/* Two threads send these, so the serial tells the daemon which is the latest. */
struct fault_report {
	uint64_t serial : 56, set : 8;
};

struct mapping {
	uint8_t *bytes;
	size_t size;
};

struct attachment {
	int socket;
	int descriptors[ATTACH_DESCRIPTORS];
	struct mapping daemon_memory, input_memory;
	const struct layout_header *header;
	atomic_bool hung_up;
	struct attachment *next_retired;
	struct view *views; /* in the order of the directory */
};

/* NULL with errno on failure. */
struct attachment *attachment_open(const char *socket_path);
void attachment_close(struct attachment *attachment);

/* NULL if there is no such instance. */
struct view *attachment_find(struct attachment *attachment, uint32_t instance);

/* These two return 0 or -errno, do not block, and cost nothing once they have succeeded. */
int attachment_claim(struct attachment *attachment, struct view *input);
int attachment_watch(struct attachment *attachment, struct view *view);

/* These two return 0 or -errno and do not block. -ENOTCONN means that the daemon is gone. */
int attachment_send_bits(struct attachment *attachment, const struct view *shared,
			 const uint8_t *data, unsigned bit_offset, unsigned bit_count);
int attachment_send_faults(struct attachment *attachment, struct fault_report report);

/*
 * Reads an assembly as it stands at this time: what has expired, or comes from a daemon that is
 * gone, reads as the safe state. Returns the time at which it could next change unannounced.
 */
int64_t attachment_read(const struct attachment *attachment, const struct view *view, void *data,
			struct enipd_status *status, int64_t now);
