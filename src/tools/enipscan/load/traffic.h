/* The thread that sends the outputs of every connection of a load and measures their inputs. */
#pragma once

#include <pthread.h>

#include "base/histogram.h"
#include "tools/enipscan/load/link.h"

enum {
	TRAFFIC_ID_BITS = 12,
	TRAFFIC_ECHO_SLOTS = 4096
};

struct channel {
	struct connection connection;
	struct flow flow;
	uint32_t sent, sequence;
	int64_t heard_ns; /* of the last input, or else when the connection opened */
	bool has_input, timed_out;
	bool dropped_by_device; /* set by the caller, who learns it when closing */
};

/* Of the measured time alone. */
struct traffic_totals {
	uint64_t received, lost, sent;
	struct histogram errors, round_trips;
};

struct traffic {
	const struct load_plan *plan;
	struct link *link;
	pthread_t thread;
	bool started;

	/* The caller fills a channel's connection and then counts it here. */
	_Atomic unsigned open_count;
	_Atomic int64_t measure_from_ns, measure_until_ns;
	atomic_bool stopping;

	/* The thread's own until it has stopped. */
	struct channel channels[LOAD_MAX_CONNECTIONS];
	struct channel *by_input_id[1 << TRAFFIC_ID_BITS];
	unsigned adopted_count, next_batch;
	int64_t round_start_ns;
	int64_t sent_at_ns[TRAFFIC_ECHO_SLOTS];
	uint32_t last_echo;
	struct traffic_totals totals;
};

/* The traffic must be all zeros. */
bool traffic_start(struct traffic *traffic, const struct load_plan *plan, struct link *link,
		   struct error *error);

/* Harmless on traffic that never started. */
void traffic_stop(struct traffic *traffic);

int64_t traffic_cpu_ns(const struct traffic *traffic);

/* After the stop: the connections that the device dropped, or whose inputs timed out. */
unsigned traffic_count_timeouts(const struct traffic *traffic);
