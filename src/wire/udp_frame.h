/* The Ethernet, IPv4 and UDP headers that the kernel no longer handles for AF_XDP. */
#pragma once

#include "base/endpoint.h"
#include "wire/bytes.h"

enum {
	MAC_SIZE = 6,
	IP_AND_UDP_HEADER_SIZE = 28,
	UDP_FRAME_MAX_HEADER_SIZE = 18 + IP_AND_UDP_HEADER_SIZE,
};

/* Where datagrams go and how they are marked. */
struct udp_route {
	struct endpoint source, destination;
	uint8_t dscp, ttl;
	bool has_macs; /* if not, only the kernel can deliver it */
	uint8_t source_mac[MAC_SIZE], next_hop_mac[MAC_SIZE];
	bool tagged; /* with an 802.1Q priority tag */
	uint8_t tag_priority;
};

/* The headers of every frame of one route and payload size, built once. */
struct udp_template {
	uint8_t bytes[UDP_FRAME_MAX_HEADER_SIZE];
	uint8_t size;
	uint16_t payload_size;
	uint32_t header_sum; /* the UDP checksum, less the payload's share */
};

struct udp_datagram {
	struct endpoint source, destination;
	struct reader payload;
};

void udp_template_build(struct udp_template *template, const struct udp_route *route,
			size_t payload_size);

/* Completes a frame whose payload is in place at frame + template->size. Returns its length. */
size_t udp_frame_finish(uint8_t *frame, const struct udp_template *template);

/*
 * False unless the frame is a whole, unfragmented UDP datagram with good checksums. Virtual
 * devices deliver a local sender's frames with the UDP checksum begun but not finished; that one
 * value passes if allow_unfinished is set.
 */
bool udp_frame_read(struct reader frame, bool allow_unfinished, struct udp_datagram *datagram);

void multicast_mac(uint32_t group, uint8_t mac[MAC_SIZE]);
