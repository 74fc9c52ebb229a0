/* How many packets and messages the device has handled since it was reset. */
#pragma once

#include <stdint.h>

struct device;

enum traffic_kind {
	TRAFFIC_IO,
	TRAFFIC_CONNECTED,
	TRAFFIC_UNCONNECTED,
	TRAFFIC_KINDS
};

struct traffic_counts {
	uint64_t received, sent;
	uint64_t unsupported, malformed; /* among the received */
};

struct traffic {
	struct traffic_counts messages[TRAFFIC_KINDS]; /* I/O is counted by the real-time thread */
	struct traffic_counts last_second[TRAFFIC_KINDS], at_second_start[TRAFFIC_KINDS];
	int64_t second_end_ns;
};

struct traffic_counts traffic_total(const struct device *device, enum traffic_kind kind);

/* Counts a reply, and what its general status says about the request. */
void traffic_count(struct traffic *traffic, enum traffic_kind kind, uint8_t status);

void traffic_tick(struct device *device, int64_t now);
