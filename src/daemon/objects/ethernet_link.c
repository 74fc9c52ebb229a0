/* Ethernet Link, class 0xF6. Where there are several instances, all show our one interface. */
#include "daemon/objects/object.h"
#include "wire/cip_string.h"

enum {
	FLAG_LINK_UP = 1 << 0,
	FLAG_FULL_DUPLEX = 1 << 1,
	FLAG_NEGOTIATED = 3 << 2,
	FLAG_NOT_NEGOTIATING = 4 << 2,

	CONTROL_NEGOTIATE = 1 << 0,
	CONTROL_FULL_DUPLEX = 1 << 1,

	CAN_NEGOTIATE = 1 << 1,
	CAN_CROSS_OVER = 1 << 2,

	TYPE_UNKNOWN = 0,
	TYPE_TWISTED_PAIR = 2,
	TYPE_FIBRE = 3,

	STATE_ENABLED = 1,
	STATE_DISABLED = 2,
};

static uint32_t instance_limit(const struct request *request)
{
	return request->device->config->objects.ethernet_links;
}

static void *find_instance(const struct request *request, uint32_t instance)
{
	return request->device->host;
}

static struct link_medium medium_of(const struct request *request)
{
	return host_medium(request->device->host);
}

static uint64_t speed(const struct request *request)
{
	return medium_of(request).speed;
}

static uint64_t flags(const struct request *request)
{
	struct link_medium medium = medium_of(request);
	bool is_up = request->device->host->link.has_carrier;
	unsigned negotiation = is_up ? FLAG_NEGOTIATED : 0;

	return (is_up ? FLAG_LINK_UP : 0) | (medium.full_duplex ? FLAG_FULL_DUPLEX : 0) |
	       (medium.negotiates ? negotiation : FLAG_NOT_NEGOTIATING);
}

static void get_mac(const struct request *request)
{
	write_bytes(request->reply, request->device->host->link.mac, MAC_SIZE);
}

static void write_counts(struct writer *w, const uint32_t *counts, const uint32_t *baseline,
			 size_t count)
{
	for (size_t i = 0; i < count; i++)
		write_le32(w, counts[i] - baseline[i]);
}

static void get_interface_counters(const struct request *request)
{
	write_counts(request->reply, host_counters(request->device->host).interface,
		     request->device->objects.link_baseline.interface, INTERFACE_COUNTERS);
}

static void get_media_counters(const struct request *request)
{
	write_counts(request->reply, host_counters(request->device->host).media,
		     request->device->objects.link_baseline.media, MEDIA_COUNTERS);
}

/* By what was just reported, so that a frame in between is not lost to the count. */
static void advance_baseline(const struct request *request, uint32_t *baseline)
{
	for (struct reader reported = reader_of_written(request->reply); reported.left; baseline++)
		*baseline += read_le32(&reported);
}

static void clear_interface_counters(struct request *request)
{
	advance_baseline(request, request->device->objects.link_baseline.interface);
}

static void clear_media_counters(struct request *request)
{
	advance_baseline(request, request->device->objects.link_baseline.media);
}

static uint64_t control(const struct request *request)
{
	struct link_medium medium = medium_of(request);

	if (medium.negotiates)
		return CONTROL_NEGOTIATE;
	return (medium.full_duplex ? CONTROL_FULL_DUPLEX : 0) | MIN(medium.speed, UINT16_MAX) << 16;
}

static uint64_t type(const struct request *request)
{
	struct link_medium medium = medium_of(request);

	if (medium.is_fibre)
		return TYPE_FIBRE;
	return medium.is_twisted_pair ? TYPE_TWISTED_PAIR : TYPE_UNKNOWN;
}

static uint64_t state(const struct request *request)
{
	return request->device->host->link.enabled ? STATE_ENABLED : STATE_DISABLED;
}

static void get_label(const struct request *request)
{
	write_short_string(request->reply, request->device->host->link.name, IFNAMSIZ);
}

static void get_capability(const struct request *request)
{
	struct link_medium medium = medium_of(request);

	write_le32(request->reply, (medium.can_negotiate ? CAN_NEGOTIATE : 0) |
					   (medium.can_cross_over ? CAN_CROSS_OVER : 0));
	write_u8(request->reply, 0); /* no speed can be forced */
}

static const struct attribute attributes[] = {
	{ 1, NUMBER(4, speed) },
	{ 2, NUMBER(4, flags) },
	{ 3, get_mac, .size = MAC_SIZE },
	{ 4, get_interface_counters, 4 * INTERFACE_COUNTERS, .clear = clear_interface_counters,
	  .optional = true },
	{ 5, get_media_counters, 4 * MEDIA_COUNTERS, .clear = clear_media_counters,
	  .optional = true },
	{ 6, NUMBER(4, control), .optional = true },
	{ 7, NUMBER(1, type), .optional = true },
	{ 8, NUMBER(1, state), .optional = true },
	{ 9, NUMBER(1, state), .optional = true },
	{ 10, get_label, .optional = true },
	{ 11, .get = get_capability },
};

const struct object_class ethernet_link_class = {
	.id = CIP_CLASS_ETHERNET_LINK,
	.revision = 4,
	.find_instance = find_instance,
	.instance_limit = instance_limit,
	.attributes = { ROWS(attributes) },
	.has_get_all = true,
	.class_get_all = { 1, 2, 3, 4, 5, 6, 7 },
};
