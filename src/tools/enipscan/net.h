/* What the TCP and UDP sides share: names, sockets and waiting. */
#pragma once

#include "base/endpoint.h"
#include "tools/enipscan/failure.h"

/* A device and the way to it. */
struct target {
	struct endpoint device;
	uint32_t source; /* 0 leaves the choice to the kernel */
	int64_t timeout_ns;
};

/* Reads HOST or HOST:PORT. */
bool resolve_host(const char *text, struct endpoint *endpoint, struct failure *failure);

/* A non-blocking socket bound to local, or -1 with errno set. Only a shared port can be shared. */
int open_socket(int type, struct endpoint local, bool shared);

/* The same on any port of the target's source address, with a failure put into words. */
int open_client_socket(int type, const struct target *target, struct failure *failure);

int set_socket_option(int fd, int level, int name, int value);
struct endpoint local_endpoint(int fd);

/* False if the deadline comes first. The events are those of poll(). */
bool wait_for(int fd, short events, int64_t deadline_ns);

/*
 * From here on Ctrl-C is an event on the descriptor returned, and a closed pipe cannot end us with
 * a connection open. Returns -1 on failure.
 */
int catch_signals(struct failure *failure);

/* Explains the errno of an attempt to reach the target. Returns false. */
bool fail_to_reach(struct failure *failure, const struct target *target, int cause);
