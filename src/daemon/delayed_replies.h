/*
 * Replies to a broadcast wait a random time, so that the devices on a network do not all answer
 * at the same moment. No I/O and no clock.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "base/endpoint.h"

enum {
	MAX_DATAGRAM_REPLY_SIZE = 128,
	MAX_DELAYED_REPLIES = 32,
};

struct datagram_reply {
	int64_t due_ns;
	struct endpoint to;
	size_t size;
	uint8_t bytes[MAX_DATAGRAM_REPLY_SIZE];
};

/* Starts as zeros. */
struct delayed_replies {
	struct datagram_reply all[MAX_DELAYED_REPLIES + 1]; /* and a newcomer */
	unsigned count;
};

/* The limit is at most 4 s. If too many wait, the asker with the most of them loses one. */
void delayed_replies_add(struct delayed_replies *replies, struct datagram_reply reply,
			 int64_t limit_ns, int64_t now);

/* When the next is due, or TIME_NEVER. */
int64_t delayed_replies_deadline(const struct delayed_replies *replies);

/* Takes out the earliest, if it is due. */
bool delayed_replies_take(struct delayed_replies *replies, int64_t now,
			  struct datagram_reply *reply);
