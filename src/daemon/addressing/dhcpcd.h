/*
 * dhcpcd as a child of the launcher. It only talks to the server: the daemon sets the address.
 *
 * It has a mount namespace of its own, so that it shares no file or socket with another dhcpcd, and
 * a PID namespace, so that all its processes end together.
 */
#pragma once

#include <net/if.h>
#include <sys/types.h>

#include "daemon/addressing/lease.h"

struct dhcpcd {
	char interface[IFNAMSIZ];
	struct lease_request request;
	pid_t process;	    /* 0 while none runs */
	int output;	    /* -1 while none runs */
	int64_t started_ns; /* of the latest attempt */
	int64_t pause_ns;   /* from then to the next */
	char last_words[160];
};

/* If it cannot be run, the error has the remedy. */
bool dhcpcd_is_available(struct error *error);

void dhcpcd_init(struct dhcpcd *dhcpcd, const char *interface);

/* Ends the running client. An invalid request starts no other. */
void dhcpcd_request(struct dhcpcd *dhcpcd, const struct lease_request *request);
void dhcpcd_stop(struct dhcpcd *dhcpcd);

/* Starts the client if that is due. Returns the milliseconds until it will be, or -1. */
int dhcpcd_supervise(struct dhcpcd *dhcpcd, int64_t now);

/* For when output is readable. True if there is a lease, or the end of one, to report. */
bool dhcpcd_read(struct dhcpcd *dhcpcd, struct lease *lease);

/* For when its process has been reaped. */
void dhcpcd_has_ended(struct dhcpcd *dhcpcd, int64_t now);
