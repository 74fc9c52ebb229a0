#include "daemon/objects/router.h"

#include "daemon/objects/attributes.h"
#include "daemon/objects/class_attributes.h"
#include "daemon/objects/identity.h"

/* From the end, where the configuration's are. */
static const struct service *find_service(const struct level *level, uint8_t code,
					  uint32_t instance)
{
	for (size_t i = level->service_count; i--;) {
		const struct service *row = &level->services[i];

		if (row->code == code &&
		    (!row->config || row->config->item.path.instance == instance))
			return row;
	}
	return NULL;
}

bool request_may_change(const struct request *request)
{
	uint32_t peer = request->envelope->session->peer.address;
	struct error why;

	if (config_allows_changes(request->device->config, peer))
		return true;
	fail(&why, "a change: it may only read; add its address to access.change");
	incidents_note(&request->device->incidents, INCIDENT_REFUSAL, peer,
		       &(struct cip_result){ .status = CIP_NOT_PERMITTED }, &why, request->now);
	return false;
}

/* The services of single classes change only assemblies and lists, which guard themselves. */
static bool is_change(const struct request *request)
{
	uint8_t code = request->service;

	return code == CIP_SET_ATTRIBUTE_ALL || code == CIP_SET_ATTRIBUTE_LIST ||
	       code == CIP_SET_ATTRIBUTE_SINGLE || code == CIP_RESET ||
	       request->service_row->run == get_and_clear;
}

/* The order of these checks decides which of several faults a client is told. */
static enum cip_status dispatch(struct request *request)
{
	const struct cip_path *path = &request->path;
	struct error unwanted;
	enum cm_status mismatch =
		path->has_key ? identity_check_key(request->device, &path->key, &unwanted) : CM_OK;

	if (mismatch)
		return with_extended(request, CIP_KEY_MISMATCH, mismatch);

	request->class = catalog_find(&request->device->catalog, path->class_id);
	if (!request->class || !class_is_present(request->class, request->device))
		return CIP_PATH_UNKNOWN;
	request->level = path->instance ? &request->class->instances : &request->class->own;
	request->service_row = find_service(request->level, request->service, path->instance);
	if (!request->service_row)
		return CIP_SERVICE_UNSUPPORTED;
	request->instance =
		path->instance ? class_instance(request, path->instance) : request->device;
	if (!request->instance)
		return CIP_PATH_UNKNOWN;
	if (is_change(request) && !request_may_change(request))
		return CIP_NOT_PERMITTED;
	return request->service_row->run(request);
}

static struct request run(struct envelope *envelope, struct reader message, struct writer *data)
{
	struct cip_request parsed;
	enum cip_status status = cip_request_read(message, &parsed);
	struct request request = { .envelope = envelope,
				   .device = envelope->device,
				   .now = envelope->now,
				   .service = parsed.service,
				   .path = parsed.path,
				   .data = parsed.data,
				   .reply = data };

	request.result.status = status == CIP_OK ? dispatch(&request) : status;
	return request;
}

enum cip_status router_serve(struct envelope *envelope, struct reader message, struct writer *reply)
{
	uint8_t bytes[MAX_CIP_MESSAGE_SIZE - CIP_REPLY_HEADER_SIZE];
	size_t start = reply->length, room = writer_room(reply);

	if (room < CIP_REPLY_HEADER_SIZE) {
		reply->failed = true;
		return CIP_REPLY_TOO_LARGE;
	}

	struct writer data = writer_over(bytes, MIN(sizeof(bytes), room - CIP_REPLY_HEADER_SIZE));
	struct request request = run(envelope, message, &data);

	while (request.forwarded.next)
		request = run(envelope, request.forwarded, &data);

	cip_reply_begin(reply, request.service, &request.result);
	write_bytes(reply, bytes, data.length);
	if (data.failed || reply->failed) {
		request.result = (struct cip_result){ .status = CIP_REPLY_TOO_LARGE };
		writer_rewind(reply, start);
		cip_reply_begin(reply, request.service, &request.result);
	}
	return request.result.status;
}
