/* Opening and closing CIP connections, any number of them on one session. */
#pragma once

#include "base/clock.h"
#include "tools/enipscan/session.h"
#include "wire/connection_path.h"
#include "wire/forward_open.h"

struct connection_request {
	struct forward_open open; /* without the triad, the IDs and the path, which are filled in */
	struct connection_path path;
	uint16_t input_port; /* for unicast inputs; 0 means the standard one */
};

struct connection {
	struct connection_request request;
	struct forward_open_reply granted;
	struct endpoint output_destination;
	struct endpoint group; /* address 0 unless the inputs are multicast */
	uint16_t count;	       /* of the last Class 3 request */
};

/* A request for a Class 3 connection that carries up to size bytes each way. */
struct connection_request explicit_connection_request(uint16_t size);

/* Uses a Large_Forward_Open if the request asks for one or a size needs it. */
bool connection_open(struct connection *connection, struct session *session,
		     const struct connection_request *request, struct failure *failure);

/* Opens the session anew if the device has closed it meanwhile. */
bool connection_close(const struct connection *connection, struct session *session,
		      struct failure *failure);

/* Like session_transact(), through a Class 3 connection. */
bool connection_transact(struct connection *connection, struct session *session,
			 struct transaction *transaction, struct failure *failure);

/* How long a direction with this packet interval may be silent. */
static inline int64_t connection_timeout_ns(uint32_t interval_us, unsigned multiplier)
{
	return (int64_t)interval_us * NS_PER_US * (4 << multiplier);
}
