/* One step of the real-time work, and the rings between it and the daemon thread. */
#include "rt/engine.h"

#include <assert.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/clock.h"
#include "bpf/steer.h"

enum {
	ORDERS_PER_STEP = 8,
	LOAD_MARGIN_PERCENT = 3,
	TELLING_LOAD_PERCENT = 80,
	MAX_DRAIN_ROUNDS = 256, /* more than any ring holds, yet an end under a flood */
	RING_BACKLOG = 6,	/* fewer reads than the smallest ring holds */
	SOCKET_BACKLOG = 2,	/* the same for a socket buffer at the kernel's default limit */
	SETTLE_POLL_US = 20,
	SETTLE_POLLS = 5000,
};

struct order {
	enum {
		START_STREAM,
		ROUTE_STREAM,
		STOP_STREAM,
		START_CONSUMER,
		STOP_CONSUMER
	} verb;
	unsigned number;
	union {
		struct stream_spec stream;
		struct udp_route route;
		struct consumer_spec consumer;
	};
};

/* A port may have served another engine. */
static void restart_counts(struct port *port)
{
	if (!port)
		return;
	counter_set(&port->send_errors, 0);
	counter_set(&port->bad_frames, 0);
	if (port->filter.dropped)
		*port->filter.dropped = 0;
}

struct rt *rt_create(unsigned capacity, struct image *image, struct port *socket_port,
		     struct port *xdp_port)
{
	assert(rt_id_mask(capacity) < STEER_CONNECTIONS);

	int timeout_bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);

	if (timeout_bell < 0)
		return NULL;

	struct rt *rt = allocate_for_real_time(1, sizeof(*rt));

	rt->capacity = capacity;
	rt->image = image;
	rt->share_percent = 100;
	rt->socket_port = socket_port;
	rt->xdp_port = xdp_port;
	rt->timeout_bell = timeout_bell;
	rt->expected_ids = allocate_for_real_time(capacity, sizeof(*rt->expected_ids));
	restart_counts(socket_port);
	restart_counts(xdp_port);
	producers_init(&rt->producers, capacity, socket_port, xdp_port);
	consumers_init(&rt->consumers, capacity);
	ring_init(&rt->stream_orders, 2 * capacity + 256, sizeof(struct order));
	ring_init(&rt->consumer_orders, 2 * capacity + 256, sizeof(struct order));
	/* The daemon takes every timeout out before it starts another consumer. */
	ring_init(&rt->timeouts, 2 * capacity, sizeof(struct rt_timeout));
	return rt;
}

void rt_destroy(struct rt *rt)
{
	if (!rt)
		return;
	rt_stop_thread(rt);
	ring_release(&rt->stream_orders);
	ring_release(&rt->consumer_orders);
	ring_release(&rt->timeouts);
	producers_release(&rt->producers);
	consumers_release(&rt->consumers);
	close(rt->timeout_bell);
	free(rt->expected_ids);
	free(rt);
}

static uint64_t filtered_by(const struct port *port)
{
	return port->filter.dropped ? *port->filter.dropped : 0;
}

void rt_use_xdp_port(struct rt *rt, struct port *xdp_port)
{
	assert(!rt->started);
	if (rt->xdp_port) {
		rt->former_ports.send_errors += counter_get(&rt->xdp_port->send_errors);
		rt->former_ports.bad_frames += counter_get(&rt->xdp_port->bad_frames);
		rt->former_ports.filtered += filtered_by(rt->xdp_port);
	}
	rt->xdp_port = rt->producers.xdp_port = xdp_port;
}

static void carry_out(struct rt *rt, const struct order *order)
{
	struct stream *stream = &rt->producers.streams[order->number];
	struct consumer *consumer = &rt->consumers.all[order->number];

	switch (order->verb) {
	case START_STREAM:
		producers_start(&rt->producers, stream, &order->stream, rt->now);
		atomic_fetch_sub(&stream->starts_waiting, 1);
		break;
	case ROUTE_STREAM:
		stream_set_route(stream, &order->route);
		break;
	case STOP_STREAM:
		producers_stop(&rt->producers, stream);
		break;
	case START_CONSUMER:
		consumers_start(&rt->consumers, consumer, &order->consumer, rt->now);
		atomic_fetch_sub(&consumer->starts_waiting, 1);
		break;
	case STOP_CONSUMER:
		consumers_stop(&rt->consumers, consumer, ENIPD_NOT_CONNECTED);
		break;
	}
}

/* A few at a time, so that a crowd of new connections cannot delay the running ones. */
static bool obey(struct rt *rt, struct ring *orders)
{
	const struct order *order;

	for (int i = 0; i < ORDERS_PER_STEP && (order = ring_peek(orders)); i++) {
		carry_out(rt, order);
		ring_finish(orders);
	}
	return ring_peek(orders);
}

static void take_packet(void *context, const struct received *packet)
{
	struct rt *rt = context;

	/* This may be the first packet of a connection that was opened since the step began. */
	while (obey(rt, &rt->consumer_orders))
		;
	consumers_take(&rt->consumers, packet, rt->now);
}

static bool receive(struct rt *rt, struct port *port)
{
	if (!port)
		return false;

	bool more = port->operations->receive(port, rt->now, take_packet, rt);
	unsigned full_backlog = port == rt->xdp_port ? RING_BACKLOG : SOCKET_BACKLOG;

	port->backlog = more ? MIN(port->backlog + 1, full_backlog) : 0;
	if (port->backlog == full_backlog) {
		rt->overflowed = true;
		rt->overflowed_until_ns = rt->now;
	}
	return more;
}

static void time_out(struct rt *rt, struct consumer *consumer)
{
	struct rt_timeout *timeout = ring_stage(&rt->timeouts);
	int stream = consumer->spec.dependent_stream;

	assert(timeout);
	*timeout = (struct rt_timeout){ .consumer = consumer - rt->consumers.all,
					.connection_id = consumer->spec.connection_id,
					.stopped_stream = stream };
	consumers_stop(&rt->consumers, consumer, ENIPD_TIMED_OUT);
	if (stream != RT_NO_STREAM) {
		timeout->stream_token = rt->producers.streams[stream].spec.token;
		producers_stop(&rt->producers, &rt->producers.streams[stream]);
	}
}

static void judge_watchdogs(struct rt *rt)
{
	struct consumer *consumer;

	if (!consumers_overdue(&rt->consumers, rt->now))
		return;

	/* A stall of ours is not the scanner's silence: first read all that has arrived. */
	for (int i = 0; i < MAX_DRAIN_ROUNDS && receive(rt, rt->xdp_port); i++)
		;
	for (int i = 0; i < MAX_DRAIN_ROUNDS && receive(rt, rt->socket_port); i++)
		;

	/* A consumer's stop may still be waiting, though this step gave its stream a new use. */
	while (obey(rt, &rt->consumer_orders))
		;
	while ((consumer = consumers_overdue(&rt->consumers, rt->now)))
		if (!consumers_excuse(&rt->consumers, consumer, rt->overflowed_until_ns, rt->now))
			time_out(rt, consumer);
	if (ring_has_staged(&rt->timeouts)) {
		ring_commit(&rt->timeouts);
		eventfd_write(rt->timeout_bell, 1);
	}
}

bool rt_step(struct rt *rt, int64_t now, bool read_socket)
{
	rt->now = now;
	/* The stall that filled the port may have come after the last step had read the clock. */
	if (rt->overflowed)
		rt->overflowed_until_ns = now;
	rt->overflowed = false;
	producers_step(&rt->producers, now);

	/* In this order: a consumer that was told to stop must not time out on a new stream. */
	bool more = obey(rt, &rt->consumer_orders) || obey(rt, &rt->stream_orders);

	more |= receive(rt, rt->xdp_port);
	more |= read_socket && receive(rt, rt->socket_port);
	judge_watchdogs(rt);
	image_heartbeat(rt->image, now);
	image_notify(rt->image);
	return more || rt->overflowed;
}

int64_t rt_next_deadline(const struct rt *rt)
{
	return MIN(deadlines_earliest(&rt->producers.deadlines),
		   deadlines_earliest(&rt->consumers.watchdogs));
}

bool rt_has_room(struct rt *rt, unsigned orders)
{
	return MIN(ring_room(&rt->stream_orders), ring_room(&rt->consumer_orders)) >=
	       orders + rt->capacity;
}

static struct order *give_order(struct rt *rt, int verb, unsigned number)
{
	bool for_consumer = verb == START_CONSUMER || verb == STOP_CONSUMER;
	struct order *order = ring_stage(for_consumer ? &rt->consumer_orders : &rt->stream_orders);

	assert(order && number < rt->capacity);
	order->verb = verb;
	order->number = number;
	return order;
}

void rt_start_stream(struct rt *rt, unsigned stream, const struct stream_spec *spec)
{
	give_order(rt, START_STREAM, stream)->stream = *spec;
	atomic_fetch_add(&rt->producers.streams[stream].starts_waiting, 1);
}

void rt_route_stream(struct rt *rt, unsigned stream, const struct udp_route *route)
{
	give_order(rt, ROUTE_STREAM, stream)->route = *route;
}

void rt_stop_stream(struct rt *rt, unsigned stream)
{
	give_order(rt, STOP_STREAM, stream);
}

/* Here and not in the thread, so that the entry is there before the scanner has its reply. */
static void expect_packets(struct rt *rt, unsigned consumer, uint32_t id, uint32_t peer)
{
	volatile __u64 *table = rt->xdp_port ? rt->xdp_port->filter.connections : NULL;

	if (!table)
		return;
	if (rt->expected_ids[consumer])
		table[rt->expected_ids[consumer] % STEER_CONNECTIONS] = 0;
	if (id)
		table[id % STEER_CONNECTIONS] = steer_connection(id, peer);
	rt->expected_ids[consumer] = id;
}

void rt_start_consumer(struct rt *rt, unsigned consumer, const struct consumer_spec *spec)
{
	expect_packets(rt, consumer, spec->connection_id, spec->peer);
	give_order(rt, START_CONSUMER, consumer)->consumer = *spec;
	atomic_fetch_add(&rt->consumers.all[consumer].starts_waiting, 1);
}

void rt_stop_consumer(struct rt *rt, unsigned consumer)
{
	expect_packets(rt, consumer, 0, 0);
	give_order(rt, STOP_CONSUMER, consumer);
}

bool rt_has_orders(struct rt *rt)
{
	return ring_has_staged(&rt->stream_orders) || ring_has_staged(&rt->consumer_orders);
}

static void commit(struct rt *rt, struct ring *orders)
{
	if (!ring_has_staged(orders))
		return;
	ring_commit(orders);
	eventfd_write(image_producer_bell(rt->image), 1);
}

void rt_commit_consumers(struct rt *rt)
{
	commit(rt, &rt->consumer_orders);
}

void rt_commit(struct rt *rt)
{
	rt_commit_consumers(rt);
	commit(rt, &rt->stream_orders);
}

static bool is_drained(struct ring *orders)
{
	return ring_room(orders) == orders->capacity;
}

bool rt_settle(struct rt *rt, int64_t now)
{
	rt_commit(rt);
	for (int i = 0; i < SETTLE_POLLS; i++) {
		if (is_drained(&rt->stream_orders) && is_drained(&rt->consumer_orders))
			return true;
		if (rt->started)
			usleep(SETTLE_POLL_US);
		else
			rt_step(rt, now, false);
	}
	return false;
}

int rt_timeout_bell(const struct rt *rt)
{
	return rt->timeout_bell;
}

bool rt_next_timeout(struct rt *rt, struct rt_timeout *timeout)
{
	const struct rt_timeout *next = ring_peek(&rt->timeouts);

	if (!next)
		return false;
	*timeout = *next;
	ring_finish(&rt->timeouts);
	return true;
}

bool rt_can_carry(const struct rt *rt, uint64_t sent, uint64_t received)
{
	uint64_t most_percent = MAX(rt->share_percent - LOAD_MARGIN_PERCENT, 1);
	uint64_t lately = counter_get(&rt->packet_rate), load = counter_get(&rt->load_percent);
	/* Taking a packet in costs a fraction of sending one. */
	uint64_t work_ns = (sent + received / 4) * counter_get(&rt->frame_cost_ns);

	/* This knows at once, when many connections are opened in a row. */
	if (work_ns * 100 > most_percent * NS_PER_S)
		return false;
	/* This holds where nothing is sent in batches. Under a light load, waking is most of it. */
	return load < TELLING_LOAD_PERCENT || load * (sent + received) <= most_percent * lately;
}

struct rt_totals rt_totals(const struct rt *rt)
{
	struct rt_totals totals = {
		.sent = counter_get(&rt->producers.sent),
		.send_errors =
			counter_get(&rt->socket_port->send_errors) + rt->former_ports.send_errors,
		.missed_slots = counter_get(&rt->producers.missed_slots),
		.received = counter_get(&rt->consumers.received),
		.rejected = counter_get(&rt->consumers.rejected) + rt->former_ports.bad_frames,
		.filtered = rt->former_ports.filtered,
		.load_percent = counter_get(&rt->load_percent),
		.lateness = &rt->producers.lateness,
	};

	if (rt->xdp_port) {
		totals.send_errors += counter_get(&rt->xdp_port->send_errors);
		totals.filtered += filtered_by(rt->xdp_port);
		totals.rejected += counter_get(&rt->xdp_port->bad_frames);
	}
	totals.rejected += totals.filtered;
	return totals;
}

struct rt_traffic rt_stream_traffic(const struct rt *rt, unsigned stream)
{
	const struct stream *counted = &rt->producers.streams[stream];

	if (atomic_load(&counted->starts_waiting))
		return (struct rt_traffic){ 0 };
	return (struct rt_traffic){ counter_get(&counted->sent),
				    counter_get(&counted->flow.errors) };
}

struct rt_traffic rt_consumer_traffic(const struct rt *rt, unsigned consumer)
{
	const struct consumer *counted = &rt->consumers.all[consumer];

	if (atomic_load(&counted->starts_waiting))
		return (struct rt_traffic){ 0 };
	return (struct rt_traffic){ counter_get(&counted->received),
				    counter_get(&counted->rejected) };
}

enum enipd_state rt_consumer_state(const struct rt *rt, unsigned consumer)
{
	const struct consumer *asked = &rt->consumers.all[consumer];

	if (atomic_load(&asked->starts_waiting))
		return ENIPD_NOT_CONNECTED;
	return counter_get(&asked->state);
}
