/* A TCP connection to a device, with one request under way at a time. */
#pragma once

#include "tools/enipscan/net.h"
#include "wire/cpf.h"

enum {
	REQUEST_MAX_DATA = 65000 /* leaves room for the path and the items in one message */
};

struct session {
	struct target target;
	int fd;
	uint32_t local_address;
	uint32_t handle;				/* 0 until registered */
	uint8_t buffer[ENCAP_HEADER_SIZE + UINT16_MAX]; /* a reply lives here until the next call */
};

/* One explicit request and its reply. */
struct transaction {
	const char *name; /* completes "the device refused ..." */
	struct cip_request request;
	struct cpf_message addressing; /* all but the data; zero for an unconnected request */

	struct cip_reply reply;
	struct cpf_sockaddrs reply_sockaddrs;
};

/* Connects and registers. After a failure there is nothing to close. */
bool session_open(struct session *session, const struct target *target, struct failure *failure);

/* Only connects, which is enough for the List commands. */
bool session_connect(struct session *session, const struct target *target, struct failure *failure);

/* Harmless on a session that is closed already. */
void session_close(struct session *session);

bool session_command(struct session *session, enum encap_command command, struct reader data,
		     struct reader *reply, struct failure *failure);

/* False if the device refuses, too; failure->refusal then holds its status. */
bool session_transact(struct session *session, struct transaction *transaction,
		      struct failure *failure);

/* Restarts the device's inactivity timer. It never waits, and a failure shows at the next use. */
void session_keep_alive(struct session *session);

/* For a reply that cannot be decoded. Returns false. */
bool fail_malformed(struct failure *failure, const char *what);
