#include "tools/enipscan/intervals.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/memory.h"
#include "base/text.h"

static const char full_bar[] = "########################################";

/* Where each band but the last ends, in thousandths of the nominal interval. */
static const int band_ends[INTERVAL_BANDS - 1] = {
	500, 900, 990, 999, 1001, 1010, 1100, 1500, 2500
};

static int64_t band_end_ns(const struct intervals *intervals, unsigned band)
{
	return intervals->nominal_ns * band_ends[band] / 1000;
}

/* Reservoir sampling: every interval so far has the same chance of being in the sample. */
static void add_to_sample(struct intervals *intervals, int64_t interval_ns)
{
	uint64_t slot = intervals->count;

	if (slot >= INTERVAL_SAMPLE_SIZE)
		slot = erand48(intervals->random_state) * (double)(slot + 1);
	if (slot < INTERVAL_SAMPLE_SIZE)
		intervals->sample[slot] = interval_ns;
}

void intervals_add(struct intervals *intervals, int64_t interval_ns)
{
	unsigned band = 0;

	while (band < ARRAY_SIZE(band_ends) && interval_ns >= band_end_ns(intervals, band))
		band++;
	intervals->bands[band]++;
	histogram_add(&intervals->errors, llabs(interval_ns - intervals->nominal_ns));
	add_to_sample(intervals, interval_ns);

	intervals->min_ns = intervals->count ? MIN(intervals->min_ns, interval_ns) : interval_ns;
	intervals->max_ns = MAX(intervals->max_ns, interval_ns);
	intervals->total_ns += interval_ns;
	intervals->count++;
}

static int compare_times(const void *first, const void *second)
{
	const int64_t *a = first, *b = second;

	return (*a > *b) - (*a < *b);
}

static int64_t median_of(const struct intervals *intervals)
{
	size_t count = MIN(intervals->count, INTERVAL_SAMPLE_SIZE);

	if (!count)
		return 0;

	int64_t *sorted = allocate(count, sizeof(*sorted));

	memcpy(sorted, intervals->sample, count * sizeof(*sorted));
	qsort(sorted, count, sizeof(*sorted), compare_times);

	int64_t median_ns = sorted[count / 2];

	free(sorted);
	return median_ns;
}

static int64_t mean_of(const struct intervals *intervals)
{
	return intervals->count ? intervals->total_ns / (int64_t)intervals->count : 0;
}

static void print_bands(const struct intervals *intervals)
{
	uint64_t tallest = 1;

	for (unsigned band = 0; band < INTERVAL_BANDS; band++)
		tallest = MAX(tallest, intervals->bands[band]);

	for (unsigned band = 0; band < INTERVAL_BANDS; band++) {
		uint64_t count = intervals->bands[band];
		int64_t start_ns = band ? band_end_ns(intervals, band - 1) : 0;

		/* Rounded up, so that a single outlier shows. */
		int width = (count * strlen(full_bar) + tallest - 1) / tallest;

		printf("  from %10s %10" PRIu64 " |%.*s\n", format_duration(start_ns).text, count,
		       width, full_bar);
	}
}

void intervals_print(const struct intervals *intervals)
{
	const struct histogram *errors = &intervals->errors;

	if (!intervals->count)
		return;
	printf("Input intervals: min %s, median %s, mean %s, max %s\n",
	       format_rough_duration(intervals->min_ns).text,
	       format_rough_duration(median_of(intervals)).text,
	       format_rough_duration(mean_of(intervals)).text,
	       format_rough_duration(intervals->max_ns).text);
	print_bands(intervals);
	printf("Error from %s: p50 %s, p99 %s, max %s\n",
	       format_duration(intervals->nominal_ns).text,
	       format_rough_duration(histogram_quantile(errors, 0.5)).text,
	       format_rough_duration(histogram_quantile(errors, 0.99)).text,
	       format_rough_duration(counter_get(&errors->max_ns)).text);
}

void intervals_to_json(const struct intervals *intervals, json_t *object)
{
	const struct histogram *errors = &intervals->errors;

	json_object_set_new(object, "interval_us",
			    json_pack("{s:f, s:f, s:f, s:f}", "min", in_us(intervals->min_ns),
				      "p50", in_us(median_of(intervals)), "max",
				      in_us(intervals->max_ns), "mean", in_us(mean_of(intervals))));
	json_object_set_new(object, "error_us",
			    json_pack("{s:f, s:f, s:f}", "p50",
				      in_us(histogram_quantile(errors, 0.5)), "p99",
				      in_us(histogram_quantile(errors, 0.99)), "max",
				      in_us(counter_get(&errors->max_ns))));
}
