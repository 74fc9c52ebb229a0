/* The real host: one network interface, as the kernel reports it. */
#pragma once

#include "daemon/host/host.h"
#include "daemon/loop.h"

struct interface {
	struct host host;
	uint32_t wanted_address; /* 0: the interface's first. INADDR_NONE: none */
	struct mnl_socket *requests, *events;
	struct watch *watch;

	/* Set by the kernel's events. The first is cleared by interface_refresh. */
	bool link_is_stale, routes_are_stale;
	bool was_removed; /* though it may be back already, even with the same index */
};

struct interface *interface_open(struct loop *loop, const char *name, uint32_t wanted_address,
				 struct error *error);
void interface_close(struct interface *interface);

/* Reads host.link again. */
void interface_refresh(struct interface *interface);

/* next_hop.c */
enum next_hop interface_find_next_hop(struct host *host, uint32_t address, uint8_t mac[MAC_SIZE]);

/* link_status.c */
struct nlmsghdr;
void interface_take_kind(const struct nlmsghdr *message, struct link *link);
void interface_read_medium(struct host *host, struct link_medium *medium);
int interface_set_medium(struct host *host, struct link_mode mode);
void interface_read_counters(struct host *host, struct link_counters *counters);
