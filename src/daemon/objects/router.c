#include "daemon/objects/router.h"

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
	if (!request->class)
		return CIP_PATH_UNKNOWN;
	request->level = path->instance ? &request->class->instances : &request->class->own;
	request->service_row = find_service(request->level, request->service, path->instance);
	if (!request->service_row)
		return CIP_SERVICE_UNSUPPORTED;
	request->instance =
		path->instance ? class_instance(request, path->instance) : request->device;
	return request->instance ? request->service_row->run(request) : CIP_PATH_UNKNOWN;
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
