/* Statistics of the time between packets, in memory that does not grow with the run. */
#pragma once

#include <jansson.h>

#include "base/histogram.h"

enum {
	INTERVAL_BANDS = 10,
	INTERVAL_SAMPLE_SIZE = 1 << 16
};

/* Starts as zeros, but for nominal_ns. */
struct intervals {
	int64_t nominal_ns;
	uint64_t count;
	int64_t min_ns, max_ns, total_ns;
	uint64_t bands[INTERVAL_BANDS];
	struct histogram errors; /* the distance from the nominal interval, early or late */

	/* A uniform sample for the median, which needs more precision than a histogram has. */
	int64_t sample[INTERVAL_SAMPLE_SIZE];
	unsigned short random_state[3];
};

void intervals_add(struct intervals *intervals, int64_t interval_ns);

/* The percentiles and a bar chart. */
void intervals_print(const struct intervals *intervals);

/* Sets interval_us and error_us. Without any interval, every figure is 0. */
void intervals_to_json(const struct intervals *intervals, json_t *object);
