/*
 * The real-time thread, as the daemon thread sees it.
 *
 * It runs streams, which send an input assembly, and consumers, which take in one connection's
 * packets and watch for silence. The daemon numbers both, from 0 to the capacity. Orders go
 * there and timeouts come back through rings; the two threads share no lock.
 */
#pragma once

#include "base/histogram.h"
#include "image/image.h"
#include "rt/port.h"
#include "wire/forward_open.h"
#include "wire/io_packet.h"

enum {
	RT_NO_STREAM = -1
};

struct stream_spec {
	uint32_t connection_id;
	uint32_t token;		/* tells this use of the stream's number from the next */
	struct assembly *input; /* NULL for a heartbeat */
	uint16_t data_size;
	struct io_format format;
	enum trigger trigger;
	bool silent_when_overdue;
	int64_t interval_ns, inhibit_ns;
	struct udp_route route;
};

struct consumer_spec {
	uint32_t connection_id; /* unique among the live ones in the bits of rt_id_mask */
	uint32_t peer;
	struct assembly *output; /* NULL for a heartbeat */
	uint16_t data_size;
	bool variable;
	struct io_format format;
	int64_t timeout_ns;
	int dependent_stream; /* stops with a timeout; or RT_NO_STREAM */
};

struct rt_timeout {
	unsigned consumer;
	uint32_t connection_id;
	int stopped_stream;
	uint32_t stream_token;
};

struct rt_traffic {
	uint64_t packets, errors;
};

struct rt_totals {
	uint64_t sent, send_errors, missed_slots;
	uint64_t received, rejected;
	uint64_t filtered;     /* those among the rejected that XDP kept from the thread */
	unsigned load_percent; /* of one CPU lately, spinning left out */
	const struct histogram *lateness;
};

struct rt_scheduling {
	int cpu;
	int priority;	/* 0 for an ordinary thread */
	bool busy_poll; /* looks for packets instead of sleeping, as far as throttling allows */
};

struct rt;

/* Until the first packet, a connection gets at least this long. */
int64_t rt_first_timeout(int64_t timeout_ns);

/* The bits of a connection ID by which a table for this capacity finds it. */
uint32_t rt_id_mask(unsigned capacity);

/* xdp_port may be NULL. The image and the ports stay the caller's. NULL if out of descriptors. */
struct rt *rt_create(unsigned capacity, struct image *image, struct port *socket_port,
		     struct port *xdp_port);
void rt_destroy(struct rt *rt);

/*
 * Starts the thread. Whatever it cannot have of the scheduling is set to -1 or 0 there, with the
 * reason in the warning for it.
 */
bool rt_start(struct rt *rt, struct rt_scheduling *scheduling, struct error *cpu_warning,
	      struct error *priority_warning, struct error *error);
void rt_stop_thread(struct rt *rt);

/* Only while the thread is stopped and no consumer is left. The counts carry on. */
void rt_use_xdp_port(struct rt *rt, struct port *xdp_port);

/* One round of the thread's work, for the thread or a simulation. True if more is waiting. */
bool rt_step(struct rt *rt, int64_t now, bool read_socket);
int64_t rt_next_deadline(const struct rt *rt);

/*
 * Whether the rings have room to start this many streams and consumers, or change as many routes,
 * and still stop all that could then be running. So a stop never has to wait.
 */
bool rt_has_room(struct rt *rt, unsigned orders);

/* Orders take effect after rt_commit. Stopping what has stopped does no harm. */
void rt_start_stream(struct rt *rt, unsigned stream, const struct stream_spec *spec);
void rt_route_stream(struct rt *rt, unsigned stream, const struct udp_route *route);
void rt_stop_stream(struct rt *rt, unsigned stream);
void rt_start_consumer(struct rt *rt, unsigned consumer, const struct consumer_spec *spec);
void rt_stop_consumer(struct rt *rt, unsigned consumer);

bool rt_has_orders(struct rt *rt);
void rt_commit(struct rt *rt);

/* Commits only the orders for consumers, which then apply to any packet that arrives later. */
void rt_commit_consumers(struct rt *rt);

/* Commits and waits, briefly, until every order is carried out. False if the thread is stuck. */
bool rt_settle(struct rt *rt, int64_t now);

/* Readable while timeouts may be waiting; the caller empties it. */
int rt_timeout_bell(const struct rt *rt);
bool rt_next_timeout(struct rt *rt, struct rt_timeout *timeout);

/*
 * Whether the thread could keep up with this many packets a second, by what its work has cost
 * lately. Until that shows otherwise, it could.
 */
bool rt_can_carry(const struct rt *rt, uint64_t sent, uint64_t received);

struct rt_totals rt_totals(const struct rt *rt);

/* Since the latest order to start, whether or not the thread has seen that yet. */
struct rt_traffic rt_stream_traffic(const struct rt *rt, unsigned stream);
struct rt_traffic rt_consumer_traffic(const struct rt *rt, unsigned consumer);

/* ENIPD_RUN, ENIPD_IDLE, or ENIPD_NOT_CONNECTED until the first packet. */
enum enipd_state rt_consumer_state(const struct rt *rt, unsigned consumer);
