/* The open connections, and what ends them. attempt.h is about opening them. */
#pragma once

#include "daemon/connections/streams.h"
#include "daemon/session.h"

struct explicit_state {
	int64_t expires_ns;
	uint32_t requests, replies;
	uint16_t count;
	struct writer reply; /* to the last request, in case that comes again */
};

struct connection_traffic {
	struct rt_traffic sent, received;
};

struct connection_faults {
	uint16_t timeouts, refusals;
	uint16_t last_status, last_extended_status;
};

/* For diagnostics. It outlasts an I/O connection, until its place is taken. */
struct connection_record {
	struct endpoint destination;
	struct connection_traffic baseline, at_end;
	struct connection_faults faults; /* carried over when the same scanner comes back */
	bool timed_out;
};

struct connection {
	LIST_ENTRY(connection) in_state, in_session;
	bool is_open;
	struct forward_open open; /* with the IDs as granted, and without its path */
	struct endpoint peer;
	struct session *session; /* NULL once that has closed */
	int64_t opened_ns, timeout_ns;

	/* Class 0 and 1 */
	const struct point_config *point; /* NULL for Class 3 */
	size_t point_index;
	struct stream_slot *stream; /* NULL if the inputs are null */
	int32_t held_config;	    /* the instance that must not change under it, or absent */
	struct connection_record record;

	struct explicit_state explicit;
};

struct pool {
	struct connection *first;
	unsigned capacity, open, most_open;
};

struct point_state {
	unsigned open;
	bool timed_out; /* and not opened again since */
};

/* The Connection Manager's attributes. */
struct connection_counts {
	uint16_t open_requests, open_format_rejects, open_resource_rejects, open_other_rejects;
	uint16_t close_requests, close_format_rejects, close_other_rejects;
	uint16_t timeouts;
};

struct connections {
	struct connection *all; /* the I/O connections come first, numbered as their consumers */
	struct pool io, explicit;
	LIST_HEAD(, connection) live;
	uint8_t *reply_memory;

	struct streams streams;
	struct point_state *points; /* by index into the configuration's points */
	unsigned by_type[POINT_TYPES], timed_out_points;
	uint64_t output_millirate;
	struct connection_counts counts;
};

void connections_init(struct connections *connections, const struct config *config);
void connections_release(struct connections *connections);

unsigned connections_limit(const struct config *config);

static inline unsigned connections_open(const struct connections *connections)
{
	return connections->io.open + connections->explicit.open;
}

static inline bool connection_consumes(const struct connection *connection)
{
	return connection->point && connection->open.output.type != TYPE_NULL;
}

void connection_note_fault(struct connection *connection, const struct cip_result *result);

struct connection_traffic connection_traffic(const struct device *device,
					     const struct connection *connection);

bool connections_have_running_owner(const struct device *device);

/* Packets per second in both directions: what is granted now, and the most that will be. */
uint64_t connections_packet_rate(const struct connections *connections);
uint64_t connections_packet_rate_limit(const struct device *device);

/* These return NULL if there is none. */
struct connection *connections_find(struct device *device, struct triad triad);
struct connection *session_connection(struct session *session, uint32_t output_id);

/* A connection other than except that owns this output assembly or holds this configuration. */
struct connection *connections_holder(struct device *device, uint32_t instance,
				      const struct connection *except);

/* Enters a copy of a connection that passed every check, and gives it its output ID. */
struct connection *connections_add(struct device *device, const struct connection *granted);

/* Also closes the listeners that depend on it. */
void connection_close(struct device *device, struct connection *connection);

void connections_close_all(struct device *device);
void connections_close_input(struct device *device, uint32_t instance);

/* Its explicit connections end; its I/O connections run on. */
void connections_forget_session(struct device *device, struct session *session);

/* Ends the connections that the real-time thread has given up. */
void connections_take_timeouts(struct device *device, int64_t now);

/* The same, and the explicit connections whose time is up. */
void connections_expire(struct device *device, int64_t now);
