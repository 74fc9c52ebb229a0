/*
 * Sending. Cyclic streams of one interval share a batch, which has one deadline and leaves in one
 * system call. A triggered stream is a batch of its own.
 */
#pragma once

#include <sys/queue.h>

#include "rt/deadlines.h"
#include "rt/rt.h"

struct stream {
	struct stream_spec spec;
	struct flow flow;
	struct batch *batch; /* NULL while stopped */
	TAILQ_ENTRY(stream) in_batch;
	LIST_ENTRY(stream) in_triggered;
	uint32_t sequence;
	uint16_t count;
	uint64_t sent_mark; /* the input's writes or changes, as of the last packet */
	bool sent_run;
	int64_t inhibited_until_ns;
	struct counter sent;
	atomic_uint starts_waiting; /* while any do, the counters are an earlier connection's */
};

struct batch {
	struct deadline deadline;
	int64_t interval_ns;
	bool cyclic;
	unsigned size;
	TAILQ_HEAD(, stream) streams;
	LIST_ENTRY(batch) link;
};

struct producers {
	struct port *socket_port, *xdp_port;
	struct stream *streams;
	struct batch *batches;
	LIST_HEAD(, batch) used_batches, free_batches;
	LIST_HEAD(, stream) triggered;
	struct deadlines deadlines;
	struct counter sent, missed_slots;
	struct histogram lateness;
};

void producers_init(struct producers *producers, unsigned capacity, struct port *socket_port,
		    struct port *xdp_port);
void producers_release(struct producers *producers);

/* The first packet goes at once. */
void producers_start(struct producers *producers, struct stream *stream,
		     const struct stream_spec *spec, int64_t now);
void producers_stop(struct producers *producers, struct stream *stream);
void stream_set_route(struct stream *stream, const struct udp_route *route);

/* Sends the most urgent batch that is due, if any, so that receiving gets its turn too. */
void producers_step(struct producers *producers, int64_t now);
