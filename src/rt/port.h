/* A way to send and receive I/O packets: AF_XDP, or an ordinary UDP socket. */
#pragma once

#include <linux/types.h>

#include "base/counter.h"
#include "base/error.h"
#include "wire/udp_frame.h"

enum {
	PORT_BATCH = 32
}; /* what AF_XDP sends in one system call in copy mode */

/* The packets of one stream. */
struct flow {
	struct udp_route route;
	struct udp_template template;
	struct counter errors;
};

struct received {
	uint32_t source;
	struct reader payload;
	int64_t arrival_ns;
};

typedef void port_handler(void *context, const struct received *packet);

struct port;

struct port_operations {
	/*
	 * Hands over a bounded number of packets, and returns whether more may be waiting. began_ns
	 * is when the caller last read the clock; if it has stalled since, packets bear later
	 * times.
	 */
	bool (*receive)(struct port *port, int64_t began_ns, port_handler *handler, void *context);

	/* Queues a packet and returns its payload, to be filled before the next call; or NULL. */
	uint8_t *(*queue)(struct port *port, struct flow *flow);

	/* Sends what is queued, at most PORT_BATCH packets. */
	void (*flush)(struct port *port);

	void (*destroy)(struct port *port);
};

/* The tables of bpf/steer.h. NULL where the port takes every packet. */
struct port_filter {
	volatile __u64 *connections, *dropped;
};

struct port {
	const struct port_operations *operations;
	struct port_filter filter;
	const int *descriptors; /* readable when packets wait */
	unsigned descriptor_count;
	struct counter send_errors, bad_frames;
	unsigned backlog; /* the engine's count of reads in a row that left packets waiting */
};

static inline void port_destroy(struct port *port)
{
	if (port)
		port->operations->destroy(port);
}

/* The socket stays the caller's, who may put another in its place with dup2. */
struct port *udp_port_create(int socket);

/* Gives a socket the buffers and the timestamps that the port needs. False if it got less. */
bool udp_port_prepare_socket(int socket);

enum attach_mode {
	ATTACH_AUTO,
	ATTACH_NATIVE,
	ATTACH_GENERIC
};

struct xdp_report {
	bool native, zero_copy;
	unsigned queues;
	struct error why_generic; /* empty unless native mode was tried and failed */
};

struct port *xdp_port_create(const char *interface, enum attach_mode mode,
			     struct xdp_report *report, struct error *error);

/* From now on the kernel drops the packets that port->filter does not list. */
void xdp_port_filter(struct port *port);

/* These two are for any thread. Until it has an address, the port takes nothing. */
void xdp_port_set_address(struct port *port, uint32_t address);
uint64_t xdp_port_kernel_drops(const struct port *port);
