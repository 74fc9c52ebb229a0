/* What the protocol needs to know about the machine. A test can stand in for all of it. */
#pragma once

#include <net/if.h>

#include "daemon/addressing/ip_configuration.h"
#include "wire/udp_frame.h"

struct link {
	char name[IFNAMSIZ];
	unsigned index; /* 0 while there is no such interface */
	uint8_t mac[MAC_SIZE];
	bool is_ethernet, enabled, has_carrier;
	bool is_virtual; /* it has no port of its own */
	bool is_vlan;
	unsigned vlan_parent;  /* the index of the interface below, if that is in our namespace */
	struct subnet address; /* 0 while there is none */
	uint32_t gateway;
};

enum {
	INTERFACE_COUNTERS = 11,
	MEDIA_COUNTERS = 12,
	MAX_LINK_MODES = 8,
};

/* In the order of the Ethernet Link object. */
struct link_counters {
	uint32_t interface[INTERFACE_COUNTERS], media[MEDIA_COUNTERS];
};

struct link_mode {
	uint16_t speed;
	bool full_duplex;
};

struct link_medium {
	uint32_t speed; /* in Mbit/s; 0 if unknown */
	bool full_duplex, negotiates;
	bool can_negotiate, can_cross_over;
	bool is_twisted_pair, is_fibre;
	struct link_mode modes[MAX_LINK_MODES];
	unsigned mode_count;
};

enum next_hop {
	NEXT_HOP_KNOWN,
	NEXT_HOP_UNKNOWN,   /* for now; the kernel has been asked to find it */
	NEXT_HOP_ELSEWHERE, /* not through this interface: only the kernel can deliver */
};

/* Of a managed interface. */
struct address_status {
	bool can_lease, can_detect_conflicts;
	bool is_leased;
	bool saw_conflict, has_given_up;
	struct ip_configuration in_use;
};

struct host {
	struct link link;
	struct address_status addressing;
	char name[MAX_HOST_NAME_LENGTH + 1];
	bool has_xdp;
	const struct lldp_status *lldp; /* NULL while there is no LLDP agent */
	enum next_hop (*find_next_hop)(struct host *host, uint32_t address, uint8_t mac[MAC_SIZE]);

	/* These may be NULL, and leave what they cannot find out at zero. */
	void (*read_medium)(struct host *host, struct link_medium *medium);
	void (*read_counters)(struct host *host, struct link_counters *counters);

	/* A speed of 0 means negotiation. Returns 0 or an errno. Goes with read_medium. */
	int (*set_medium)(struct host *host, struct link_mode mode);
	bool medium_is_forced; /* by us, perhaps before the last Reset */
};

/* Only frames that we build ourselves can be tagged, and a VLAN interface would tag them again. */
static inline bool host_can_tag(const struct host *host)
{
	return host->has_xdp && !host->link.is_vlan;
}

static inline struct link_medium host_medium(struct host *host)
{
	struct link_medium medium = { 0 };

	if (host->read_medium)
		host->read_medium(host, &medium);
	return medium;
}

static inline struct link_counters host_counters(struct host *host)
{
	struct link_counters counters = { 0 };

	if (host->read_counters)
		host->read_counters(host, &counters);
	return counters;
}
