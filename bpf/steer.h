/* What the XDP program and its loader agree on. The loader maps both tables into its memory. */
#pragma once

#include <linux/types.h>

#define STEER_PORT 2222
#define STEER_MAX_QUEUES 256
#define STEER_CONNECTIONS 16384 /* a power of two */

/* The one entry of the "state" map. */
struct steer_state {
	__be32 address; /* 0 while the interface has none: everything passes */
	__u32 filters;	/* whether to drop what is not in the "connections" map */
	__u64 dropped;
};

/* An entry of that map, at the low bits of the ID. One word, so that it changes as a whole. */
static inline __u64 steer_connection(__u32 id, __u32 peer)
{
	return (__u64)id << 32 | peer;
}

/* Overwrites the MAC addresses of a steered frame: not every driver or kernel has XDP metadata. */
struct steer_stamp {
	__u64 arrival_ns;
} __attribute__((packed));
