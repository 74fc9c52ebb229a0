#include "base/histogram.h"

#include "base/util.h"

enum {
	STEPS = 1 << HISTOGRAM_STEP_BITS
};

static unsigned bucket_of(uint64_t ns)
{
	if (ns < STEPS)
		return ns;

	unsigned shift = 63 - __builtin_clzll(ns) - HISTOGRAM_STEP_BITS;

	return MIN(shift * STEPS + (ns >> shift), HISTOGRAM_BUCKETS - 1);
}

void histogram_add(struct histogram *histogram, int64_t ns)
{
	uint64_t value = MAX(ns, 0);

	counter_add(&histogram->buckets[bucket_of(value)], 1);
	counter_add(&histogram->count, 1);
	if (value > counter_get(&histogram->max_ns))
		counter_set(&histogram->max_ns, value);
}

int64_t histogram_bucket_limit(unsigned bucket)
{
	if (bucket < STEPS)
		return bucket;
	return ((int64_t)(bucket % STEPS + STEPS + 1) << (bucket / STEPS - 1)) - 1;
}

int64_t histogram_quantile(const struct histogram *histogram, double fraction)
{
	double wanted = fraction * (double)counter_get(&histogram->count);
	int64_t max_ns = counter_get(&histogram->max_ns);
	uint64_t seen = 0;

	for (unsigned i = 0; i < HISTOGRAM_BUCKETS - 1; i++) {
		seen += counter_get(&histogram->buckets[i]);
		if (seen > 0 && (double)seen >= wanted)
			return MIN(histogram_bucket_limit(i), max_ns);
	}
	return max_ns;
}
