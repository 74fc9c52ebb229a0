/* What is in use, and the counters. */
#include "daemon/objects/identity.h"
#include "daemon/report/requests.h"
#include "daemon/report/snapshot.h"

enum {
	FIRST_LIMIT_NS = 1 << 10,
	LAST_LIMIT_NS = 1 << 24,
};

enum {
	MINOR_FAULTS = 3 << 8,
	MAJOR_RECOVERABLE_FAULT = 1 << 10,
	MAJOR_UNRECOVERABLE_FAULT = 1 << 11,
};

static json_t *report_assemblies(struct device *device, int64_t now)
{
	json_t *list = json_array();

	for (size_t i = 0; i < device->config->assemblies.count; i++) {
		const struct assembly_config *assembly = device->config->assemblies.items[i];
		json_t *entry = describe_assembly(assembly);
		struct snapshot snapshot;

		snapshot_take(&snapshot, device, assembly, now);
		put_freshness(entry, &snapshot, now);
		json_array_append_new(list, entry);
	}
	return list;
}

static json_t *report_packets(const struct daemon *daemon, const struct rt_totals *totals)
{
	struct port *xdp_port = daemon->io_path->xdp_port;
	json_t *packets = json_object();

	put_number(packets, "sent", totals->sent);
	put_number(packets, "send_errors", totals->send_errors);
	put_number(packets, "missed_slots", totals->missed_slots);
	put_number(packets, "received", totals->received);
	put_number(packets, "rejected", totals->rejected);
	put_number(packets, "filtered", totals->filtered);
	put_number(packets, "kernel_drops", xdp_port ? xdp_port_kernel_drops(xdp_port) : 0);
	return packets;
}

/*
 * A bucket for each power of two, with the samples that fit no earlier one; the last has no limit.
 * The sum is as exact as the histogram.
 */
static void put_buckets(json_t *lateness, const struct histogram *histogram)
{
	json_t *buckets = json_array();
	int64_t limit_ns = FIRST_LIMIT_NS, count = 0;
	double sum_ns = 0;

	for (unsigned i = 0; i < HISTOGRAM_BUCKETS; i++) {
		uint64_t samples = counter_get(&histogram->buckets[i]);
		int64_t start_ns = i ? histogram_bucket_limit(i - 1) + 1 : 0;

		if (start_ns == limit_ns && limit_ns <= LAST_LIMIT_NS) {
			json_array_append_new(buckets, json_pack("{so sI}", "below",
								 in_units(limit_ns, NS_PER_US),
								 "count", (json_int_t)count));
			limit_ns *= 2;
			count = 0;
		}
		count += samples;
		sum_ns += (double)samples * (start_ns + histogram_bucket_limit(i)) / 2;
	}
	json_array_append_new(buckets, json_pack("{sn sI}", "below", "count", (json_int_t)count));
	put(lateness, "buckets", buckets);
	put(lateness, "sum", json_real(sum_ns / NS_PER_US));
}

static json_t *report_lateness(const struct histogram *histogram)
{
	json_t *lateness = json_object();

	put_number(lateness, "count", counter_get(&histogram->count));
	put(lateness, "p50", in_units(histogram_quantile(histogram, 0.5), NS_PER_US));
	put(lateness, "p99", in_units(histogram_quantile(histogram, 0.99), NS_PER_US));
	put(lateness, "max", in_units(counter_get(&histogram->max_ns), NS_PER_US));
	put_buckets(lateness, histogram);
	return lateness;
}

static json_t *report_xdp(const struct xdp_report *xdp)
{
	return json_pack("{ss sb si}", "mode", xdp->native ? "native" : "generic", "zero_copy",
			 xdp->zero_copy, "queues", xdp->queues);
}

static json_t *light(const char *colour, bool flashing, const char *meaning)
{
	return json_pack("{ss sb ss}", "colour", colour, "flashing", flashing, "meaning", meaning);
}

/* The two indicators that an EtherNet/IP device has on its front. */
static json_t *module_light(uint16_t status_word)
{
	if (status_word & MAJOR_UNRECOVERABLE_FAULT)
		return light("red", false, "unrecoverable fault");
	if (status_word & MAJOR_RECOVERABLE_FAULT)
		return light("red", true, "major fault");
	if (status_word & MINOR_FAULTS)
		return light("red", true, "minor fault");
	return light("green", false, "operational");
}

static json_t *network_light(const struct device *device)
{
	if (!device->host->link.has_carrier)
		return light("off", false, "no link");
	if (device->host->addressing.has_given_up)
		return light("red", false, "address conflict");
	if (!device->host->link.address.address)
		return light("off", false, "no IP address");
	if (device->connections.timed_out_points)
		return light("red", true, "a connection has timed out");
	if (!connections_open(&device->connections))
		return light("green", true, "waiting for a scanner");
	return light("green", false, "connected");
}

json_t *report_status(struct daemon *daemon, const json_t *arguments, int64_t now)
{
	struct device *device = daemon->device;
	const struct link *link = &device->host->link;
	struct rt_totals totals = rt_totals(daemon->rt);
	json_t *status = json_object();

	put_text(status, "version", ENIPD_VERSION);
	put_text(status, "product_name", device->config->identity.product_name);
	put_text(status, "interface", link->name);
	put_text(status, "mac", format_mac(link->mac).text);
	put_address(status, "address", link->address.address);
	put(status, "link_up", json_boolean(link->has_carrier));
	put_text(status, "io_path", device->host->has_xdp ? "xdp" : "udp");
	put(status, "xdp", device->host->has_xdp ? report_xdp(&daemon->io_path->xdp) : NULL);
	put_optional(status, "cpu", daemon->scheduling.granted.cpu);
	put_number(status, "priority", daemon->scheduling.granted.priority);
	put(status, "memory_locked", json_boolean(daemon->scheduling.memory_locked));
	put(status, "uptime_s", in_units(now - device->started_ns, NS_PER_S));
	put_number(status, "status_word", identity_of(device).status);
	put(status, "module_status", module_light(identity_of(device).status));
	put(status, "network_status", network_light(device));
	put_number(status, "sessions", device->sessions.registered);
	put_number(status, "io_connections", device->connections.io.open);
	put_number(status, "explicit_connections", device->connections.explicit.open);
	put_number(status, "packet_rate", connections_packet_rate(&device->connections));
	put_number(status, "packet_rate_limit", connections_packet_rate_limit(device));
	put_number(status, "load_percent", totals.load_percent);
	put(status, "packets", report_packets(daemon, &totals));
	put(status, "lateness_us", report_lateness(totals.lateness));
	put(status, "assemblies", report_assemblies(device, now));
	return status;
}
