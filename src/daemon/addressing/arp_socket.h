/* The ARP packets of one interface. */
#pragma once

#include "daemon/addressing/acd.h"
#include "daemon/host/host.h"

/* -1 with errno set if it cannot be had. Needs CAP_NET_RAW. */
int arp_socket_open(const struct link *link);

void arp_socket_broadcast(int socket, const struct link *link, uint32_t sender, uint32_t target);

enum arp_arrival {
	ARP_NONE_WAITING,
	ARP_IRRELEVANT,
	ARP_RECEIVED
};

enum arp_arrival arp_socket_receive(int socket, struct arp_packet *packet);
