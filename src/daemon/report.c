#include "daemon/report.h"

#include <jansson.h>

#include "base/clock.h"
#include "base/memory.h"
#include "daemon/daemon.h"

#include "daemon/objects/identity.h"
#include "image/state_names.h"

static void put(json_t *object, const char *key, json_t *value)
{
	json_object_set_new(object, key, value ? value : json_null());
}

static void put_number(json_t *object, const char *key, int64_t number)
{
	put(object, key, json_integer(number));
}

/* A negative number stands for none. */
static void put_optional(json_t *object, const char *key, int64_t number)
{
	put(object, key, number < 0 ? NULL : json_integer(number));
}

static void put_text(json_t *object, const char *key, const char *text)
{
	put(object, key, text ? json_string(text) : NULL);
}

static void put_address(json_t *object, const char *key, uint32_t address)
{
	put(object, key, address ? json_string(format_address(address).text) : NULL);
}

static json_t *in_units(int64_t ns, int64_t unit_ns)
{
	return json_real((double)ns / unit_ns);
}

static const char *assembly_state(struct device *device, const struct assembly_spec *spec,
				  const struct stamp *stamp, int64_t now)
{
	static const char *const health_names[] = { "unwritten", "live", "abandoned", "overdue" };

	if (spec->direction == ASSEMBLY_INPUT)
		return health_names[assembly_check_writer(image_find(device->image, spec->instance),
							  now)];
	return state_name(now < stamp->expires_ns ? stamp->state : ENIPD_TIMED_OUT);
}

static json_t *report_assemblies(struct device *device, int64_t now)
{
	json_t *list = json_array();

	for (size_t i = 0; i < device->config->assemblies.count; i++) {
		const struct assembly_config *assembly = device->config->assemblies.items[i];
		const struct assembly_spec *spec = &assembly->spec;
		uint8_t data[ENIPD_MAX_ASSEMBLY_SIZE];
		struct stamp stamp = assembly_read(image_find(device->image, spec->instance), data);
		json_t *entry = json_object();

		put_number(entry, "instance", spec->instance);
		put_text(entry, "direction", direction_name(spec->direction));
		put_number(entry, "size", spec->size);
		put_text(entry, "state", assembly_state(device, spec, &stamp, now));
		put_number(entry, "updates", stamp.updates);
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
	put_number(packets, "kernel_drops", xdp_port ? xdp_port_kernel_drops(xdp_port) : 0);
	return packets;
}

static json_t *report_lateness(const struct histogram *histogram)
{
	json_t *lateness = json_object();

	put_number(lateness, "count", counter_get(&histogram->count));
	put(lateness, "p50", in_units(histogram_quantile(histogram, 0.5), NS_PER_US));
	put(lateness, "p99", in_units(histogram_quantile(histogram, 0.99), NS_PER_US));
	put(lateness, "max", in_units(counter_get(&histogram->max_ns), NS_PER_US));
	return lateness;
}

static json_t *report_xdp(const struct xdp_report *xdp)
{
	return json_pack("{ss sb si}", "mode", xdp->native ? "native" : "generic", "zero_copy",
			 xdp->zero_copy, "queues", xdp->queues);
}

static json_t *report_status(struct daemon *daemon, int64_t now)
{
	struct device *device = daemon->device;
	const struct link *link = &device->host->link;
	struct rt_totals totals = rt_totals(daemon->rt);
	json_t *status = json_object();

	put_text(status, "version", ENIPD_VERSION);
	put_text(status, "product_name", device->config->identity.product_name);
	put_text(status, "interface", link->name);
	put_address(status, "address", link->address.address);
	put(status, "link_up", json_boolean(link->has_carrier));
	put_text(status, "io_path", device->host->has_xdp ? "xdp" : "udp");
	put(status, "xdp", device->host->has_xdp ? report_xdp(&daemon->io_path->xdp) : NULL);
	put_optional(status, "cpu", daemon->scheduling.granted.cpu);
	put_number(status, "priority", daemon->scheduling.granted.priority);
	put(status, "memory_locked", json_boolean(daemon->scheduling.memory_locked));
	put(status, "uptime_s", in_units(now - device->started_ns, NS_PER_S));
	put_number(status, "status_word", identity_of(device).status);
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

static const char *connection_state(const struct device *device,
				    const struct connection *connection)
{
	if (!connection_consumes(connection))
		return "open";

	enum enipd_state state =
		rt_consumer_state(device->rt, connection - device->connections.all);

	return state == ENIPD_NOT_CONNECTED ? "waiting" : state_name(state);
}

static json_t *report_connection(const struct device *device, const struct connection *connection,
				 int64_t now)
{
	static const char *const triggers[] = { "cyclic", "change-of-state", "application" };
	const struct point_config *point = connection->point;
	const struct stream_slot *stream = connection->stream;
	const struct forward_open *open = &connection->open;
	struct connection_traffic traffic = connection_traffic(device, connection);
	bool has_output = open->output.type != TYPE_NULL;
	json_t *entry = json_object();

	put_text(entry, "type", point ? point_type_name(point->type) : "explicit");
	put_text(entry, "name", point ? point->item.label : NULL);
	put_address(entry, "peer", connection->peer.address);
	put_text(entry, "state", connection_state(device, connection));
	put_optional(entry, "output", point && has_output ? point_output_instance(point) : -1);
	put_optional(entry, "input", stream ? (int64_t)stream->instance : -1);
	put_optional(entry, "output_rpi_us", has_output ? (int64_t)open->output.rpi_us : -1);
	put_optional(entry, "input_rpi_us", stream ? (int64_t)open->input.rpi_us : -1);
	put_optional(entry, "timeout_us", has_output ? connection->timeout_ns / NS_PER_US : -1);
	put_text(entry, "trigger", stream ? triggers[open->trigger] : NULL);
	put_address(entry, "multicast_group",
		    stream && open->input.type == TYPE_MULTICAST
			    ? stream->spec.route.destination.address
			    : 0);
	put_number(entry, "output_id", open->output.connection_id);
	put_number(entry, "input_id", open->input.connection_id);
	put_number(entry, "sent", traffic.sent.packets);
	put_number(entry, "received", traffic.received.packets);
	put(entry, "age_s", in_units(now - connection->opened_ns, NS_PER_S));
	return entry;
}

static json_t *report_incident(const struct incident *incident, int64_t now)
{
	json_t *entry = json_object();

	put_text(entry, "kind", incident->kind == INCIDENT_REFUSAL ? "refusal" : "timeout");
	put_address(entry, "peer", incident->peer);
	put_number(entry, "status", incident->status);
	put_number(entry, "extended_status", incident->extended_status);
	put_text(entry, "text", incident->what.text);
	put_number(entry, "repeats", incident->repeats);
	put(entry, "age_s", in_units(now - incident->latest_ns, NS_PER_S));
	return entry;
}

static json_t *report_connections(struct daemon *daemon, int64_t now)
{
	const struct device *device = daemon->device;
	const struct connections *table = &device->connections;
	json_t *connections = json_array(), *incidents = json_array();

	for (unsigned i = 0; i < table->io.capacity + table->explicit.capacity; i++)
		if (table->all[i].is_open)
			json_array_append_new(connections,
					      report_connection(device, &table->all[i], now));
	for (unsigned i = 0; i < device->incidents.count; i++)
		json_array_append_new(incidents,
				      report_incident(&device->incidents.latest[i], now));
	return json_pack("{so so}", "connections", connections, "incidents", incidents);
}

static json_t *report_eds(struct daemon *daemon, int64_t now)
{
	const struct eds_file *file = &daemon->device->eds->text;

	return json_pack("{ss ss%}", "name", file->name, "text", file->data, file->size);
}

char *report_answer(void *context, const char *request)
{
	static const struct {
		const char *name;
		json_t *(*report)(struct daemon *daemon, int64_t now);
	} reports[] = {
		{ "status", report_status },
		{ "connections", report_connections },
		{ "eds", report_eds },
	};
	json_t *answer = NULL;

	for (size_t i = 0; i < ARRAY_SIZE(reports); i++)
		if (!strcmp(request, reports[i].name))
			answer = reports[i].report(context, clock_now());
	if (!answer)
		answer = json_pack(
			"{ss}", "error",
			"enipd does not know this request; use the enipctl of its release");

	char *text = json_dumps(answer, JSON_COMPACT | JSON_REAL_PRECISION(12));

	json_decref(answer);
	return text ? text : duplicate_text("{\"error\":\"enipd is out of memory\"}");
}
