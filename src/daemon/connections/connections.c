#include "daemon/connections/connections.h"

#include <stdlib.h>

#include "base/memory.h"
#include "daemon/device.h"

/* Ceilings for the time before the real-time thread has measured anything. */
enum {
	XDP_PACKET_RATE = 1000000,
	SOCKET_PACKET_RATE = 250000,
};

void connections_init(struct connections *connections, const struct config *config)
{
	unsigned io = config->limits.io_connections;
	unsigned explicit = config->limits.explicit_connections;

	connections->all = allocate(io + explicit, sizeof(*connections->all));
	connections->io = (struct pool){ .first = connections->all, .capacity = io };
	connections->explicit =
		(struct pool){ .first = connections->all + io, .capacity = explicit };
	connections->reply_memory = allocate(explicit, MAX_CIP_MESSAGE_SIZE);
	connections->points = allocate(config->points.count, sizeof(*connections->points));
	streams_init(&connections->streams, io);
}

void connections_release(struct connections *connections)
{
	streams_release(&connections->streams);
	free(connections->points);
	free(connections->reply_memory);
	free(connections->all);
}

unsigned connections_limit(const struct config *config)
{
	const struct limits_config *limits = &config->limits;
	int32_t sum = limits->io_connections + limits->explicit_connections;

	return limits->connections == CONFIG_ABSENT ? sum : MIN(sum, limits->connections);
}

void connection_note_fault(struct connection *connection, const struct cip_result *result)
{
	connection->record.faults.last_status = result->status;
	connection->record.faults.last_extended_status = result->extended[0];
}

struct connection_traffic connection_traffic(const struct device *device,
					     const struct connection *connection)
{
	const struct connections *connections = &device->connections;
	struct connection_traffic traffic = { .sent.packets = connection->explicit.replies,
					      .received.packets = connection->explicit.requests };

	if (!connection->is_open)
		return connection->record.at_end;
	if (connection->stream)
		traffic.sent = rt_stream_traffic(device->rt,
						 connection->stream - connections->streams.all);
	if (connection_consumes(connection))
		traffic.received = rt_consumer_traffic(device->rt, connection - connections->all);
	return traffic;
}

/* By our own table: the real-time thread may not have heard of a Forward_Close yet. */
bool connections_have_running_owner(const struct device *device)
{
	const struct connections *connections = &device->connections;
	const struct connection *connection;

	LIST_FOREACH(connection, &connections->live, in_state)
		if (connection_consumes(connection) && connection->point->type == POINT_OWNER &&
		    rt_consumer_state(device->rt, connection - connections->all) == ENIPD_RUN)
			return true;
	return false;
}

uint64_t connections_packet_rate(const struct connections *connections)
{
	return (connections->output_millirate + connections->streams.millirate) / 1000;
}

uint64_t connections_packet_rate_limit(const struct device *device)
{
	if (device->config->limits.packet_rate != CONFIG_ABSENT)
		return device->config->limits.packet_rate;
	return device->host->has_xdp ? XDP_PACKET_RATE : SOCKET_PACKET_RATE;
}

struct connection *connections_find(struct device *device, struct triad triad)
{
	struct connection *connection;

	LIST_FOREACH(connection, &device->connections.live, in_state)
		if (triad_equal(connection->open.triad, triad))
			return connection;
	return NULL;
}

struct connection *session_connection(struct session *session, uint32_t output_id)
{
	struct connection *connection;

	LIST_FOREACH(connection, &session->connections, in_session)
		if (!connection->point && connection->open.output.connection_id == output_id)
			return connection;
	return NULL;
}

struct connection *connections_holder(struct device *device, uint32_t instance,
				      const struct connection *except)
{
	struct connection *connection;

	LIST_FOREACH(connection, &device->connections.live, in_state) {
		const struct point_config *point = connection->point;

		if (point && connection != except &&
		    (point->output == (int64_t)instance ||
		     connection->held_config == (int64_t)instance))
			return connection;
	}
	return NULL;
}

/* Random, so that a packet from before a restart matches nothing. */
static uint32_t make_output_id(const struct device *device, bool is_io)
{
	uint32_t mask = is_io ? rt_id_mask(device_rt_capacity(device->config)) : UINT32_MAX;
	const struct connection *other;
	uint32_t id;

	do {
		id = arc4random();
		LIST_FOREACH(other, &device->connections.live, in_state)
			if (!((other->open.output.connection_id ^ id) &
			      (connection_consumes(other) ? mask : UINT32_MAX)))
				break;
	} while (other || !id);
	return id;
}

static void set_timed_out(struct connections *connections, size_t point_index, bool timed_out)
{
	struct point_state *state = &connections->points[point_index];

	connections->timed_out_points += timed_out - state->timed_out;
	state->timed_out = timed_out;
}

static void count(struct connections *connections, const struct connection *connection, int step)
{
	struct pool *pool = connection->point ? &connections->io : &connections->explicit;

	pool->open += step;
	pool->most_open = MAX(pool->most_open, pool->open);
	if (!connection->point)
		return;
	connections->points[connection->point_index].open += step;
	connections->by_type[connection->point->type] += step;
	if (connection_consumes(connection))
		connections->output_millirate += step * millirate(connection->open.output.rpi_us);
}

/* A new owner makes good the timeout of the last, whichever way that one had connected. */
static void clear_timeouts(struct device *device, const struct point_config *point)
{
	const struct config_list *points = &device->config->points;

	for (size_t i = 0; device->connections.timed_out_points && i < points->count; i++) {
		const struct point_config *other = points->items[i];

		if (other == point ||
		    (point->type == POINT_OWNER && other->output == point->output))
			set_timed_out(&device->connections, i, false);
	}
}

struct connection *connections_add(struct device *device, const struct connection *granted)
{
	struct connections *connections = &device->connections;
	struct connection *connection =
		granted->point ? connections->io.first : connections->explicit.first;

	while (connection->is_open)
		connection++;

	struct connection_faults faults = { 0 };

	if (connection->point == granted->point &&
	    connection->peer.address == granted->peer.address)
		faults = connection->record.faults;
	*connection = *granted;
	connection->record.faults = faults;
	connection->is_open = true;
	connection->open.path = (struct reader){ 0 };
	connection->open.output.connection_id =
		make_output_id(device, connection_consumes(granted));
	LIST_INSERT_HEAD(&connections->live, connection, in_state);
	LIST_INSERT_HEAD(&connection->session->connections, connection, in_session);
	count(connections, connection, 1);

	if (connection->point) {
		clear_timeouts(device, connection->point);
	} else {
		size_t index = connection - connections->explicit.first;

		connection->explicit.reply = writer_over(
			connections->reply_memory + index * MAX_CIP_MESSAGE_SIZE,
			MIN(connection->open.input.size - IO_COUNT_SIZE, MAX_CIP_MESSAGE_SIZE));
		connection->explicit.expires_ns =
			connection->opened_ns + rt_first_timeout(connection->timeout_ns);
	}
	return connection;
}

static void remove_connection(struct device *device, struct connection *connection)
{
	struct connections *connections = &device->connections;

	connection->record.at_end = connection_traffic(device, connection);
	/* The consumer first: while it runs, its timeout can stop the stream with this number. */
	if (connection_consumes(connection))
		rt_stop_consumer(device->rt, connection - connections->all);
	if (connection->stream)
		stream_leave(device, connection->stream, connection->point->type);
	if (connection->session)
		LIST_REMOVE(connection, in_session);
	LIST_REMOVE(connection, in_state);
	count(connections, connection, -1);
	connection->is_open = false;
	connection->stream = NULL;
	connection->session = NULL;
}

static void remove_matching(struct device *device,
			    bool (*matches)(const struct connection *connection,
					    uintptr_t argument),
			    uintptr_t argument)
{
	for (struct connection *connection = LIST_FIRST(&device->connections.live), *next;
	     connection; connection = next) {
		next = LIST_NEXT(connection, in_state);
		if (matches(connection, argument))
			remove_connection(device, connection);
	}
}

static bool is_any(const struct connection *connection, uintptr_t unused)
{
	return true;
}

static bool reads_input(const struct connection *connection, uintptr_t instance)
{
	return connection->stream && connection->stream->instance == instance;
}

static bool is_on_stream(const struct connection *connection, uintptr_t stream)
{
	return (uintptr_t)connection->stream == stream;
}

static void drop_orphaned_listeners(struct device *device, uint32_t instance)
{
	if (!streams_have_sponsor(&device->connections.streams, instance))
		remove_matching(device, reads_input, instance);
}

void connection_close(struct device *device, struct connection *connection)
{
	struct stream_slot *stream = connection->stream;
	uint32_t instance = stream ? stream->instance : 0;

	remove_connection(device, connection);
	if (stream)
		drop_orphaned_listeners(device, instance);
}

void connections_close_all(struct device *device)
{
	remove_matching(device, is_any, 0);
}

void connections_close_input(struct device *device, uint32_t instance)
{
	remove_matching(device, reads_input, instance);
}

void connections_forget_session(struct device *device, struct session *session)
{
	struct connection *connection;

	while ((connection = LIST_FIRST(&session->connections))) {
		LIST_REMOVE(connection, in_session);
		connection->session = NULL;
		if (!connection->point)
			remove_connection(device, connection);
	}
}

static struct error describe_timeout(const struct device *device,
				     const struct connection *connection)
{
	struct error what;

	if (!connection->point)
		fail(&what, "on an explicit connection: no request for %s",
		     format_duration(connection->explicit.requests
					     ? connection->timeout_ns
					     : rt_first_timeout(connection->timeout_ns))
			     .text);
	else if (!connection_traffic(device, connection).received.packets)
		fail(&what,
		     "on connection '%s': none of its packets ever arrived; check that UDP port "
		     "2222 is open between the two, and the sizes it sends",
		     connection->point->item.label);
	else
		fail(&what,
		     "on connection '%s': no packet for %s; check the cable and the scanner, or "
		     "raise its RPI or timeout multiplier",
		     connection->point->item.label, format_duration(connection->timeout_ns).text);
	return what;
}

static void time_out(struct device *device, struct connection *connection, int64_t now)
{
	struct connections *connections = &device->connections;
	struct session *session = connection->session;
	struct error what = describe_timeout(device, connection);
	const struct cip_result result = { CIP_CONNECTION_FAILURE, 1, { CM_TIMED_OUT } };

	incidents_note(&device->incidents, INCIDENT_TIMEOUT, connection->peer.address, &result,
		       &what, now);
	connection_note_fault(connection, &result);
	connection->record.faults.timeouts++;
	connection->record.timed_out = true;
	connections->counts.timeouts++;
	if (connection->point)
		set_timed_out(connections, connection->point_index, true);
	connection_close(device, connection);

	/* A scanner that lost power never closes its side. */
	if (session && LIST_EMPTY(&session->connections))
		session->ending = true;
}

void connections_take_timeouts(struct device *device, int64_t now)
{
	struct connections *connections = &device->connections;
	struct rt_timeout timeout;

	while (rt_next_timeout(device->rt, &timeout)) {
		struct connection *connection = &connections->all[timeout.consumer];
		struct stream_slot *stopped = streams_stopped_by(&connections->streams, &timeout);
		uint32_t instance = stopped ? stopped->instance : 0;

		/* It may have been closed, and its place taken, while the news was on its way. */
		if (connection->is_open &&
		    connection->open.output.connection_id == timeout.connection_id)
			time_out(device, connection, now);
		if (stopped) {
			remove_matching(device, is_on_stream, (uintptr_t)stopped);
			drop_orphaned_listeners(device, instance);
		}
	}
}

void connections_expire(struct device *device, int64_t now)
{
	struct pool *pool = &device->connections.explicit;

	connections_take_timeouts(device, now);
	for (unsigned i = 0; pool->open && i < pool->capacity; i++)
		if (pool->first[i].is_open && now >= pool->first[i].explicit.expires_ns)
			time_out(device, &pool->first[i], now);
}
