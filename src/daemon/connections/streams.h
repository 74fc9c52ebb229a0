/* The daemon's record of the streams of input packets: who uses each, and where it goes. */
#pragma once

#include "daemon/config/config.h"

struct device;

struct stream_slot {
	unsigned users[POINT_TYPES]; /* all 0 while it is free */
	uint32_t instance;
	struct direction asked; /* by its first user; the others must agree */
	uint8_t transport_class, trigger;
	struct stream_spec spec;
};

struct streams {
	struct stream_slot *all;
	unsigned capacity;
	uint32_t last_token;
	uint64_t millirate;
};

/* Packets in 1000 seconds: a whole number that adds up without drift. */
static inline int64_t millirate(uint32_t rpi_us)
{
	return 1000000000 / rpi_us;
}

void streams_init(struct streams *streams, unsigned capacity);
void streams_release(struct streams *streams);

/*
 * The multicast stream of this input that a connection of this type must join, or NULL. Two
 * owners never share one: it stops when its owner times out, and that must not stop the other.
 */
struct stream_slot *streams_find_shared(struct streams *streams, uint32_t instance,
					enum point_type type);

/* Whether an owner or an input-only connection reads this input, as a listener needs. */
bool streams_have_sponsor(const struct streams *streams, uint32_t instance);

/* The stream that this timeout stopped, if it is still in use. */
struct stream_slot *streams_stopped_by(struct streams *streams, const struct rt_timeout *timeout);

/* Starts a copy of wanted. destination is ignored for multicast, which gets a group and an ID. */
struct stream_slot *stream_start(struct device *device, const struct stream_slot *wanted,
				 struct endpoint destination, enum point_type first_user);

/* The stream stops with its last user. */
void stream_leave(struct device *device, struct stream_slot *stream, enum point_type type);

/* Follows changes of our address and of the next hops. False if it should be called again soon. */
bool streams_reroute(struct device *device);
