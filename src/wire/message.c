#include "wire/message.h"

#include "base/util.h"

/* A path is [key] class [instance] [attribute] [member]. */
static bool read_path(struct reader *r, struct cip_path *path)
{
	enum {
		START,
		AFTER_CLASS,
		AFTER_INSTANCE,
		AFTER_ATTRIBUTE,
		END
	} place = START;
	struct segment segment;

	while (r->left) {
		if (!segment_read(r, &segment))
			return false;

		if (place == START && segment.kind == SEGMENT_KEY && !path->has_key) {
			path->has_key = true;
			path->key = segment.key;
		} else if (place == START && segment.kind == SEGMENT_CLASS) {
			path->class_id = segment.value;
			place = AFTER_CLASS;
		} else if (place == AFTER_CLASS && (segment.kind == SEGMENT_INSTANCE ||
						    (segment.kind == SEGMENT_POINT &&
						     path->class_id == CIP_CLASS_ASSEMBLY))) {
			path->instance = segment.value;
			place = AFTER_INSTANCE;
		} else if ((place == AFTER_CLASS || place == AFTER_INSTANCE) &&
			   segment.kind == SEGMENT_ATTRIBUTE) {
			path->has_attribute = true;
			path->attribute = segment.value;
			place = AFTER_ATTRIBUTE;
		} else if (place != START && place != END && segment.kind == SEGMENT_MEMBER) {
			path->has_member = true;
			path->member = segment.value;
			place = END;
		} else {
			return false;
		}
	}
	return place != START;
}

enum cip_status cip_request_read(struct reader message, struct cip_request *request)
{
	*request = (struct cip_request){ .service = read_u8(&message) };

	struct reader path = read_part(&message, 2 * read_u8(&message));

	if (message.failed)
		return CIP_BAD_PATH_SIZE;
	request->data = message;
	return read_path(&path, &request->path) ? CIP_OK : CIP_PATH_SEGMENT_ERROR;
}

void cip_request_begin(struct writer *w, uint8_t service, const struct cip_path *path)
{
	write_u8(w, service);

	struct writer size_field = write_later(w, 1);
	size_t start = w->length;

	if (path->has_key)
		segment_write_key(w, &path->key);
	segment_write_logical(w, SEGMENT_CLASS, path->class_id);
	segment_write_logical(w, SEGMENT_INSTANCE, path->instance);
	if (path->has_attribute)
		segment_write_logical(w, SEGMENT_ATTRIBUTE, path->attribute);
	if (path->has_member)
		segment_write_logical(w, SEGMENT_MEMBER, path->member);
	write_u8(&size_field, (w->length - start) / 2);
}

bool cip_reply_read(struct reader message, struct cip_reply *reply)
{
	uint8_t service = read_u8(&message);

	*reply = (struct cip_reply){ .service = service & ~CIP_REPLY };
	read_u8(&message); /* reserved */
	reply->result.status = read_u8(&message);

	struct reader words = read_part(&message, 2 * read_u8(&message));

	reply->result.extended_count = MIN(words.left / 2, CIP_MAX_EXTENDED);
	for (unsigned i = 0; i < reply->result.extended_count; i++)
		reply->result.extended[i] = read_le16(&words);
	reply->data = message;
	return !message.failed && (service & CIP_REPLY);
}

void cip_reply_begin(struct writer *w, uint8_t service, const struct cip_result *result)
{
	write_u8(w, service | CIP_REPLY);
	write_u8(w, 0);
	write_u8(w, result->status);
	write_u8(w, result->extended_count);
	for (unsigned i = 0; i < result->extended_count; i++)
		write_le16(w, result->extended[i]);
}
