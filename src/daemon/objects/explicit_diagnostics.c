/* Explicit Connection Diagnostic, class 0x353. */
#include "daemon/objects/diagnostics.h"

static uint32_t instance_limit(const struct request *request)
{
	return request->device->connections.explicit.most_open;
}

static uint32_t instance_count(const struct request *request)
{
	return request->device->connections.explicit.open;
}

static void *find_instance(const struct request *request, uint32_t instance)
{
	struct connection *connection = &request->device->connections.explicit.first[instance - 1];

	return connection->is_open ? connection : NULL;
}

static uint64_t own_address(const struct request *request)
{
	return request->device->host->link.address.address;
}

static const struct attribute attributes[] = {
	{ 1, FIELD(struct connection, open.output.connection_id) },
	{ 2, FIELD(struct connection, peer.address) },
	{ 3, FIELD(struct connection, peer.port) },
	{ 4, FIELD(struct connection, open.input.connection_id) },
	{ 5, NUMBER(4, own_address) },
	{ 6, CONSTANT(2, ENCAP_PORT) },
	{ 7, FIELD(struct connection, explicit.replies) },
	{ 8, FIELD(struct connection, explicit.requests) },
};

void write_explicit_record(const struct request *request, struct connection *connection,
			   struct writer *w)
{
	struct request about = { .device = request->device, .instance = connection, .reply = w };

	for (about.attribute = attributes; about.attribute < attributes + ARRAY_SIZE(attributes);
	     about.attribute++)
		about.attribute->get(&about);
}

const struct object_class explicit_diagnostics_class = {
	.id = CIP_CLASS_EXPLICIT_DIAGNOSTICS,
	.revision = 1,
	.find_instance = find_instance,
	.instance_limit = instance_limit,
	.instance_count = instance_count,
	.attributes = { ROWS(attributes) },
	.has_get_all = true,
	.class_get_all = { 1, 2 },
};
