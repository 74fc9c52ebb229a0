/* The running daemon: its parts, and the order in which they start, change and stop. */
#pragma once

#include "daemon/device.h"
#include "daemon/host/interface.h"
#include "daemon/host/scheduling.h"
#include "daemon/net/io_path.h"

struct daemon {
	const struct config_source *source;
	struct config *config;
	struct loop *loop;
	struct scheduling scheduling;
	int signals;
	struct watch *signal_watch;
	struct timer *tick;
	bool stopping;

	struct interface *interface;
	struct link bound; /* the link as it was when the sockets were last bound */
	int64_t bind_at_ns, reroute_at_ns;
	struct io_path *io_path;
	struct tcp_server *tcp_server;
	struct discovery *discovery;
	struct control *control;
	struct image *image;

	struct rt *rt;
	struct watch *timeout_watch;
	struct device *device;
};

/* Takes over the configuration and runs until a signal says stop. False if it could not. */
bool daemon_run(const struct config_source *source, struct config *config, struct error *error);
