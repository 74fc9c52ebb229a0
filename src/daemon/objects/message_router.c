/* Message Router, class 0x02. */
#include "daemon/objects/router.h"

static void get_object_list(const struct request *request)
{
	const struct catalog *catalog = &request->device->catalog;
	struct writer count_field = write_later(request->reply, 2);
	uint16_t count = 0;

	for (size_t i = 0; i < catalog->count && !request->reply->failed; i++) {
		if (class_is_present(&catalog->classes[i], request->device)) {
			write_le16(request->reply, catalog->classes[i].id);
			count++;
		}
	}
	write_le16(&count_field, count);
}

static uint64_t connections_available(const struct request *request)
{
	return connections_limit(request->device->config);
}

static uint64_t connections_active(const struct request *request)
{
	return connections_open(&request->device->connections);
}

static void get_active_connections(const struct request *request)
{
	const struct connections *connections = &request->device->connections;
	const struct connection *connection;

	LIST_FOREACH(connection, &connections->live, in_state) {
		write_le16(request->reply, connection - connections->all + 1);
		if (request->reply->failed)
			return;
	}
}

/* Each part ends where the next begins, and none may be empty. */
static bool offsets_are_valid(struct reader offsets, size_t size)
{
	size_t earliest = 2 + offsets.left;

	while (offsets.left) {
		uint16_t offset = read_le16(&offsets);

		if (offset < earliest || offset >= size)
			return false;
		earliest = offset + 1;
	}
	return true;
}

static enum cip_status multiple_service_packet(struct request *request)
{
	struct envelope *envelope = request->envelope;
	struct writer *reply = request->reply;
	const struct reader whole = request->data;
	uint16_t count = read_le16(&request->data);
	struct reader offsets = read_part(&request->data, 2 * count);
	enum cip_status overall = CIP_OK;

	if (envelope->in_multiple_service)
		return CIP_SERVICE_UNSUPPORTED;
	if (offsets.failed)
		return CIP_TOO_LITTLE_DATA;
	if (!offsets_are_valid(offsets, whole.left))
		return CIP_BAD_PARAMETER;
	write_le16(reply, count);

	struct writer reply_offsets = write_later(reply, 2 * count);

	envelope->in_multiple_service = true;
	for (size_t start = read_le16(&offsets), end; count-- && !reply->failed; start = end) {
		end = count ? read_le16(&offsets) : whole.left;
		write_le16(&reply_offsets, reply->length);
		if (router_serve(envelope, reader_over(whole.next + start, end - start), reply))
			overall = CIP_EMBEDDED_SERVICE_ERROR;
	}
	envelope->in_multiple_service = false;
	return overall;
}

/* What a traffic attribute counts: these, and a bit for each enum traffic_kind. */
enum {
	IO = 1 << TRAFFIC_IO,
	CONNECTED = 1 << TRAFFIC_CONNECTED,
	UNCONNECTED = 1 << TRAFFIC_UNCONNECTED,
	ALL = IO | CONNECTED | UNCONNECTED,
	LAST_SECOND = 1 << TRAFFIC_KINDS,
	SENT = LAST_SECOND << 1,
	UNSUPPORTED = LAST_SECOND << 2,
	MALFORMED = LAST_SECOND << 3,
};

static uint64_t pick_count(struct traffic_counts counts, unsigned what)
{
	if (what & SENT)
		return counts.sent;
	if (what & UNSUPPORTED)
		return counts.unsupported;
	return what & MALFORMED ? counts.malformed : counts.received;
}

/* A rate stops at the most that fits; a total wraps. */
static uint64_t traffic(const struct request *request)
{
	const struct device *device = request->device;
	unsigned what = request->attribute->argument;
	uint64_t sum = 0;

	for (int kind = 0; kind < TRAFFIC_KINDS; kind++)
		if (what & 1 << kind)
			sum += pick_count(what & LAST_SECOND ? device->traffic.last_second[kind]
							     : traffic_total(device, kind),
					  what);
	return what & LAST_SECOND ? MIN(sum, UINT64_MAX >> (64 - 8 * request->attribute->size))
				  : sum;
}

#define TRAFFIC(what) NUMBER(2, traffic), .argument = (what), .optional = true, .outside_all = true

static const struct attribute attributes[] = {
	{ 1, .get = get_object_list, .optional = true },
	{ 2, NUMBER(2, connections_available), .optional = true },
	{ 3, NUMBER(2, connections_active), .optional = true },
	{ 4, .get = get_active_connections, .optional = true },
	{ 100, TRAFFIC(IO | LAST_SECOND) },
	{ 101, TRAFFIC(IO | LAST_SECOND | SENT) },
	{ 102, TRAFFIC(CONNECTED | LAST_SECOND) },
	{ 103, TRAFFIC(CONNECTED | LAST_SECOND | SENT) },
	{ 104, TRAFFIC(UNCONNECTED | LAST_SECOND) },
	{ 105, TRAFFIC(UNCONNECTED | LAST_SECOND | SENT) },
	{ 106, TRAFFIC(ALL | LAST_SECOND) },
	{ 107, TRAFFIC(ALL | LAST_SECOND | SENT) },
	{ 108, TRAFFIC(IO) },
	{ 109, TRAFFIC(IO | SENT) },
	{ 110, TRAFFIC(CONNECTED) },
	{ 111, TRAFFIC(CONNECTED | UNSUPPORTED) },
	{ 112, TRAFFIC(CONNECTED | MALFORMED) },
	{ 113, TRAFFIC(CONNECTED | SENT) },
	{ 114, TRAFFIC(UNCONNECTED) },
	{ 115, TRAFFIC(UNCONNECTED | UNSUPPORTED) },
	{ 116, TRAFFIC(UNCONNECTED | MALFORMED) },
	{ 117, TRAFFIC(UNCONNECTED | SENT) },
	{ 118, TRAFFIC(ALL) },
	{ 119, TRAFFIC(ALL | SENT) },
};

static const struct service services[] = {
	{ CIP_MULTIPLE_SERVICE_PACKET, multiple_service_packet, .optional = true },
};

const struct object_class message_router_class = {
	.id = CIP_CLASS_MESSAGE_ROUTER,
	.revision = 1,
	.attributes = { ROWS(attributes) },
	.services = { ROWS(services) },
	.has_get_all = true,
	.class_get_all = { 1, 4, 5, 6, 7 },
};
