/* enipctl metrics */
#include "tools/enipctl/metrics.h"

#include <string.h>

#define SECONDS_PER_US 1e-6

struct metric {
	const char *name; /* a counter if it ends in _total, else a gauge */
	const char *help;
	const char *key;
	double scale;
};

/* The name of a label, and the member that holds its value. */
struct label {
	const char *name, *key;
};

/* clang-format off */
static const struct metric status_metrics[] = {
	{ "uptime_seconds", "Time since the start or the last Reset.", "uptime_s", 1 },
	{ "link_up", "Whether the interface has a carrier.", "link_up", 1 },
	{ "status_word", "The status attribute of the Identity object.", "status_word", 1 },
	{ "realtime_priority", "SCHED_FIFO priority of the real-time thread, or 0.", "priority", 1 },
	{ "realtime_load_ratio", "Share of one CPU that it works.", "load_percent", 0.01 },
	{ "memory_locked", "Whether memory is locked.", "memory_locked", 1 },
	{ "sessions", "Registered sessions.", "sessions", 1 },
	{ "io_connections", "Open I/O connections.", "io_connections", 1 },
	{ "explicit_connections", "Open Class 3 connections.", "explicit_connections", 1 },
	{ "granted_packets_per_second", "I/O packet rate granted.", "packet_rate", 1 },
	{ "limit_packets_per_second", "The most that will be granted.", "packet_rate_limit", 1 },
};

static const struct metric packet_metrics[] = {
	{ "sent_packets_total", "I/O packets sent.", "sent", 1 },
	{ "send_errors_total", "I/O packets that could not be sent.", "send_errors", 1 },
	{ "missed_slots_total", "Send slots skipped because they had passed.", "missed_slots", 1 },
	{ "received_packets_total", "I/O packets taken in.", "received", 1 },
	{ "rejected_packets_total", "I/O packets discarded.", "rejected", 1 },
	{ "filtered_packets_total", "Rejected packets that XDP discarded.", "filtered", 1 },
	{ "kernel_drops_total", "I/O packets that the kernel dropped.", "kernel_drops", 1 },
};

static const struct metric lateness_metrics[] = {
	{ "send_lateness_max_seconds", "The latest that a packet has left.", "max", SECONDS_PER_US },
};

static const struct metric assembly_metrics[] = {
	{ "assembly_live", "Whether the assembly's data is live.", "live", 1 },
	{ "assembly_updates_total", "New versions of the assembly.", "updates", 1 },
};

static const struct metric connection_metrics[] = {
	{ "connection_sent_packets_total", "Packets sent on a connection.", "sent", 1 },
	{ "connection_received_packets_total", "Packets received on a connection.", "received", 1 },
	{ "connection_age_seconds", "Time since the connection opened.", "age_s", 1 },
};

static const struct metric event_metrics[] = {
	{ "open_requests_total", "Forward_Open requests.", "open_requests", 1 },
	{ "open_refusals_total", "Forward_Open requests refused.", "open_refusals", 1 },
	{ "connection_timeouts_total", "Connections that timed out.", "timeouts", 1 },
};

static const struct label no_labels[] = { { 0 } };
static const struct label info_labels[] = {
	{ "version", "version" }, { "product_name", "product_name" },
	{ "interface", "interface" }, { "io_path", "io_path" }, { 0 }
};
static const struct label assembly_labels[] = {
	{ "assembly", "instance" }, { "direction", "direction" }, { 0 }
};
static const struct label connection_labels[] = {
	{ "name", "name" }, { "type", "type" }, { "peer", "peer" }, { "id", "output_id" }, { 0 }
};
/* clang-format on */

static void write_family(FILE *out, const char *name, const char *type, const char *help)
{
	fprintf(out, "# HELP enipd_%s %s\n# TYPE enipd_%s %s\n", name, help, name, type);
}

static void write_label_value(FILE *out, const json_t *value)
{
	if (json_is_integer(value))
		fprintf(out, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
	for (const char *next = json_string_value(value); next && *next; next++) {
		if (strchr("\\\"\n", *next))
			fputc('\\', out);
		fputc(*next == '\n' ? 'n' : *next, out);
	}
}

static void write_sample(FILE *out, const char *name, const struct label *labels,
			 const json_t *object, double value)
{
	fprintf(out, "enipd_%s", name);
	for (const struct label *label = labels; label->name; label++) {
		fprintf(out, "%c%s=\"", label == labels ? '{' : ',', label->name);
		write_label_value(out, json_object_get(object, label->key));
		fputs(label[1].name ? "\"" : "\"}", out);
	}
	fprintf(out, " %.15g\n", value);
}

static void write_metric(FILE *out, const struct metric *metric, const struct label *labels,
			 const json_t *object)
{
	write_sample(out, metric->name, labels, object,
		     is_true_at(object, metric->key)
			     ? 1
			     : metric->scale * number_at(object, metric->key));
}

/* source is an object, or an array of objects that the labels tell apart. */
static void write_metrics(FILE *out, const struct metric *metrics, size_t count,
			  const struct label *labels, const json_t *source)
{
	for (const struct metric *metric = metrics; metric < metrics + count; metric++) {
		write_family(out, metric->name,
			     strstr(metric->name, "_total") ? "counter" : "gauge", metric->help);
		if (json_is_object(source))
			write_metric(out, metric, labels, source);
		for (size_t i = 0; i < json_array_size(source); i++)
			write_metric(out, metric, labels, json_array_get(source, i));
	}
}

static void write_lateness(FILE *out, const json_t *lateness)
{
	const json_t *bucket;
	double count = 0;
	size_t index;

	write_family(out, "send_lateness_seconds", "histogram",
		     "How long after its deadline a packet was sent.");
	json_array_foreach(json_object_get(lateness, "buckets"), index, bucket) {
		count += number_at(bucket, "count");
		fputs("enipd_send_lateness_seconds_bucket{le=\"", out);
		if (has_value_at(bucket, "below"))
			fprintf(out, "%.9g", number_at(bucket, "below") * SECONDS_PER_US);
		else
			fputs("+Inf", out);
		fprintf(out, "\"} %.0f\n", count);
	}
	write_sample(out, "send_lateness_seconds_sum", no_labels, NULL,
		     number_at(lateness, "sum") * SECONDS_PER_US);
	write_sample(out, "send_lateness_seconds_count", no_labels, NULL, count);
	write_metrics(out, lateness_metrics, ARRAY_SIZE(lateness_metrics), no_labels, lateness);
}

void metrics_write(FILE *out, const json_t *status, const json_t *connections)
{
	write_family(out, "up", "gauge", "Whether enipd answers.");
	write_sample(out, "up", no_labels, NULL, status && connections);
	if (!status || !connections)
		return;
	write_family(out, "info", "gauge", "What is running.");
	write_sample(out, "info", info_labels, status, 1);
	write_metrics(out, status_metrics, ARRAY_SIZE(status_metrics), no_labels, status);
	write_metrics(out, packet_metrics, ARRAY_SIZE(packet_metrics), no_labels,
		      json_object_get(status, "packets"));
	write_metrics(out, event_metrics, ARRAY_SIZE(event_metrics), no_labels,
		      json_object_get(connections, "counts"));
	write_lateness(out, json_object_get(status, "lateness_us"));
	write_metrics(out, assembly_metrics, ARRAY_SIZE(assembly_metrics), assembly_labels,
		      json_object_get(status, "assemblies"));
	write_metrics(out, connection_metrics, ARRAY_SIZE(connection_metrics), connection_labels,
		      json_object_get(connections, "connections"));
}

static enum exit_status run(struct invocation *call)
{
	json_t *status = NULL, *connections = NULL;

	if (call->json)
		fail(&call->error, "metrics has no JSON form; use 'enipctl status --json'");
	if (call->json || !expect_no_arguments(call))
		return EXIT_USAGE;

	enum exit_status result = ask_daemon(call, "status", &status);

	if (result == EXIT_DONE)
		result = ask_daemon(call, "connections", &connections);
	metrics_write(stdout, status, connections);
	json_decref(status);
	json_decref(connections);
	return result;
}

const struct command metrics_command = {
	.name = "metrics",
	.summary = "print the counters in Prometheus's text format",
	.run = run,
	.synopsis = "",
	.help = "Without a daemon it prints enipd_up 0 and exits with status 3.\n\n"
		"Example:\n"
		"  enipctl metrics | grep missed_slots\n",
};
