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

	/* Not 0 while the last reply has to wait for this version of the settings to be stored. */
	uint32_t awaited_version;
	uint8_t *held_status;	     /* in that reply */
	uint32_t held_connection_id; /* that keeps a copy of it, or 0 */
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
 * when replies has less room than SESSION_MAX_MESSAGE_SIZE, after a reply that has to wait, and
 * after a Reset.
 */
void session_receive(struct device *device, struct session *session, struct reader *stream,
		     struct writer *replies, int64_t now);

/* Lets the waiting reply go; with status 0x19 if the settings could not be stored. */
void session_release_reply(struct session *session, bool stored);

/* Its Reset was accepted. The caller closes it when the reply has left, and then that is due. */
bool session_is_resetting(const struct device *device, const struct session *session);

bool session_is_over(const struct device *device, const struct session *session, int64_t now);

/*
 * Writes the reply to a datagram on port 44818, if it deserves one. Returns the longest time by
 * which to delay it, had the request been a broadcast.
 */
int64_t datagram_receive(struct device *device, struct reader datagram, struct writer *reply);
