/* Explicit Connections Diagnostic List, class 0x354: snapshots, made on request. */
#include <stdlib.h>

#include "base/memory.h"
#include "daemon/objects/diagnostics.h"
#include "daemon/objects/router.h"

enum {
	DIAGNOSTIC_READ = 0x4b
};

static uint32_t instance_limit(const struct request *request)
{
	return CONNECTION_LISTS;
}

static void *find_instance(const struct request *request, uint32_t instance)
{
	struct connection_list *list = &request->device->objects.lists[instance - 1];

	return list->creator ? list : NULL;
}

static void take_snapshot(const struct request *request, struct connection_list *list)
{
	const struct pool *pool = &request->device->connections.explicit;

	list->creator = request->envelope->session;
	list->count = pool->open;
	list->records = allocate(list->count, EXPLICIT_RECORD_SIZE);

	struct writer records = writer_over(list->records, list->count * EXPLICIT_RECORD_SIZE);

	for (unsigned i = 0; i < pool->capacity; i++)
		if (pool->first[i].is_open)
			write_explicit_record(request, &pool->first[i], &records);
}

static enum cip_status create_list(struct request *request)
{
	for (unsigned i = 0; i < CONNECTION_LISTS; i++) {
		struct connection_list *list = &request->device->objects.lists[i];

		if (!list->creator) {
			take_snapshot(request, list);
			write_le16(request->reply, i + 1);
			return CIP_OK;
		}
	}
	return CIP_NO_RESOURCE;
}

static void release(struct connection_list *list)
{
	free(list->records);
	*list = (struct connection_list){ 0 };
}

/* Making and deleting one's own list is part of reading. Deleting another's is a change. */
static enum cip_status delete_list(struct request *request)
{
	struct connection_list *list = request->instance;

	if (list->creator != request->envelope->session && !request_may_change(request))
		return CIP_NOT_PERMITTED;
	release(list);
	return CIP_OK;
}

void connection_lists_delete(struct device *device, const struct session *creator)
{
	for (unsigned i = 0; i < CONNECTION_LISTS; i++)
		if (!creator || device->objects.lists[i].creator == creator)
			release(&device->objects.lists[i]);
}

static void get_records(const struct request *request)
{
	const struct connection_list *list = request->instance;

	write_bytes(request->reply, list->records, list->count * EXPLICIT_RECORD_SIZE);
}

/* For a list that is too long for one reply: gives as many records as are wanted and fit. */
static enum cip_status read_some(struct request *request)
{
	const struct connection_list *list = request->instance;
	size_t first = read_le16(&request->data), wanted = read_le16(&request->data);
	enum cip_status status = status_of_length(&request->data);

	if (status != CIP_OK)
		return status;
	if (first > list->count)
		return CIP_BAD_PARAMETER;

	struct writer count_field = write_later(request->reply, 2);
	size_t count = MIN(MIN(wanted, list->count - first),
			   writer_room(request->reply) / EXPLICIT_RECORD_SIZE);

	write_le16(&count_field, count);
	write_bytes(request->reply, list->records + first * EXPLICIT_RECORD_SIZE,
		    count * EXPLICIT_RECORD_SIZE);
	return CIP_OK;
}

static const struct attribute attributes[] = {
	{ 1, FIELD(struct connection_list, count) },
	{ 2, .get = get_records },
};

static const struct attribute class_attributes[] = {
	{ 2, CONSTANT(2, CONNECTION_LISTS) }, /* here, how many may exist */
};

static const struct service services[] = {
	{ CIP_DELETE, .run = delete_list },
	{ DIAGNOSTIC_READ, read_some, .optional = true },
};

static const struct service class_services[] = {
	{ CIP_CREATE, .run = create_list },
};

const struct object_class connection_list_class = {
	.id = CIP_CLASS_CONNECTION_LIST,
	.revision = 1,
	.find_instance = find_instance,
	.instance_limit = instance_limit,
	.attributes = { ROWS(attributes) },
	.class_attributes = { ROWS(class_attributes) },
	.services = { ROWS(services) },
	.class_services = { ROWS(class_services) },
	.has_get_all = true,
	.class_get_all = { 1, 2 },
};
