/* TCP/IP Interface, class 0xF5. */
#include "daemon/objects/object.h"
#include "wire/cip_string.h"

enum {
	STATUS_CONFIGURED = 1,
	STATUS_MULTICAST_PENDING = 1 << 4,
	MULTICAST_CONFIG_SIZE = 8,
	SAFETY_NETWORK_NUMBER_SIZE = 6,
	LAST_CONFLICT_SIZE = 35,
};

static uint64_t status(const struct request *request)
{
	const struct device *device = request->device;
	const struct settings *wanted = &device->settings, *active = &device->active;
	bool multicast_pending = wanted->multicast_ttl != active->multicast_ttl ||
				 wanted->multicast.count != active->multicast.count ||
				 wanted->multicast.first != active->multicast.first;

	return (device->host->link.address.address ? STATUS_CONFIGURED : 0) |
	       (multicast_pending ? STATUS_MULTICAST_PENDING : 0);
}

static void get_physical_link(const struct request *request)
{
	write_sized_instance_path(request->reply, CIP_CLASS_ETHERNET_LINK,
				  request->device->config->objects.ethernet_links);
}

static void get_interface_configuration(const struct request *request)
{
	const struct link *link = &request->device->host->link;

	write_le32(request->reply, link->address.address);
	write_le32(request->reply, subnet_mask(link->address));
	write_le32(request->reply, link->gateway);
	write_zeros(request->reply, 2 * sizeof(uint32_t)); /* the adapter looks up no names */
	write_string(request->reply, "");
}

static void get_host_name(const struct request *request)
{
	write_string(request->reply, request->device->host->name);
}

static enum cip_status set_ttl(struct request *request, struct reader value)
{
	uint8_t ttl = read_u8(&value);

	if (!ttl)
		return CIP_BAD_ATTRIBUTE_VALUE;
	request->device->settings.multicast_ttl = ttl;
	return store_setting(request, SETTING_MULTICAST_TTL);
}

static void get_multicast(const struct request *request)
{
	const struct device *device = request->device;
	struct multicast_block block =
		settings_multicast_block(&device->settings, device->host->link.address);

	write_le16(request->reply, device->settings.multicast.count != 0);
	write_le16(request->reply, block.count);
	write_le32(request->reply, block.first);
}

static enum cip_status set_multicast(struct request *request, struct reader value)
{
	uint16_t is_given = read_le16(&value);
	struct multicast_block block = { .count = read_le16(&value) };

	block.first = read_le32(&value);
	if (is_given != (block.count != 0) || !multicast_block_is_valid(block))
		return CIP_BAD_ATTRIBUTE_VALUE;
	request->device->settings.multicast = block;
	return store_setting(request, SETTING_MULTICAST_BLOCK);
}

static enum cip_status set_inactivity_timeout(struct request *request, struct reader value)
{
	uint16_t seconds = read_le16(&value);

	if (seconds > MAX_INACTIVITY_TIMEOUT_S)
		return CIP_BAD_ATTRIBUTE_VALUE;
	request->device->settings.inactivity_timeout_s = seconds;
	return store_setting(request, SETTING_INACTIVITY_TIMEOUT);
}

static const struct attribute attributes[] = {
	{ 1, NUMBER(4, status) },
	{ 2, CONSTANT(4, 0) }, /* no capability: the host sets the address */
	{ 3, CONSTANT(4, 0) },
	{ 4, .get = get_physical_link },
	{ 5, .get = get_interface_configuration },
	{ 6, .get = get_host_name },
	{ 7, CONSTANT(SAFETY_NETWORK_NUMBER_SIZE, 0), .filler = true },
	{ 8, FIELD(struct device, settings.multicast_ttl), .set = set_ttl, .optional = true },
	{ 9, get_multicast, MULTICAST_CONFIG_SIZE, .set = set_multicast, .optional = true },
	{ 10, CONSTANT(1, 0), .filler = true },
	{ 11, CONSTANT(LAST_CONFLICT_SIZE, 0), .filler = true },
	{ 12, CONSTANT(1, 0), .filler = true },
	{ 13, FIELD(struct device, settings.inactivity_timeout_s), .set = set_inactivity_timeout },
};

const struct object_class tcp_ip_class = {
	.id = CIP_CLASS_TCP_IP,
	.revision = 4,
	.attributes = { ROWS(attributes) },
	.has_get_all = true,
	.class_get_all = { 1, 2, 3, 4, 5, 6, 7 },
};
