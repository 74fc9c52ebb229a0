/* The open connections, and the latest refusals and timeouts. */
#include "daemon/report/requests.h"
#include "image/state_names.h"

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

/* The Connection Manager's attributes, so they wrap at 65536. */
static json_t *report_counts(const struct connection_counts *counts)
{
	return json_pack("{si si si}", "open_requests", counts->open_requests, "open_refusals",
			 (uint16_t)(counts->open_format_rejects + counts->open_resource_rejects +
				    counts->open_other_rejects),
			 "timeouts", counts->timeouts);
}

json_t *report_connections(struct daemon *daemon, const json_t *arguments, int64_t now)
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
	return json_pack("{so so so}", "connections", connections, "incidents", incidents, "counts",
			 report_counts(&table->counts));
}
