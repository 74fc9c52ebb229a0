/* What the XDP program and its loader agree on. */
#pragma once

#include <linux/types.h>

#define STEER_PORT 2222
#define STEER_MAX_QUEUES 256

/* The one entry of the "settings" map. */
struct steer_settings {
	__be32 address; /* 0 while the interface has none: everything passes */
};

/* Overwrites the MAC addresses of a steered frame: not every driver or kernel has XDP metadata. */
struct steer_stamp {
	__u64 arrival_ns;
} __attribute__((packed));
