/* The ports of the real-time thread: always a UDP socket, and AF_XDP where it can be had. */
#pragma once

#include "daemon/config/config.h"
#include "daemon/host/host.h"

struct io_path {
	unsigned interface_index; /* 0 while it is attached to none */
	int socket;
	unsigned bound_index;
	uint32_t bound_address;
	bool buffer_is_small;
	struct port *socket_port;
	struct port *xdp_port; /* NULL if not in use */
	struct xdp_report xdp;
};

/* Logs which path is in use, and why if that is not the best. */
struct io_path *io_path_open(const struct link *link, const struct realtime_config *config,
			     struct error *error);
void io_path_close(struct io_path *path);

/* Replaces the XDP port, which nobody may be using. If that fails, only the socket is left. */
bool io_path_attach(struct io_path *path, const struct link *link,
		    const struct realtime_config *config, struct error *error);

/* Takes up the link's present address. The real-time thread may be running. */
bool io_path_bind(struct io_path *path, const struct link *link, struct error *error);
