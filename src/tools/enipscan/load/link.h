/* The load's way to the device: a UDP socket, or the AF_XDP port beside one. */
#pragma once

#include "rt/port.h"
#include "tools/enipscan/arrival.h"
#include "tools/enipscan/load/plan.h"

struct link {
	int socket;
	struct port *port;
	bool uses_xdp;
	struct udp_route route; /* without the destination's port */
	struct arrival_clock arrival_clock;
};

/* After a failure, link_close is still due. */
bool link_open(struct link *link, const struct load_plan *plan, const struct target *target,
	       struct failure *failure);
void link_close(struct link *link);

/* Hands over a bounded number of packets. Returns whether more may be waiting. */
bool link_receive(struct link *link, port_handler *handler, void *context);

/* Packets that reached this computer but found our buffers full. */
uint64_t link_drops(const struct link *link);
