/* TCP/IP Interface, class 0xF5. */
#include "daemon/objects/attributes.h"
#include "daemon/objects/tcp_ip_address.h"

enum {
	STATUS_CONFIGURED = 1,
	STATUS_MULTICAST_PENDING = 1 << 4,
	STATUS_ADDRESS_PENDING = 1 << 5,
	STATUS_SAW_CONFLICT = 1 << 6,
	STATUS_GAVE_UP_ADDRESS = 1 << 7,
	MULTICAST_CONFIG_SIZE = 8,
	SAFETY_NETWORK_NUMBER_SIZE = 6,
	ATTRIBUTE_CONFLICT_DETECTION = 10,
};

enum {
	CAN_USE_BOOTP = 1 << 0,
	CAN_USE_DHCP = 1 << 2,
	CAN_BE_SET = 1 << 4,
	CHANGES_NEED_RESET = 1 << 6,
	CAN_DETECT_CONFLICTS = 1 << 7,
};

static uint64_t status(const struct request *request)
{
	const struct device *device = request->device;
	const struct settings *wanted = &device->settings, *active = &device->active;
	bool multicast_pending = wanted->multicast_ttl != active->multicast_ttl ||
				 wanted->multicast.count != active->multicast.count ||
				 wanted->multicast.first != active->multicast.first;

	return (device->host->link.address.address ? STATUS_CONFIGURED : 0) |
	       (multicast_pending ? STATUS_MULTICAST_PENDING : 0) |
	       (address_change_is_pending(device) ? STATUS_ADDRESS_PENDING : 0) |
	       (device->host->addressing.saw_conflict ? STATUS_SAW_CONFLICT : 0) |
	       (device->host->addressing.has_given_up ? STATUS_GAVE_UP_ADDRESS : 0);
}

static bool offers_a_set(const struct level *level)
{
	for (size_t i = 0; i < level->service_count; i++)
		if (level->services[i].code == CIP_SET_ATTRIBUTE_SINGLE ||
		    level->services[i].code == CIP_SET_ATTRIBUTE_ALL)
			return true;
	return false;
}

static uint64_t capability(const struct request *request)
{
	const struct device *device = request->device;
	const struct address_status *host = &device->host->addressing;
	bool may_detect = device->active.detects_conflicts ||
			  attribute_find(request->level, ATTRIBUTE_CONFLICT_DETECTION, 1);

	if (!address_is_settable(request))
		return 0;
	return (host->can_lease ? CAN_USE_BOOTP | CAN_USE_DHCP : 0) |
	       (offers_a_set(request->level) ? CAN_BE_SET : 0) |
	       (device->config->network.apply_changes == APPLY_AT_RESET ? CHANGES_NEED_RESET : 0) |
	       (host->can_detect_conflicts && may_detect ? CAN_DETECT_CONFLICTS : 0);
}

static void get_physical_link(const struct request *request)
{
	write_sized_instance_path(request->reply, CIP_CLASS_ETHERNET_LINK,
				  request->device->config->objects.ethernet_links);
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

static uint64_t conflict_detection(const struct request *request)
{
	const struct device *device = request->device;

	return device->settings.detects_conflicts && device->host->addressing.can_detect_conflicts;
}

static enum cip_status set_conflict_detection(struct request *request, struct reader value)
{
	uint8_t wanted = read_u8(&value);

	if (wanted > request->device->host->addressing.can_detect_conflicts)
		return CIP_BAD_ATTRIBUTE_VALUE;
	request->device->settings.detects_conflicts = wanted;
	return store_setting(request, SETTING_CONFLICT_DETECTION);
}

static void get_last_conflict(const struct request *request)
{
	write_bytes(request->reply, request->device->settings.last_conflict, CONFLICT_RECORD_SIZE);
}

static enum cip_status clear_last_conflict(struct request *request, struct reader value)
{
	while (value.left)
		if (read_u8(&value))
			return CIP_BAD_ATTRIBUTE_VALUE;
	memset(request->device->settings.last_conflict, 0, CONFLICT_RECORD_SIZE);
	request->device->host->addressing.saw_conflict = false;
	return store_setting(request, SETTING_LAST_CONFLICT);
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
	{ 2, NUMBER(4, capability) },
	{ 3, NUMBER(4, address_control), .set = set_address_control,
	  .is_settable = address_is_settable },
	{ 4, .get = get_physical_link },
	{ 5, .get = get_ip_configuration, .set = set_ip_configuration,
	  .is_settable = address_is_settable, .measure = measure_ip_configuration },
	{ 6, .get = get_host_name, .set = set_host_name, .is_settable = address_is_settable,
	  .measure = measure_host_name },
	{ 7, CONSTANT(SAFETY_NETWORK_NUMBER_SIZE, 0), .filler = true },
	{ 8, FIELD(struct device, settings.multicast_ttl), .set = set_ttl, .optional = true },
	{ 9, get_multicast, MULTICAST_CONFIG_SIZE, .set = set_multicast, .optional = true },
	{ 10, NUMBER(1, conflict_detection), .set = set_conflict_detection, .optional = true,
	  .managed_only = true },
	{ 11, get_last_conflict, CONFLICT_RECORD_SIZE, .set = clear_last_conflict, .optional = true,
	  .managed_only = true },
	{ 12, CONSTANT(1, 0), .filler = true },
	{ 13, FIELD(struct device, settings.inactivity_timeout_s), .set = set_inactivity_timeout },
};

static const struct service services[] = {
	{ CIP_SET_ATTRIBUTE_ALL, .run = set_address_attributes, .optional = true },
};

const struct object_class tcp_ip_class = {
	.id = CIP_CLASS_TCP_IP,
	.revision = 4,
	.attributes = { ROWS(attributes) },
	.services = { ROWS(services) },
	.has_get_all = true,
	.class_get_all = { 1, 2, 3, 4, 5, 6, 7 },
};
