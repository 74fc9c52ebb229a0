/* An IPv4 address and a port, in host byte order. */
#pragma once

#include <netinet/in.h>
#include <stdint.h>

struct endpoint {
	uint32_t address;
	uint16_t port;
};

static inline struct sockaddr_in endpoint_to_sockaddr(struct endpoint endpoint)
{
	return (struct sockaddr_in){ .sin_family = AF_INET,
				     .sin_port = htons(endpoint.port),
				     .sin_addr = { htonl(endpoint.address) } };
}

static inline struct endpoint endpoint_from_sockaddr(const struct sockaddr_in *address)
{
	return (struct endpoint){ ntohl(address->sin_addr.s_addr), ntohs(address->sin_port) };
}
