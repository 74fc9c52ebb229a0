/* Connection Manager, class 0x06. The rules for opening are in connections/. */
#include "daemon/connections/attempt.h"
#include "daemon/objects/object.h"

enum {
	OPEN_REPLY_SIZE = 26
};

static void count_refusal(struct connection_counts *counts, const struct cip_result *result)
{
	uint16_t extended = result->extended[0];

	if (result->status == CIP_TOO_LITTLE_DATA || result->status == CIP_TOO_MUCH_DATA ||
	    extended == CM_BAD_SEGMENT)
		counts->open_format_rejects++;
	else if (extended == CM_OUT_OF_CONNECTIONS || extended == CM_POINT_OUT_OF_CONNECTIONS ||
		 extended == CM_OUT_OF_BANDWIDTH)
		counts->open_resource_rejects++;
	else
		counts->open_other_rejects++;
}

static enum cip_status report_refusal(struct request *request, struct attempt *attempt,
				      const char *what)
{
	fail_within(&attempt->why, "%s: ", what);
	incidents_note(&request->device->incidents, INCIDENT_REFUSAL,
		       attempt->session->peer.address, &attempt->result, &attempt->why,
		       request->now);
	triad_reply_write(request->reply, attempt->open.triad);
	request->result = attempt->result;
	return attempt->result.status;
}

static struct attempt begin_attempt(const struct request *request)
{
	return (struct attempt){ .device = request->device,
				 .session = request->envelope->session,
				 .now = request->now,
				 .asked = request->envelope->asked };
}

static bool refuse_length(struct attempt *attempt, enum cip_status status)
{
	attempt->result.status = status;
	return fail(&attempt->why,
		    "the request is %s than its path size says; the scanner is at fault",
		    status == CIP_TOO_LITTLE_DATA ? "shorter" : "longer");
}

/* Clients that append an empty route to every request do so here too. */
static enum cip_status forgive_empty_route(enum cip_status status, struct reader rest)
{
	return status == CIP_TOO_MUCH_DATA && rest.left == 2 && !read_le16(&rest) ? CIP_OK : status;
}

static enum cip_status forward_open(struct request *request)
{
	struct connection_counts *counts = &request->device->connections.counts;
	struct attempt attempt = begin_attempt(request);

	/* The reply could carry no socket addresses, or none beside an earlier part's group. */
	if (request->envelope->connected || request->envelope->granted.input.present)
		return CIP_SERVICE_UNSUPPORTED;
	if (writer_room(request->reply) < OPEN_REPLY_SIZE)
		return CIP_REPLY_TOO_LARGE;

	enum cip_status status = forward_open_read(
		&request->data, request->service == CIP_LARGE_FORWARD_OPEN, &attempt.open);

	counts->open_requests++;
	if (!(status == CIP_OK ? attempt_open(&attempt) : refuse_length(&attempt, status))) {
		count_refusal(counts, &attempt.result);
		if (attempt.obstacle) {
			attempt.obstacle->record.faults.refusals++;
			connection_note_fault(attempt.obstacle, &attempt.result);
		}
		return report_refusal(request, &attempt, "a connection");
	}

	const struct forward_open *open = &attempt.open;

	request->envelope->granted = attempt.granted;
	forward_open_reply_write(request->reply,
				 &(struct forward_open_reply){
					 open->output.connection_id, open->input.connection_id,
					 open->triad, open->output.rpi_us, open->input.rpi_us });
	return CIP_OK;
}

static bool close_connection(struct attempt *attempt)
{
	struct connection *connection;

	connections_take_timeouts(attempt->device, attempt->now);
	connection = connections_find(attempt->device, attempt->open.triad);
	if (!connection)
		return refuse(attempt, CM_NO_SUCH_CONNECTION,
			      "no open connection has that serial number; it may have timed out");
	if (!check_opener(attempt, connection))
		return false;
	connection_close(attempt->device, connection);
	return true;
}

static enum cip_status forward_close(struct request *request)
{
	struct connection_counts *counts = &request->device->connections.counts;
	struct attempt attempt = begin_attempt(request);

	/* It could close the connection that the reply is to go by. */
	if (request->envelope->connected)
		return CIP_SERVICE_UNSUPPORTED;

	enum cip_status status = forward_close_read(&request->data, &attempt.open.triad);

	counts->close_requests++;
	if (status != CIP_OK) {
		counts->close_format_rejects++;
		refuse_length(&attempt, status);
	} else if (!close_connection(&attempt)) {
		counts->close_other_rejects++;
	} else {
		triad_reply_write(request->reply, attempt.open.triad);
		return CIP_OK;
	}
	return report_refusal(request, &attempt, "a Forward_Close");
}

static bool route_ends_here(struct reader route)
{
	struct segment segment;

	return !route.left ||
	       (segment_read(&route, &segment) && segment_is_own_slot(&segment) && !route.left);
}

static enum cip_status unconnected_send(struct request *request)
{
	struct reader embedded, route;
	enum cip_status status = unconnected_send_read(&request->data, &embedded, &route);

	status = forgive_empty_route(status, request->data);
	if (status != CIP_OK)
		return status;
	if (!route_ends_here(route)) {
		write_le16(request->reply, route.left / 2);
		return with_extended(request, CIP_CONNECTION_FAILURE, CM_NO_SUCH_PORT);
	}
	request->forwarded = embedded;
	return CIP_OK;
}

#define COUNT(member) FIELD(struct device, connections.counts.member), .optional = true

static const struct attribute attributes[] = {
	{ 1, COUNT(open_requests) },	     { 2, COUNT(open_format_rejects) },
	{ 3, COUNT(open_resource_rejects) }, { 4, COUNT(open_other_rejects) },
	{ 5, COUNT(close_requests) },	     { 6, COUNT(close_format_rejects) },
	{ 7, COUNT(close_other_rejects) },   { 8, COUNT(timeouts) },
};

static const struct service services[] = {
	{ CIP_FORWARD_CLOSE, .run = forward_close },
	{ CIP_UNCONNECTED_SEND, .run = unconnected_send },
	{ CIP_FORWARD_OPEN, .run = forward_open },
	{ CIP_LARGE_FORWARD_OPEN, .run = forward_open },
};

const struct object_class connection_manager_class = {
	.id = CIP_CLASS_CONNECTION_MANAGER,
	.revision = 1,
	.attributes = { ROWS(attributes) },
	.services = { ROWS(services) },
	.has_get_all = true,
	.class_get_all = { 1, 2, 6, 7 },
};
