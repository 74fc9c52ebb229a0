/* Shared by addressing.c, which decides on an address, and claim.c, which takes and holds it. */
#pragma once

#include "daemon/addressing/acd.h"
#include "daemon/addressing/addressing.h"

struct addressing {
	struct loop *loop;
	struct interface *interface;
	const struct launcher *launcher;
	struct addressing_listener listener;
	struct address_plan plan;

	/* The link as last seen. An index of 0 means that it has yet to be taken over. */
	unsigned index;
	bool had_carrier;

	struct subnet adopted; /* what address = auto found */
	struct lease_request lease_request;
	struct ip_configuration leased;
	int64_t lease_ends_ns;

	struct ip_configuration claimed; /* being probed for, in use, or given up */
	int64_t claim_ends_ns;
	bool is_installed;
	bool is_borrowed; /* adopted, and left as the system set it up */
	int64_t retry_at_ns;

	struct acd acd;
	int arp_socket;
	struct watch *arp_watch;
	struct timer *timer;
};

static inline struct address_status *status_of(struct addressing *addressing)
{
	return &addressing->interface->host.addressing;
}

/* addressing.c */
void addressing_request_lease(struct addressing *addressing, bool declines_duplicates);

/* claim.c */
void claim_open_arp(struct addressing *addressing);
void claim_close_arp(struct addressing *addressing);
void claim_on_timer(void *context);

/* Probes for the claimed address, if conflicts are detected, and otherwise installs it. */
void claim_begin(struct addressing *addressing, int64_t now);

/* Gives the kernel the claimed address, or its new lifetime. */
bool claim_install_address(struct addressing *addressing, int64_t now);
void claim_install_gateway(struct addressing *addressing);
void claim_withdraw(struct addressing *addressing);
