#include "daemon/objects/attributes.h"

void get_field(const struct request *request)
{
	const struct attribute *attribute = request->attribute;
	const void *field = (const char *)request->instance + attribute->argument;

	if (attribute->size == sizeof(uint8_t))
		write_u8(request->reply, *(const uint8_t *)field);
	else if (attribute->size == sizeof(uint16_t))
		write_le16(request->reply, *(const uint16_t *)field);
	else
		write_le32(request->reply, *(const uint32_t *)field);
}

void get_constant(const struct request *request)
{
	const struct attribute *attribute = request->attribute;
	size_t size = MIN(attribute->size, sizeof(attribute->argument));

	write_le(request->reply, attribute->argument, size);
	write_zeros(request->reply, attribute->size - size);
}

void get_number(const struct request *request)
{
	write_le(request->reply, request->attribute->number(request), request->attribute->size);
}

enum {
	EVERY_INSTANCE = -1
};

static int64_t instance_of(const struct attribute *row)
{
	return row->config ? row->config->item.path.instance : EVERY_INSTANCE;
}

static const struct attribute *search_rows(const struct level *level, uint32_t id, int64_t instance)
{
	const struct attribute *rows = level->attributes;
	size_t low = 0, high = level->attribute_count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (rows[middle].id == id ? instance_of(&rows[middle]) > instance
					  : rows[middle].id < id)
			low = middle + 1;
		else
			high = middle;
	}
	return low < level->attribute_count && rows[low].id == id &&
			       instance_of(&rows[low]) == instance
		       ? &rows[low]
		       : NULL;
}

const struct attribute *attribute_find(const struct level *level, uint32_t id, uint32_t instance)
{
	const struct attribute *row =
		search_rows(level, id, instance) ?: search_rows(level, id, EVERY_INSTANCE);

	return row && !row->filler ? row : NULL;
}

enum cip_status attribute_select(struct request *request)
{
	if (!request->path.has_attribute)
		return CIP_PATH_SEGMENT_ERROR;
	request->attribute =
		attribute_find(request->level, request->path.attribute, request->path.instance);
	return request->attribute ? CIP_OK : CIP_ATTRIBUTE_UNSUPPORTED;
}

static enum cip_status select_whole_attribute(struct request *request)
{
	return request->path.has_member ? CIP_PATH_SEGMENT_ERROR : attribute_select(request);
}

/* Bytes after a Get are let pass: some clients append an empty route. */
enum cip_status get_attribute_single(struct request *request)
{
	enum cip_status status = select_whole_attribute(request);

	if (status == CIP_OK)
		request->attribute->get(request);
	return status;
}

enum cip_status get_and_clear(struct request *request)
{
	enum cip_status status = select_whole_attribute(request);

	if (status != CIP_OK)
		return status;
	if (!request->attribute->clear)
		return CIP_SERVICE_UNSUPPORTED;
	request->attribute->get(request);
	if (!request->reply->failed)
		request->attribute->clear(request);
	return CIP_OK;
}

static bool is_settable(const struct request *request)
{
	const struct attribute *attribute = request->attribute;

	return attribute->set && (!attribute->is_settable || attribute->is_settable(request));
}

static struct reader take_value(struct request *request)
{
	const struct attribute *attribute = request->attribute;

	return read_part(&request->data, attribute->measure
						 ? attribute->measure(request, request->data)
						 : attribute->size);
}

enum cip_status set_attribute_single(struct request *request)
{
	enum cip_status status = select_whole_attribute(request);

	if (status != CIP_OK)
		return status;
	if (!is_settable(request))
		return CIP_NOT_SETTABLE;

	struct reader value = take_value(request);

	status = status_of_length(&request->data);
	return status == CIP_OK ? request->attribute->set(request, value) : status;
}

enum cip_status get_attribute_list(struct request *request)
{
	uint16_t count = read_le16(&request->data);
	struct reader ids = read_part(&request->data, 2 * count);
	enum cip_status overall = CIP_OK;

	if (ids.failed)
		return CIP_TOO_LITTLE_DATA;
	write_le16(request->reply, count);
	while (ids.left && !request->reply->failed) {
		uint16_t id = read_le16(&ids);

		request->attribute = attribute_find(request->level, id, request->path.instance);
		write_le16(request->reply, id);
		write_le16(request->reply, request->attribute ? CIP_OK : CIP_ATTRIBUTE_UNSUPPORTED);
		if (request->attribute)
			request->attribute->get(request);
		else
			overall = CIP_ATTRIBUTE_LIST_ERROR;
	}
	return overall;
}

/* Fails the request's data where the size of the value, and so the next entry, is unknown. */
static enum cip_status set_listed(struct request *request, uint16_t id, bool is_last)
{
	const struct attribute *attribute =
		attribute_find(request->level, id, request->path.instance);

	request->attribute = attribute;
	if (!attribute || (!attribute->size && !attribute->measure)) {
		request->data.failed = true;
		return attribute ? CIP_NOT_SETTABLE : CIP_ATTRIBUTE_UNSUPPORTED;
	}

	struct reader value = take_value(request);

	if (!is_settable(request))
		return CIP_NOT_SETTABLE;
	if (value.failed || (is_last && request->data.left))
		return status_of_length(&request->data);
	return attribute->set(request, value);
}

enum cip_status set_attribute_list(struct request *request)
{
	uint16_t count = read_le16(&request->data), done = 0;
	enum cip_status overall = CIP_OK;

	if (request->data.failed || request->data.left < 2 * (size_t)count)
		return CIP_TOO_LITTLE_DATA;
	if (writer_room(request->reply) < 2 + 4 * (size_t)count)
		return CIP_REPLY_TOO_LARGE;

	struct writer count_field = write_later(request->reply, 2);

	for (; done < count && !request->data.failed && request->data.left >= 2; done++) {
		uint16_t id = read_le16(&request->data);
		enum cip_status status = set_listed(request, id, done + 1 == count);

		write_le16(request->reply, id);
		write_le16(request->reply, status);
		if (status != CIP_OK)
			overall = CIP_ATTRIBUTE_LIST_ERROR;
	}
	write_le16(&count_field, done);
	return done == count ? overall : CIP_ATTRIBUTE_LIST_ERROR;
}

enum cip_status get_attribute_all(struct request *request)
{
	const struct level *level = request->level;
	const struct attribute *previous = NULL;
	size_t length = 0;

	for (size_t i = 0; i < level->attribute_count; i++) {
		const struct attribute *row = &level->attributes[i];

		if ((row->config && instance_of(row) != request->path.instance) ||
		    (previous && previous->id == row->id))
			continue;
		previous = row;
		if (row->outside_all)
			continue;
		request->attribute = row;
		row->get(request);
		if (row->filler)
			continue;
		if (request->reply->failed)
			return CIP_REPLY_TOO_LARGE;
		length = request->reply->length;
	}
	writer_rewind(request->reply, length); /* fillers at the end hold no place for anything */
	return CIP_OK;
}
