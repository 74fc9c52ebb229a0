/* EtherNet/IP Interface Diagnostic, class 0x350. */
#include "daemon/objects/diagnostics.h"

static void get_connections(const struct request *request)
{
	const struct connections *connections = &request->device->connections;
	const struct connection_counts *counts = &connections->counts;
	struct writer *w = request->reply;

	write_le16(w, connections->io.most_open);
	write_le16(w, connections->io.open);
	write_le16(w, connections->explicit.most_open);
	write_le16(w, connections->explicit.open);
	write_le16(w, counts->open_format_rejects + counts->open_resource_rejects +
			      counts->open_other_rejects);
	write_le16(w, counts->timeouts);
	write_le16(w, request->device->sessions.most_open);
	write_le16(w, request->device->sessions.open);
}

static struct connection_traffic io_totals(const struct request *request)
{
	struct rt_totals totals = rt_totals(request->device->rt);

	return (struct connection_traffic){ { totals.sent, totals.send_errors },
					    { totals.received, totals.rejected } };
}

static void get_io(const struct request *request)
{
	write_io_counts(request->reply, io_totals(request), request->device->objects.io_baseline);
}

static void clear_io(struct request *request)
{
	request->device->objects.io_baseline = io_totals(request);
}

static void get_messages(const struct request *request)
{
	for (int kind = TRAFFIC_CONNECTED; kind <= TRAFFIC_UNCONNECTED; kind++) {
		const struct traffic_counts *baseline =
			&request->device->objects.message_baselines[kind];
		struct traffic_counts total = traffic_total(request->device, kind);

		write_le32(request->reply, total.sent - baseline->sent);
		write_le32(request->reply, total.received - baseline->received);
	}
}

static void clear_messages(struct request *request)
{
	for (int kind = TRAFFIC_CONNECTED; kind <= TRAFFIC_UNCONNECTED; kind++)
		request->device->objects.message_baselines[kind] =
			traffic_total(request->device, kind);
}

static const struct attribute attributes[] = {
	{ 1, CONSTANT(2, PROTOCOL_ETHERNET_IP) },
	{ 2, .get = get_connections },
	{ 3, get_io, .clear = clear_io },
	{ 4, get_messages, .clear = clear_messages },
};

const struct object_class interface_diagnostics_class = {
	.id = CIP_CLASS_INTERFACE_DIAGNOSTICS,
	.revision = 1,
	.attributes = { ROWS(attributes) },
	.has_get_all = true,
	.class_get_all = { 1, 2 },
};
