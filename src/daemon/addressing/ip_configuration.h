/* An interface's IPv4 settings, and what makes them valid wherever they come from. */
#pragma once

#include "base/text.h"

enum {
	MAX_DOMAIN_LENGTH = 48,
	MAX_HOST_NAME_LENGTH = 64,
	NAME_SERVERS = 2,
	ARP_PACKET_SIZE = 28,
	CONFLICT_RECORD_SIZE = 35,
};

/* As the TCP/IP Interface object numbers them. */
enum address_method {
	METHOD_STATIC,
	METHOD_BOOTP,
	METHOD_DHCP
};

struct ip_configuration {
	struct subnet address; /* 0: none */
	uint32_t gateway, name_servers[NAME_SERVERS];
	char domain[MAX_DOMAIN_LENGTH + 1];
};

/* The prefix length. A mask that is not contiguous gives 0, which no valid address has. */
uint8_t prefix_of_mask(uint32_t mask);

bool is_host_address(struct subnet address);

/* 0, for none, is valid. */
bool gateway_is_valid(struct subnet address, uint32_t gateway);

/* Empty names are valid. A host name may hold underscores, as device names often do. */
bool host_name_is_valid(const char *name);
bool domain_is_valid(const char *domain);

bool ip_configuration_is_valid(const struct ip_configuration *ip);
bool ip_configurations_equal(const struct ip_configuration *a, const struct ip_configuration *b);

static inline bool subnets_equal(struct subnet a, struct subnet b)
{
	return a.address == b.address && a.prefix == b.prefix;
}
