/* Ethernet Link, class 0xF6. Where there are several instances, all show our one interface. */
#include "daemon/log.h"
#include "daemon/objects/object.h"
#include "wire/cip_string.h"

enum {
	FLAG_LINK_UP = 1 << 0,
	FLAG_FULL_DUPLEX = 1 << 1,
	FLAG_NEGOTIATED = 3 << 2,
	FLAG_NOT_NEGOTIATING = 4 << 2,
	FLAG_NEEDS_RESET = 1 << 5,

	CONTROL_NEGOTIATE = 1 << 0,
	CONTROL_FULL_DUPLEX = 1 << 1,

	CAN_SET_AT_RESET = 1 << 0,
	CAN_NEGOTIATE = 1 << 1,
	CAN_CROSS_OVER = 1 << 2,
	CAN_FORCE = 1 << 3,

	MAX_FORCED_SPEED = 100, /* faster links on copper have to negotiate */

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

static bool is_managed(const struct request *request)
{
	return config_manages_interface(request->device->config);
}

static bool owns_port(const struct device *device)
{
	return config_manages_interface(device->config) && !device->host->link.is_virtual;
}

/* The medium, with only the modes that a scanner may force. */
static struct link_medium choices_of(const struct device *device)
{
	struct link_medium medium = host_medium(device->host);
	unsigned kept = 0;

	for (unsigned i = 0; owns_port(device) && i < medium.mode_count; i++)
		if (medium.modes[i].speed <= MAX_FORCED_SPEED)
			medium.modes[kept++] = medium.modes[i];
	medium.mode_count = kept;
	return medium;
}

static bool same_mode(struct link_mode a, struct link_mode b)
{
	return a.speed == b.speed && a.full_duplex == b.full_duplex;
}

static bool can_choose(const struct device *device, struct link_mode mode)
{
	struct link_medium choices = choices_of(device);

	for (unsigned i = 0; i < choices.mode_count; i++)
		if (same_mode(choices.modes[i], mode))
			return true;
	return !mode.speed && choices.mode_count && choices.can_negotiate;
}

/* What was stored may be for another NIC, or from a time when we managed this one. */
static bool has_chosen_mode(const struct device *device, const struct settings *settings)
{
	return settings_has(settings, SETTING_LINK_MODE) && can_choose(device, settings->link_mode);
}

static void put_in_mode(struct host *host, struct link_mode mode)
{
	struct link_medium medium = host_medium(host);
	bool is_in_mode = mode.speed ? !medium.negotiates && medium.speed == mode.speed &&
					       medium.full_duplex == mode.full_duplex
				     : medium.negotiates;
	/* Many drivers drop the link even for a request that changes nothing. */
	int cause = is_in_mode ? 0 : host->set_medium(host, mode);

	if (cause) {
		log_warning("cannot set the speed and duplex of %s: %s; grant CAP_NET_ADMIN, or "
			    "try it with ethtool",
			    host->link.name, strerror(cause));
		return;
	}
	host->medium_is_forced = mode.speed;
	if (mode.speed)
		log_info("%s is forced to %u Mbit/s, %s duplex", host->link.name, mode.speed,
			 mode.full_duplex ? "full" : "half");
}

void ethernet_link_tick(struct device *device)
{
	struct object_state *state = &device->objects;
	struct host *host = device->host;

	if (host->link.index && host->link.index != state->counted_link) {
		state->counted_link = host->link.index;
		state->link_baseline = (struct link_counters){ 0 };
	}
	if (!host->link.enabled || host->link.index == state->configured_link)
		return;
	state->configured_link = host->link.index;
	if (has_chosen_mode(device, &device->active))
		put_in_mode(host, device->active.link_mode);
	else if (host->medium_is_forced)
		put_in_mode(host, (struct link_mode){ 0 });
}

static bool is_control_settable(const struct request *request)
{
	return choices_of(request->device).mode_count;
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
	       (medium.negotiates ? negotiation : FLAG_NOT_NEGOTIATING) |
	       (is_control_settable(request) ? FLAG_NEEDS_RESET : 0);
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

static uint32_t forced_control(uint32_t megabits, bool full_duplex)
{
	return (full_duplex ? CONTROL_FULL_DUPLEX : 0) | MIN(megabits, UINT16_MAX) << 16;
}

static uint64_t control(const struct request *request)
{
	const struct settings *settings = &request->device->settings;
	struct link_mode chosen = settings->link_mode;
	struct link_medium medium = medium_of(request);

	if (has_chosen_mode(request->device, settings))
		return chosen.speed ? forced_control(chosen.speed, chosen.full_duplex)
				    : CONTROL_NEGOTIATE;
	return medium.negotiates ? CONTROL_NEGOTIATE
				 : forced_control(medium.speed, medium.full_duplex);
}

/* A change drops the link for seconds, and perhaps for good, so it waits for a Reset. */
static enum cip_status set_control(struct request *request, struct reader data)
{
	uint16_t bits = read_le16(&data);
	struct link_mode mode = { read_le16(&data), bits & CONTROL_FULL_DUPLEX };
	bool negotiate = bits & CONTROL_NEGOTIATE;

	if (bits & ~(CONTROL_NEGOTIATE | CONTROL_FULL_DUPLEX))
		return CIP_BAD_ATTRIBUTE_VALUE;
	if (negotiate && (mode.speed || mode.full_duplex))
		return CIP_OBJECT_STATE_CONFLICT;
	if ((!negotiate && !mode.speed) || !can_choose(request->device, mode))
		return CIP_BAD_ATTRIBUTE_VALUE;
	request->device->settings.link_mode = mode;
	return store_setting(request, SETTING_LINK_MODE);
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

/* Our one port is always the last, and nothing could enable it again. */
static enum cip_status set_admin_state(struct request *request, struct reader data)
{
	uint8_t wanted = read_u8(&data);

	if (wanted == STATE_DISABLED)
		return CIP_DEVICE_STATE_CONFLICT;
	return wanted == STATE_ENABLED ? CIP_OK : CIP_BAD_ATTRIBUTE_VALUE;
}

static void get_label(const struct request *request)
{
	write_short_string(request->reply, request->device->host->link.name, IFNAMSIZ);
}

static void get_capability(const struct request *request)
{
	struct link_medium choices = choices_of(request->device);

	write_le32(request->reply, (choices.can_negotiate ? CAN_NEGOTIATE : 0) |
					   (choices.can_cross_over ? CAN_CROSS_OVER : 0) |
					   (choices.mode_count ? CAN_FORCE | CAN_SET_AT_RESET : 0));
	write_u8(request->reply, choices.mode_count);
	for (unsigned i = 0; i < choices.mode_count; i++) {
		write_le16(request->reply, choices.modes[i].speed);
		write_u8(request->reply, choices.modes[i].full_duplex);
	}
}

static const struct attribute attributes[] = {
	{ 1, NUMBER(4, speed) },
	{ 2, NUMBER(4, flags) },
	{ 3, get_mac, .size = MAC_SIZE },
	{ 4, get_interface_counters, 4 * INTERFACE_COUNTERS, .clear = clear_interface_counters,
	  .optional = true },
	{ 5, get_media_counters, 4 * MEDIA_COUNTERS, .clear = clear_media_counters,
	  .optional = true },
	{ 6, NUMBER(4, control), .set = set_control, .is_settable = is_control_settable,
	  .optional = true },
	{ 7, NUMBER(1, type), .optional = true },
	{ 8, NUMBER(1, state), .optional = true },
	{ 9, NUMBER(1, state), .set = set_admin_state, .is_settable = is_managed,
	  .optional = true },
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
