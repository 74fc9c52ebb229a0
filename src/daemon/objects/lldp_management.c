/* LLDP Management, class 0x109. What no scanner has set reads as the agent has it. */
#include "base/clock.h"
#include "daemon/objects/identity.h"
#include "daemon/objects/lldp.h"
#include "daemon/objects/object.h"

enum {
	ENABLE_GLOBAL = 1 << 0, /* each further bit lets one Ethernet Link instance transmit */
	DATASTORE_DATA_TABLE = 1 << 0,
	MS_PER_S = 1000,
};

bool lldp_is_present(const struct device *device)
{
	return device->host->lldp;
}

uint32_t lldp_uptime_at(const struct device *device, int64_t time_ns)
{
	return MAX(time_ns - device->started_ns, 0) / (10 * NS_PER_MS);
}

static unsigned enable_count(const struct device *device)
{
	return device->config->objects.ethernet_links + 1;
}

static uint16_t all_enabled(const struct device *device)
{
	return (1U << enable_count(device)) - 1;
}

static struct odva_tlv identification_of(const struct device *device)
{
	struct cip_identity identity = identity_of(device);
	struct odva_tlv tlv = { .subtype = ODVA_IDENTIFICATION, .size = CIP_IDENTIFICATION_SIZE };
	struct writer w = writer_over(tlv.bytes, tlv.size);

	write_le16(&w, identity.vendor_id);
	write_le16(&w, identity.device_type);
	write_le16(&w, identity.product_code);
	write_u8(&w, identity.revision.major);
	write_u8(&w, identity.revision.minor);
	write_le32(&w, identity.serial_number);
	if (device->config->lldp.identification == IDENTIFICATION_BIG_ENDIAN) {
		tlv.subtype = ODVA_IDENTIFICATION_BIG_ENDIAN;
		cip_identification_swap(tlv.bytes);
	}
	return tlv;
}

static struct odva_tlv tlv_of(uint8_t subtype, const void *bytes, size_t size)
{
	struct odva_tlv tlv = { .subtype = subtype, .size = size };

	memcpy(tlv.bytes, bytes, size);
	return tlv;
}

/* All instances of Ethernet Link are one port, which transmits if any of them may. */
static enum lldp_mode mode_for(uint16_t bits)
{
	if (!(bits & ENABLE_GLOBAL))
		return LLDP_OFF;
	return bits == ENABLE_GLOBAL ? LLDP_RECEIVE : LLDP_BOTH;
}

struct lldp_wishes lldp_wishes_of(const struct device *device, const struct settings *settings)
{
	const struct link *link = &device->host->link;
	struct lldp_wishes wishes = {
		.tlvs = { identification_of(device), tlv_of(ODVA_MAC_ADDRESS, link->mac, MAC_SIZE),
			  tlv_of(ODVA_INTERFACE_LABEL, link->name, strlen(link->name)) },
	};

	if (settings_has(settings, SETTING_LLDP_ENABLE))
		wishes.parameters[LLDP_MODE] =
			mode_for(settings->lldp_enable & all_enabled(device));
	if (settings_has(settings, SETTING_LLDP_INTERVAL))
		wishes.parameters[LLDP_INTERVAL_MS] = settings->lldp_interval_s * MS_PER_S;
	if (settings_has(settings, SETTING_LLDP_HOLD))
		wishes.parameters[LLDP_HOLD] = settings->lldp_hold;
	return wishes;
}

static uint16_t enable_bits(const struct device *device)
{
	enum lldp_mode mode = device->host->lldp->parameters[LLDP_MODE];

	if (settings_has(&device->settings, SETTING_LLDP_ENABLE))
		return device->settings.lldp_enable & all_enabled(device);
	if (mode == LLDP_OFF)
		return 0;
	return mode == LLDP_RECEIVE ? ENABLE_GLOBAL : all_enabled(device);
}

static void get_enable(const struct request *request)
{
	unsigned count = enable_count(request->device);

	write_le16(request->reply, count);
	write_le(request->reply, enable_bits(request->device), howmany(count, 8));
}

static size_t measure_enable(const struct request *request, struct reader data)
{
	uint16_t count = read_le16(&data);

	return sizeof(count) + howmany(count, 8);
}

static enum cip_status set_enable(struct request *request, struct reader data)
{
	struct device *device = request->device;

	if (read_le16(&data) != enable_count(device))
		return CIP_BAD_ATTRIBUTE_VALUE;
	device->settings.lldp_enable = read_le(&data, data.left) & all_enabled(device);
	return store_setting(request, SETTING_LLDP_ENABLE);
}

static uint64_t interval(const struct request *request)
{
	const struct device *device = request->device;

	if (settings_has(&device->settings, SETTING_LLDP_INTERVAL))
		return device->settings.lldp_interval_s;
	return MIN(howmany(device->host->lldp->parameters[LLDP_INTERVAL_MS], MS_PER_S), UINT16_MAX);
}

static enum cip_status set_interval(struct request *request, struct reader data)
{
	uint16_t seconds = read_le16(&data);

	if (seconds < MIN_LLDP_INTERVAL_S || seconds > MAX_LLDP_INTERVAL_S)
		return CIP_BAD_ATTRIBUTE_VALUE;
	request->device->settings.lldp_interval_s = seconds;
	return store_setting(request, SETTING_LLDP_INTERVAL);
}

static uint64_t hold(const struct request *request)
{
	const struct device *device = request->device;

	if (settings_has(&device->settings, SETTING_LLDP_HOLD))
		return device->settings.lldp_hold;
	return MIN(device->host->lldp->parameters[LLDP_HOLD], UINT8_MAX);
}

static enum cip_status set_hold(struct request *request, struct reader data)
{
	uint8_t intervals = read_u8(&data);

	if (!intervals || intervals > MAX_LLDP_HOLD)
		return CIP_BAD_ATTRIBUTE_VALUE;
	request->device->settings.lldp_hold = intervals;
	return store_setting(request, SETTING_LLDP_HOLD);
}

static uint64_t datastore(const struct request *request)
{
	return catalog_find(&request->device->catalog, CIP_CLASS_LLDP_DATA_TABLE)
		       ? DATASTORE_DATA_TABLE
		       : 0;
}

static uint64_t last_change(const struct request *request)
{
	return lldp_uptime_at(request->device, request->device->host->lldp->table.changed_ns);
}

static const struct attribute attributes[] = {
	{ 1, get_enable, .set = set_enable, .measure = measure_enable },
	{ 2, NUMBER(2, interval), .set = set_interval },
	{ 3, NUMBER(1, hold), .set = set_hold },
	{ 4, NUMBER(2, datastore) },
	{ 5, NUMBER(4, last_change) },
};

const struct object_class lldp_management_class = {
	.id = CIP_CLASS_LLDP_MANAGEMENT,
	.revision = 1,
	.is_present = lldp_is_present,
	.attributes = { ROWS(attributes) },
	.has_get_all = true,
	.class_get_all = { 1, 2, 3, 4, 5, 6, 7 },
};
