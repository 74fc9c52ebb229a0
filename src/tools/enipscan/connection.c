#include "tools/enipscan/connection.h"

#include <sys/random.h>

#include "wire/io_packet.h"

enum {
	ORIGINATOR_VENDOR_ID = 0xfffe, /* no real vendor's */
	MAX_PATH_SIZE = 2 * UINT8_MAX,
	MAX_FORWARD_OPEN_SIZE = 40 + MAX_PATH_SIZE,
	EXPLICIT_RPI_US = 2000000,
	EXPLICIT_MULTIPLIER = 1,
};

static const struct cip_path connection_manager = { CIP_CLASS_CONNECTION_MANAGER, .instance = 1 };

struct connection_request explicit_connection_request(uint16_t size)
{
	struct direction each_way = {
		.rpi_us = EXPLICIT_RPI_US, .type = TYPE_UNICAST, .variable = true, .size = size
	};

	return (struct connection_request){
		.open = { .multiplier = EXPLICIT_MULTIPLIER,
			  .output = each_way,
			  .input = each_way,
			  .server = true,
			  .trigger = TRIGGER_APPLICATION,
			  .transport_class = 3 },
		.path = { .applications = { { CIP_CLASS_MESSAGE_ROUTER, 1 } },
			  .application_count = 1 },
	};
}

static uint32_t random_number(void)
{
	uint32_t number;

	return getrandom(&number, sizeof(number), 0) == sizeof(number) ? number : clock_now();
}

/* As PLCs write them: the assemblies that carry I/O are connection points, and come last. */
static void write_applications(struct writer *w, const struct connection_request *request)
{
	const struct connection_path *path = &request->path;
	unsigned directions =
		(request->open.output.type != TYPE_NULL) + (request->open.input.type != TYPE_NULL);

	for (unsigned i = 0; i < path->application_count; i++) {
		struct application_path application = path->applications[i];
		bool is_point = application.class_id == CIP_CLASS_ASSEMBLY &&
				i + directions >= path->application_count;

		if (i == 0 || application.class_id != path->applications[i - 1].class_id)
			segment_write_logical(w, SEGMENT_CLASS, application.class_id);
		segment_write_logical(w, is_point ? SEGMENT_POINT : SEGMENT_INSTANCE,
				      application.instance);
	}
}

static void write_open(struct writer *w, const struct connection_request *request)
{
	const struct connection_path *path = &request->path;
	struct forward_open open = request->open;
	uint8_t bytes[MAX_PATH_SIZE];
	struct writer segments = writer_over(bytes, sizeof(bytes));

	if (path->has_key)
		segment_write_key(&segments, &path->key);
	if (path->has_inhibit)
		segment_write_inhibit(&segments, path->inhibit_us);
	write_applications(&segments, request);
	if (path->data.left)
		segment_write_data(&segments, path->data.next, path->data.left);

	open.path = reader_of_written(&segments);
	forward_open_write(w, &open);
	w->failed |= segments.failed;
}

/* Random numbers keep this connection apart from those of other and earlier runs. */
static void complete_open(struct forward_open *open)
{
	open->triad = (struct triad){ random_number(), ORIGINATOR_VENDOR_ID, random_number() };
	open->large |= MAX(open->output.size, open->input.size) > FORWARD_OPEN_MAX_SIZE;
	if (open->input.type == TYPE_UNICAST)
		open->input.connection_id = random_number();
}

static bool take_destinations(struct connection *connection, uint32_t device,
			      const struct cpf_sockaddrs *sockaddrs, struct failure *failure)
{
	struct endpoint group = sockaddrs->input.endpoint;

	connection->output_destination =
		(struct endpoint){ device, sockaddrs->output.endpoint.port ?: IO_PORT };
	if (connection->request.open.input.type != TYPE_MULTICAST)
		return true;
	if (!IN_MULTICAST(group.address))
		return fail(&failure->error,
			    "the device accepted multicast but named no group; use unicast");
	connection->group = (struct endpoint){ group.address, group.port ?: IO_PORT };
	return true;
}

static bool take_reply(struct connection *connection, uint32_t device,
		       struct transaction *transaction, struct failure *failure)
{
	const struct forward_open *open = &connection->request.open;
	struct forward_open_reply *granted = &connection->granted;

	if (!forward_open_reply_read(&transaction->reply.data, granted) ||
	    (open->output.type != TYPE_NULL && !granted->output_api_us) ||
	    (open->input.type != TYPE_NULL && !granted->input_api_us))
		return fail_malformed(failure, "Forward_Open");
	return take_destinations(connection, device, &transaction->reply_sockaddrs, failure);
}

bool connection_open(struct connection *connection, struct session *session,
		     const struct connection_request *request, struct failure *failure)
{
	uint8_t bytes[MAX_FORWARD_OPEN_SIZE];
	struct writer w = writer_over(bytes, sizeof(bytes));
	struct failure ignored;

	*connection = (struct connection){ .request = *request };
	complete_open(&connection->request.open);
	write_open(&w, &connection->request);
	if (w.failed)
		return fail_usage(failure,
				  "the connection path is over %d bytes; "
				  "give less configuration data",
				  MAX_PATH_SIZE);

	struct transaction transaction = {
		.name = "the connection",
		.request = { connection->request.open.large ? CIP_LARGE_FORWARD_OPEN
							    : CIP_FORWARD_OPEN,
			     connection_manager, reader_of_written(&w) },
		.addressing.sockaddrs.input = { .present = request->input_port != 0,
						.endpoint.port = request->input_port },
	};

	if (!session_transact(session, &transaction, failure))
		return false;
	if (take_reply(connection, session->target.device.address, &transaction, failure))
		return true;
	connection_close(connection, session, &ignored);
	return false;
}

bool connection_close(const struct connection *connection, struct session *session,
		      struct failure *failure)
{
	uint8_t path_bytes[MAX_PATH_SIZE], bytes[MAX_FORWARD_OPEN_SIZE];
	struct writer path = writer_over(path_bytes, sizeof(path_bytes));
	struct writer w = writer_over(bytes, sizeof(bytes));
	struct target target = session->target;

	write_applications(&path, &connection->request);
	forward_close_write(&w, connection->request.open.triad, reader_of_written(&path));

	struct transaction transaction = {
		.name = "Forward_Close",
		.request = { CIP_FORWARD_CLOSE, connection_manager, reader_of_written(&w) },
	};

	if (session_transact(session, &transaction, failure))
		return true;

	/* Only Class 0 and 1 connections outlive their session. */
	if (failure->refusal.status != CIP_OK || connection->request.open.transport_class > 1)
		return false;
	target.source = session->local_address; /* no other address may close it */
	session_close(session);
	return session_open(session, &target, failure) &&
	       session_transact(session, &transaction, failure);
}

bool connection_transact(struct connection *connection, struct session *session,
			 struct transaction *transaction, struct failure *failure)
{
	transaction->addressing = (struct cpf_message){
		.connected = true,
		.connection_id = connection->granted.output_id,
		.count = ++connection->count,
	};
	return session_transact(session, transaction, failure);
}
