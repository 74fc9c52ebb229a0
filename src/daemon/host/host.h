/* What the protocol needs to know about the machine. A test can stand in for all of it. */
#pragma once

#include <net/if.h>

#include "base/text.h"
#include "wire/udp_frame.h"

struct link {
	char name[IFNAMSIZ];
	unsigned index; /* 0 while there is no such interface */
	uint8_t mac[MAC_SIZE];
	bool is_ethernet, enabled, has_carrier;
	struct subnet address; /* 0 while there is none */
	uint32_t gateway;
};

enum next_hop {
	NEXT_HOP_KNOWN,
	NEXT_HOP_UNKNOWN,   /* for now; the kernel has been asked to find it */
	NEXT_HOP_ELSEWHERE, /* not through this interface: only the kernel can deliver */
};

struct host {
	struct link link;
	bool has_xdp;
	enum next_hop (*find_next_hop)(struct host *host, uint32_t address, uint8_t mac[MAC_SIZE]);
};
