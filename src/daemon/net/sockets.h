/* Sockets on our own interface and address only, so that other stacks on the host can live. */
#pragma once

#include "daemon/host/host.h"

enum socket_use {
	SOCKET_LISTENING,
	SOCKET_DATAGRAM,
	SOCKET_BROADCAST, /* shared with whoever else listens for it */
};

/* -1 on failure. */
int socket_open(const struct link *link, enum socket_use use, struct endpoint local,
		struct error *error);

void socket_set_dscp(int socket, uint8_t dscp);

/* How long a TCP peer may take no data, or answer no probe, before the kernel gives it up. */
void socket_set_patience(int socket, int seconds);

/* Closes it if it is open, and leaves -1. */
void socket_close(int *socket);
