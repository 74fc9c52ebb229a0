/* The UDP sockets of I/O connections. The functions that open one return it, or -1. */
#pragma once

#include "tools/enipscan/arrival.h"
#include "tools/enipscan/net.h"
#include "wire/forward_open.h"
#include "wire/io_packet.h"

struct datagram {
	uint32_t sender;
	int64_t stamp_ns; /* when the kernel received it */
	size_t size;
	uint8_t bytes[IO_MAX_PACKET_SIZE];
};

/* For outputs and unicast inputs. If the port is taken and not required, any other will do. */
int io_socket_open(struct endpoint local, bool port_required, enum priority priority,
		   struct failure *failure);

/* For multicast inputs. Other programs on this host can join the same group. */
int io_socket_join(struct endpoint group, uint32_t local_address, struct failure *failure);

bool io_socket_send(int fd, struct endpoint destination, struct reader packet);

/* False if nothing is waiting. */
bool io_socket_receive(int fd, struct arrival_clock *clock, struct datagram *datagram);
