/* The encapsulation protocol: what goes over one TCP connection, and the List commands on UDP. */
#pragma once

#include <sys/queue.h>

#include "daemon/config/config.h"

enum {
	MAX_CIP_MESSAGE_SIZE = 4096,
	/* With the header, the items and two socket addresses. */
	SESSION_MAX_MESSAGE_SIZE = MAX_CIP_MESSAGE_SIZE + 128,
	SESSION_SPARES =
		32, /* TCP connections beyond the limit, so that they can be told why not */
};

struct device;

/* Exists from the TCP accept on; it has a handle once it is registered. */
struct session {
	bool in_use;
	bool ending; /* the caller sends what is written and then closes the TCP connection */
	uint32_t handle;
	struct endpoint peer;
	int64_t heard_ns;
	size_t bytes_to_skip; /* of a message that was too long */
	LIST_HEAD(, connection) connections;
};

struct sessions {
	struct session *all;
	unsigned capacity;
	unsigned open, most_open, registered;
};

void sessions_init(struct sessions *sessions, const struct config *config);
void sessions_release(struct sessions *sessions);

/* NULL if all are in use. */
struct session *session_open(struct device *device, struct endpoint peer, int64_t now);
void session_close(struct device *device, struct session *session);

/* The unregistered session that has been silent longest, or NULL. */
struct session *session_to_evict(struct device *device);

/*
 * Serves whole messages from the front of the stream and leaves the rest there. It stops early
 * when replies has less room than SESSION_MAX_MESSAGE_SIZE.
 */
void session_receive(struct device *device, struct session *session, struct reader *stream,
		     struct writer *replies, int64_t now);

bool session_is_over(const struct device *device, const struct session *session, int64_t now);

/*
 * Writes the reply to a datagram on port 44818, if it deserves one. Returns the longest time by
 * which to delay it, had the request been a broadcast.
 */
int64_t datagram_receive(struct device *device, struct reader datagram, struct writer *reply);
