/* The checks that every Forward_Open goes through, and the opening itself. */
#include "daemon/connections/attempt.h"

#include <stdarg.h>

#include "base/clock.h"
#include "daemon/objects/identity.h"

enum {
	EXPLICIT_CLASS = 3,
	MIN_EXPLICIT_SIZE = IO_COUNT_SIZE + CIP_REPLY_HEADER_SIZE,
};

bool refuse(struct attempt *attempt, enum cm_status status, const char *format, ...)
{
	va_list arguments;

	attempt->result = (struct cip_result){ CIP_CONNECTION_FAILURE, 1, { status } };
	va_start(arguments, format);
	vsnprintf(attempt->why.text, sizeof(attempt->why.text), format, arguments);
	va_end(arguments);
	return false;
}

bool with_expected_size(struct attempt *attempt, uint16_t size)
{
	attempt->result.extended[attempt->result.extended_count++] = size;
	return false;
}

bool check_opener(struct attempt *attempt, const struct connection *connection)
{
	if (connection->peer.address == attempt->session->peer.address)
		return true;
	attempt->result = (struct cip_result){ .status = CIP_NOT_PERMITTED };
	return fail(&attempt->why, "%s opened that connection, and nobody else may change it",
		    format_address(connection->peer.address).text);
}

static bool check_permission(struct attempt *attempt)
{
	bool changes = attempt->path.data.left || attempt->point->type == POINT_OWNER;

	if (!changes ||
	    config_allows_changes(attempt->device->config, attempt->session->peer.address))
		return true;
	attempt->result = (struct cip_result){ .status = CIP_NOT_PERMITTED };
	return fail(&attempt->why,
		    "it may not own outputs or send configuration data; add its address "
		    "to access.change, or connect as input only");
}

static bool check_path(struct attempt *attempt)
{
	struct connection_path *path = &attempt->path;
	enum cm_status status = connection_path_read(attempt->open.path, path);
	struct error difference;

	if (status == CM_NO_SUCH_PORT)
		return refuse(attempt, status,
			      "its path leads on to a port or slot, and we have none; address the "
			      "device itself");
	if (status)
		return refuse(attempt, status,
			      "its connection path is malformed or uses symbols; give assembly "
			      "instance numbers");
	status = path->has_key ? identity_check_key(attempt->device, &path->key, &difference)
			       : CM_OK;
	return !status ||
	       refuse(attempt, status, "%s; import our EDS, or switch keying off in the scanner",
		      difference.text);
}

static void apply_config_data(struct attempt *attempt)
{
	struct image *image = attempt->device->image;
	struct reader data = attempt->path.data;

	if (!data.left)
		return;
	attempt->device->objects.configured = true;
	assembly_publish(device_assembly(attempt->device, attempt->config_assembly), ENIPD_EXPLICIT,
			 data.next, data.left, attempt->now, TIME_NEVER);
	image_notify(image);
}

static bool names(const struct connection_path *path, enum cip_class class_id)
{
	return path->application_count == 1 && path->applications[0].class_id == class_id &&
	       path->applications[0].instance == 1;
}

/* With no data it is a ping. With data it configures, or reconfigures a running connection. */
static bool serve_null_request(struct attempt *attempt, struct connection *running)
{
	const struct connection_path *path = &attempt->path;

	if (!check_path(attempt))
		return false;
	if (!path->data.left)
		return (!running && names(path, CIP_CLASS_IDENTITY)) ||
		       refuse(attempt, CM_NULL_OPEN_UNSUPPORTED,
			      "both directions are null and it is neither a ping nor carries "
			      "configuration data; choose point-to-point or multicast");
	if (running && !check_opener(attempt, running))
		return false;
	if (!check_permission(attempt) || !match_config_assembly(attempt, path->applications[0]))
		return false;

	int32_t instance = attempt->config_assembly->item.number;

	if (running && (!running->point || running->point->config != instance))
		return refuse(
			attempt, CM_BAD_CONFIG_PATH,
			"the connection to reconfigure does not use assembly %d; name its own",
			instance);
	if (!admit_config_data(attempt, running))
		return false;
	if (running)
		running->held_config = instance;
	apply_config_data(attempt);
	return true;
}

static bool check_types(struct attempt *attempt)
{
	const struct forward_open *open = &attempt->open;
	bool is_explicit = open->transport_class == EXPLICIT_CLASS;

	if (open->output.type != TYPE_UNICAST && (is_explicit || open->output.type != TYPE_NULL))
		return refuse(attempt, CM_BAD_OUTPUT_TYPE,
			      "outputs (O->T) must be point-to-point; change that in the scanner");
	if (open->input.type == TYPE_RESERVED || (is_explicit && open->input.type != TYPE_UNICAST))
		return refuse(attempt, CM_BAD_INPUT_TYPE,
			      "inputs (T->O) must be point-to-point%s; change that in the scanner",
			      is_explicit ? "" : " or multicast");
	if (open->output.redundant_owner && open->output.type != TYPE_NULL)
		return refuse(attempt, CM_REDUNDANT_OWNER,
			      "it asks to be a redundant owner; use an exclusive owner");
	return true;
}

static bool check_transport(struct attempt *attempt)
{
	const struct forward_open *open = &attempt->open;

	if (open->multiplier > MAX_TIMEOUT_MULTIPLIER)
		return refuse(attempt, CM_BAD_MULTIPLIER,
			      "its timeout multiplier has code %u; use 0 to 7, for x4 to x512",
			      open->multiplier);
	if (open->transport_class > EXPLICIT_CLASS || open->trigger > TRIGGER_APPLICATION)
		return refuse(
			attempt, CM_BAD_CLASS_AND_TRIGGER,
			"transport class %u with trigger %u does not exist; use Class 1, cyclic",
			open->transport_class, open->trigger);
	if (open->transport_class == 2)
		return refuse(attempt, CM_CLASS_UNSUPPORTED,
			      "it asks for Class 2; use Class 1 for I/O or Class 3 for messages");
	if (open->transport_class == EXPLICIT_CLASS && !open->server)
		return refuse(attempt, CM_DIRECTION_UNSUPPORTED,
			      "it asks us to be a Class 3 client; use transport 0xa3");
	return true;
}

static struct connection connection_for(const struct attempt *attempt)
{
	const struct forward_open *open = &attempt->open;

	return (struct connection){
		.open = *open,
		.peer = attempt->session->peer,
		.session = attempt->session,
		.opened_ns = attempt->now,
		.timeout_ns = open->output.rpi_us * NS_PER_US * (4 << open->multiplier),
		.point = attempt->point,
		.point_index = attempt->point_index,
		.held_config = CONFIG_ABSENT,
	};
}

static bool open_explicit(struct attempt *attempt)
{
	struct forward_open *open = &attempt->open;

	if (!names(&attempt->path, CIP_CLASS_MESSAGE_ROUTER))
		return refuse(attempt, CM_BAD_PATH_COMBINATION,
			      "Class 3 must end at the Message Router; use the path 20 02 24 01");
	if (open->input.size < MIN_EXPLICIT_SIZE)
		return refuse(attempt, CM_BAD_INPUT_SIZE,
			      "no reply fits in its %u bytes; ask for 504", open->input.size) ||
		       with_expected_size(attempt, MIN_EXPLICIT_SIZE);
	if (!open->output.rpi_us)
		return refuse(attempt, CM_RPI_UNSUPPORTED,
			      "with an RPI of 0 it would time out at once; ask for a few seconds");
	if (!admit_explicit(attempt))
		return false;

	struct connection granted = connection_for(attempt);

	open->output.connection_id =
		connections_add(attempt->device, &granted)->open.output.connection_id;
	return true;
}

static struct stream_slot *join_or_start_stream(struct attempt *attempt)
{
	struct endpoint destination = { attempt->session->peer.address, IO_PORT };
	struct stream_slot *stream = attempt->shared;

	/* Its address is ignored, or anyone could have us flood a third host. */
	if (attempt->asked.input.present && attempt->asked.input.endpoint.port)
		destination.port = attempt->asked.input.endpoint.port;
	if (stream)
		stream->users[attempt->point->type]++;
	else
		stream = stream_start(attempt->device, &attempt->stream, destination,
				      attempt->point->type);

	attempt->open.input.connection_id = stream->spec.connection_id;
	if (attempt->open.input.type == TYPE_MULTICAST)
		attempt->granted.input =
			(struct cpf_sockaddr){ true, true, stream->spec.route.destination };
	return stream;
}

static void start_consumer(struct attempt *attempt, const struct connection *connection)
{
	struct connections *connections = &attempt->device->connections;
	struct consumer_spec *spec = &attempt->consumer;
	/* Silence is how an owner learns that its outputs do not arrive. */
	bool stops_stream = connection->stream && (connection->point->type == POINT_OWNER ||
						   connection->open.input.type == TYPE_UNICAST);

	spec->connection_id = connection->open.output.connection_id;
	spec->peer = connection->peer.address;
	spec->timeout_ns = connection->timeout_ns;
	spec->dependent_stream =
		stops_stream ? connection->stream - connections->streams.all : RT_NO_STREAM;
	rt_start_consumer(attempt->device->rt, connection - connections->all, spec);

	/* Optional for port 2222, but some robot controllers hang up without it. */
	attempt->granted.output = (struct cpf_sockaddr){ true, true, { 0, IO_PORT } };
}

static bool open_io(struct attempt *attempt)
{
	if (!match_point(attempt) || !check_permission(attempt) || !admit_io(attempt) ||
	    !admit_config_data(attempt, NULL))
		return false;
	apply_config_data(attempt);

	struct connection granted = connection_for(attempt);

	/* A mere reader that brought no data must not lock the PLC's own configuration out. */
	if (attempt->config_assembly &&
	    (attempt->path.data.left || attempt->point->type == POINT_OWNER))
		granted.held_config = attempt->config_assembly->item.number;

	struct connection *connection = connections_add(attempt->device, &granted);

	attempt->open.output.connection_id = connection->open.output.connection_id;
	if (attempt->open.input.type != TYPE_NULL) {
		connection->stream = join_or_start_stream(attempt);
		connection->record.destination = connection->stream->spec.route.destination;
	}
	connection->open.input.connection_id = attempt->open.input.connection_id;
	if (connection_consumes(connection))
		start_consumer(attempt, connection);
	return true;
}

/* It would be dropped a moment later, perhaps with its machine already moving. */
static bool check_no_reset_is_due(struct attempt *attempt)
{
	const struct pending_reset *reset = &attempt->device->objects.reset;

	if (!reset->accepted || reset->action == RESET_COMMAND)
		return true;
	attempt->result = (struct cip_result){ .status = CIP_DEVICE_STATE_CONFLICT };
	return fail(&attempt->why, "%s is resetting the device; try again in a moment",
		    format_address(reset->peer).text);
}

bool attempt_open(struct attempt *attempt)
{
	const struct forward_open *open = &attempt->open;

	if (!check_no_reset_is_due(attempt))
		return false;
	connections_expire(attempt->device, attempt->now);

	struct connection *running = connections_find(attempt->device, open->triad);

	/* The scanner is evidently alive, whatever just happened to its last connection. */
	attempt->session->ending = false;
	if (open->output.type == TYPE_NULL && open->input.type == TYPE_NULL)
		return serve_null_request(attempt, running);
	attempt->obstacle = running;
	if (running)
		return refuse(
			attempt, CM_DUPLICATE_OPEN,
			"one with the same serial number is open; close that or let it time out");
	if (!check_types(attempt) || !check_transport(attempt) || !check_path(attempt))
		return false;
	return open->transport_class == EXPLICIT_CLASS ? open_explicit(attempt) : open_io(attempt);
}
