/* IO Connection Diagnostic, class 0x352. An instance outlasts its connection, until the next. */
#include "daemon/objects/diagnostics.h"

enum {
	STATE_NONE = 0,
	STATE_ESTABLISHED = 3,
	STATE_TIMED_OUT = 4,

	PRODUCTION_STOPPED = 1 << 0,
	CONSUMPTION_STOPPED = 1 << 1,
	IDLE = 1 << 2,
};

static uint32_t instance_limit(const struct request *request)
{
	return request->device->connections.io.most_open;
}

static void *find_instance(const struct request *request, uint32_t instance)
{
	return &request->device->connections.io.first[instance - 1];
}

static uint16_t output_status(const struct request *request)
{
	const struct connection *connection = request->instance;

	if (!connection->is_open)
		return CONSUMPTION_STOPPED;
	if (!connection_consumes(connection))
		return 0;

	enum enipd_state state = rt_consumer_state(request->device->rt, request->path.instance - 1);

	if (state == ENIPD_IDLE)
		return IDLE;
	return state == ENIPD_RUN ? 0 : CONSUMPTION_STOPPED;
}

static void get_communication(const struct request *request)
{
	const struct connection *connection = request->instance;
	const struct connection_record *record = &connection->record;
	uint16_t closed_state = record->timed_out ? STATE_TIMED_OUT : STATE_NONE;
	struct writer *w = request->reply;

	write_io_counts(w, connection_traffic(request->device, connection), record->baseline);
	write_le16(w, record->faults.timeouts);
	write_le16(w, record->faults.refusals);
	write_le16(w, connection->is_open ? STATE_ESTABLISHED : closed_state);
	write_le16(w, record->faults.last_status);
	write_le16(w, record->faults.last_extended_status);
	write_le16(w, connection->is_open ? 0 : PRODUCTION_STOPPED);
	write_le16(w, output_status(request));
}

static void clear_communication(struct request *request)
{
	struct connection *connection = request->instance;

	connection->record.baseline = connection_traffic(request->device, connection);
	connection->record.faults = (struct connection_faults){ 0 };
}

static void get_connection(const struct request *request)
{
	const struct connection *connection = request->instance;
	const struct forward_open *open = &connection->open;
	struct endpoint destination = connection->record.destination;
	struct writer *w = request->reply;

	write_le32(w, open->input.connection_id);
	write_le32(w, open->output.connection_id);
	/* The interval that is asked for is the one in use. */
	write_le32(w, open->input.rpi_us);
	write_le32(w, open->input.rpi_us);
	write_le32(w, open->output.rpi_us);
	write_le32(w, open->output.rpi_us);
	write_le32(w, direction_parameters(&open->input, open->large));
	write_le32(w, direction_parameters(&open->output, open->large));
	write_le32(w, request->device->host->link.address.address);
	write_le16(w, IO_PORT);
	write_le32(w, connection->peer.address);
	write_le16(w, destination.port);
	write_le32(w, open->input.type == TYPE_MULTICAST ? destination.address : 0);
	write_le32(w, 0); /* outputs are never multicast */
	write_le16(w, PROTOCOL_ETHERNET_IP);
}

static const struct attribute attributes[] = {
	{ 1, get_communication, .clear = clear_communication },
	{ 2, .get = get_connection },
};

const struct object_class io_diagnostics_class = {
	.id = CIP_CLASS_IO_DIAGNOSTICS,
	.revision = 1,
	.find_instance = find_instance,
	.instance_limit = instance_limit,
	.instance_count = instance_limit,
	.attributes = { ROWS(attributes) },
	.has_get_all = true,
	.class_get_all = { 1, 2 },
};
