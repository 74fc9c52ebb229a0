/* What passes between the daemon and the launcher about DHCP and BOOTP. */
#pragma once

#include "daemon/addressing/ip_configuration.h"

struct lease_request {
	uint32_t serial; /* comes back with each lease, so that late ones can be told apart */
	uint8_t method;	 /* METHOD_STATIC ends the client */
	uint8_t declines_duplicates; /* dhcpcd probes as well, which takes seconds */
	char host_name[MAX_HOST_NAME_LENGTH + 1];
};

struct lease {
	uint32_t serial;
	uint32_t seconds;	    /* UINT32_MAX: for good */
	struct ip_configuration ip; /* with no address, the lease has ended */
};

enum lease_event {
	LEASE_NO_NEWS,
	LEASE_GRANTED,
	LEASE_ENDED,
	LEASE_UNUSABLE
};

/* Reads the environment that dhcpcd gives its script, one NAME=VALUE to a line. */
enum lease_event lease_parse(const char *environment, enum address_method method,
			     struct lease *lease);
