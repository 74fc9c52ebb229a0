/* Receiving: which packets count, what they do to the outputs, and the watchdogs. */
#pragma once

#include "rt/deadlines.h"
#include "rt/rt.h"

struct consumer {
	struct consumer_spec spec;
	struct deadline watchdog;
	uint32_t sequence;
	uint16_t count;
	bool excused;	      /* since its last packet */
	struct counter state; /* an enum enipd_state */
	struct counter received, rejected;
	atomic_uint starts_waiting; /* while any do, the counters are an earlier connection's */
};

struct consumers {
	struct consumer *all;
	struct consumer **by_id;
	uint32_t id_mask;
	struct deadlines watchdogs;
	struct counter received, rejected;
};

void consumers_init(struct consumers *consumers, unsigned capacity);
void consumers_release(struct consumers *consumers);

void consumers_start(struct consumers *consumers, struct consumer *consumer,
		     const struct consumer_spec *spec, int64_t now);

/* Leaves the outputs in their safe state, with this reason. */
void consumers_stop(struct consumers *consumers, struct consumer *consumer,
		    enum enipd_state reason);

void consumers_take(struct consumers *consumers, const struct received *received, int64_t now);

/* A consumer whose watchdog has run out, or NULL. */
struct consumer *consumers_overdue(const struct consumers *consumers, int64_t now);

/*
 * Until lost_until_ns the kernel may have dropped packets for want of room, so the silence counts
 * from there. Only once, or a flood would keep a dead connection open. The outputs are safe
 * meanwhile. False if it is still overdue.
 */
bool consumers_excuse(struct consumers *consumers, struct consumer *consumer, int64_t lost_until_ns,
		      int64_t now);
