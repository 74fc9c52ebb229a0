/*
 * A histogram of durations with 16 buckets per power of two, so that any value is known to
 * within 6 %. One thread adds; any thread may read.
 */
#pragma once

#include "base/counter.h"

enum {
	HISTOGRAM_STEP_BITS = 4,
	HISTOGRAM_BUCKETS = 34 << HISTOGRAM_STEP_BITS, /* up to 137 s */
};

struct histogram {
	struct counter count, max_ns;
	struct counter buckets[HISTOGRAM_BUCKETS];
};

/* Negative durations count as zero. */
void histogram_add(struct histogram *histogram, int64_t ns);

/* The largest duration that falls in this bucket. */
int64_t histogram_bucket_limit(unsigned bucket);

/* A duration that at least this fraction of the samples did not exceed; 0 if there are none. */
int64_t histogram_quantile(const struct histogram *histogram, double fraction);
