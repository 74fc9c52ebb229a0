/* What the XDP program and its loader agree on. */
#pragma once

#include <linux/types.h>

#define STEER_PORT 2222
#define STEER_MAX_QUEUES 256

/* The one entry of the "settings" map. */
struct steer_settings {
	__be32 address; /* 0 while the interface has none: everything passes */
};

/* Stands in front of each steered frame, where the driver has room for it. */
struct steer_metadata {
	__u64 arrival_ns;
};
