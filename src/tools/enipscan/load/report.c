#include "tools/enipscan/load/report.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/text.h"
#include "tools/enipscan/output.h"

#define ENOUGH_OUTPUTS 0.995
#define SATURATED_CPU 0.9

#define GAIN(result, meter) ((result)->after.meter - (result)->before.meter)

struct limit {
	const char *name, *explanation;
	bool reached;
};

struct limits {
	struct limit each[3];
};

static double seconds_of(const struct load_result *result)
{
	return (double)MAX(GAIN(result, time_ns), 1) / NS_PER_S;
}

/* Packets are counted by their timestamps, over exactly the time that was planned. */
static double io_seconds_of(const struct load_result *result)
{
	const struct traffic *traffic = result->traffic;

	return (double)MAX(traffic->measure_until_ns - traffic->measure_from_ns, 1) / NS_PER_S;
}

static double cpu_share(const struct load_result *result, int64_t cpu_ns)
{
	return (double)cpu_ns / NS_PER_S / seconds_of(result);
}

/* By the interval that was asked for, so that granting a longer one does not count as success. */
static double packets_due(const struct load_result *result, const struct io_side *side)
{
	return result->plan->connections * io_seconds_of(result) * NS_PER_S / side->rpi_ns;
}

static double delivered(const struct load_result *result)
{
	const struct traffic_totals *totals = &result->traffic->totals;

	if (result->plan->round_trip)
		return (double)counter_get(&totals->round_trips.count) / MAX(totals->sent, 1);
	return totals->received / packets_due(result, &result->plan->io.input);
}

static struct limits limits_of(const struct load_result *result)
{
	const struct load_plan *plan = result->plan;
	/* Where the measured time begins and ends can cost each connection one packet. */
	double due = packets_due(result, &plan->io.output) - plan->connections;
	bool behind = !plan->passive && result->traffic->totals.sent < due * ENOUGH_OUTPUTS;
	int64_t traffic_ns = GAIN(result, traffic_cpu_ns);
	int64_t others_ns = GAIN(result, process_cpu_ns) - traffic_ns;

	return (struct limits){ {
		{ "receiving", "inputs arrived and found its buffers full",
		  GAIN(result, drops) > 0 },
		{ "sending", "it did not send all the outputs that were due", behind },
		{ "cpu", "one of its threads had no time to spare",
		  cpu_share(result, MAX(traffic_ns, others_ns)) > SATURATED_CPU },
	} };
}

static void print_quantiles(const char *title, const struct histogram *histogram)
{
	if (counter_get(&histogram->count))
		printf("%s: p50 %s, p99 %s, p99.9 %s, max %s\n", title,
		       format_rough_duration(histogram_quantile(histogram, 0.5)).text,
		       format_rough_duration(histogram_quantile(histogram, 0.99)).text,
		       format_rough_duration(histogram_quantile(histogram, 0.999)).text,
		       format_rough_duration(counter_get(&histogram->max_ns)).text);
}

static void print_io(const struct load_result *result)
{
	const struct traffic_totals *totals = &result->traffic->totals;
	const struct load_plan *plan = result->plan;

	printf("Connections: %d at %s, through %s; %u timed out\n", (int)plan->connections,
	       format_duration(plan->io.input.rpi_ns).text,
	       result->used_xdp ? "AF_XDP" : "a UDP socket", result->timed_out);
	printf("Packets: %" PRIu64 " sent, %" PRIu64 " received, %" PRIu64
	       " lost; %.2f %% delivered\n",
	       totals->sent, totals->received, totals->lost, 100 * delivered(result));
	if (plan->round_trip)
		print_quantiles("Round trip", &totals->round_trips);
	else
		print_quantiles("Interval error", &totals->errors);
}

void load_report_text(const struct load_result *result)
{
	struct limits limits = limits_of(result);

	printf("Measured for %s\n", format_rough_duration(GAIN(result, time_ns)).text);
	if (result->plan->connections)
		print_io(result);
	if (result->plan->sessions) {
		printf("Sessions: %d, with %.0f requests answered a second; %" PRIu64 " refused\n",
		       (int)result->plan->sessions, result->flood->answered / seconds_of(result),
		       result->flood->refused);
		print_quantiles("Time to answer", &result->flood->latencies);
	}
	if (result->plan->churn_per_second)
		printf("Churn: %" PRIu64 " connections opened and closed; %" PRIu64 " refused\n",
		       GAIN(result, churn_cycles), GAIN(result, churn_refusals));
	for (size_t i = 0; i < ARRAY_SIZE(limits.each); i++)
		if (limits.each[i].reached)
			printf("enipscan itself was a limit: %s\n", limits.each[i].explanation);
}

static json_t *distribution_to_json(const struct histogram *histogram)
{
	if (!counter_get(&histogram->count))
		return json_null();

	json_t *buckets = json_array();

	for (unsigned i = 0; i < HISTOGRAM_BUCKETS; i++) {
		json_int_t count = counter_get(&histogram->buckets[i]);

		if (count)
			json_array_append_new(
				buckets,
				json_pack("[f, I]", in_us(histogram_bucket_limit(i)), count));
	}
	return json_pack("{s:f, s:f, s:f, s:f, s:o}", "p50",
			 in_us(histogram_quantile(histogram, 0.5)), "p99",
			 in_us(histogram_quantile(histogram, 0.99)), "p999",
			 in_us(histogram_quantile(histogram, 0.999)), "max",
			 in_us(counter_get(&histogram->max_ns)), "histogram", buckets);
}

static void put(json_t *object, const char *key, json_t *value)
{
	json_object_set_new(object, key, value);
}

static json_t *io_to_json(const struct load_result *result)
{
	const struct traffic_totals *totals = &result->traffic->totals;
	json_t *io = json_object();

	put(io, "connections", json_integer(result->plan->connections));
	put(io, "io_path", json_string(result->used_xdp ? "xdp" : "udp"));
	put(io, "input_api_us",
	    json_integer(result->traffic->channels[0].connection.granted.input_api_us));
	put(io, "sent", json_integer(totals->sent));
	put(io, "received", json_integer(totals->received));
	put(io, "per_second", json_real(totals->received / io_seconds_of(result)));
	put(io, "lost", json_integer(totals->lost));
	put(io, "delivered", json_real(delivered(result)));
	put(io, "timed_out", json_integer(result->timed_out));
	if (result->plan->round_trip)
		put(io, "round_trip_us", distribution_to_json(&totals->round_trips));
	else
		put(io, "error_us", distribution_to_json(&totals->errors));
	return io;
}

static json_t *explicit_to_json(const struct load_result *result)
{
	json_t *explicit = json_object();

	put(explicit, "sessions", json_integer(result->plan->sessions));
	put(explicit, "answered", json_integer(result->flood->answered));
	put(explicit, "refused", json_integer(result->flood->refused));
	put(explicit, "per_second", json_real(result->flood->answered / seconds_of(result)));
	put(explicit, "latency_us", distribution_to_json(&result->flood->latencies));
	return explicit;
}

static json_t *scanner_to_json(const struct load_result *result)
{
	struct limits limits = limits_of(result);
	json_t *reached = json_array();

	for (size_t i = 0; i < ARRAY_SIZE(limits.each); i++)
		if (limits.each[i].reached)
			json_array_append_new(reached, json_string(limits.each[i].name));
	return json_pack("{s:f, s:I, s:o}", "cpu", cpu_share(result, GAIN(result, process_cpu_ns)),
			 "dropped", (json_int_t)GAIN(result, drops), "limits", reached);
}

void load_report_json(const struct load_result *result)
{
	json_t *root = json_pack("{s:f}", "duration_s", seconds_of(result));

	if (result->plan->connections)
		put(root, "io", io_to_json(result));
	if (result->plan->sessions)
		put(root, "explicit", explicit_to_json(result));
	if (result->plan->churn_per_second)
		put(root, "churn",
		    json_pack("{s:I, s:I}", "cycles", (json_int_t)GAIN(result, churn_cycles),
			      "refused", (json_int_t)GAIN(result, churn_refusals)));
	put(root, "scanner", scanner_to_json(result));
	print_json(root);
}
