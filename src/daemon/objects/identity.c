/* Identity, class 0x01. */
#include "daemon/objects/identity.h"

#include "daemon/objects/attributes.h"
#include "wire/cip_string.h"

enum {
	STATUS_OWNED = 1 << 0,
	STATUS_CONFIGURED = 1 << 2,
	STATUS_EXTENDED_SHIFT = 4,
	STATUS_MINOR_RECOVERABLE = 1 << 8,
	STATUS_MINOR_UNRECOVERABLE = 1 << 9,
	STATUS_MAJOR_RECOVERABLE = 1 << 10,
	STATUS_MAJOR_UNRECOVERABLE = 1 << 11,
	MAX_NAME_LENGTH = 32,
	ATTRIBUTE_STATE = 8,
};

enum extended_status {
	CONNECTION_FAULTED = 2,
	NO_CONNECTION = 3,
	SETTINGS_DAMAGED = 4,
	MAJOR_FAULT = 5,
	CONNECTION_RUNNING = 6,
	CONNECTIONS_IDLE = 7,
};

enum state {
	STATE_STANDBY = 2,
	STATE_OPERATIONAL = 3,
	STATE_MAJOR_RECOVERABLE = 4,
	STATE_MAJOR_UNRECOVERABLE = 5,
	STATE_NOT_OFFERED = 0xff,
};

static uint16_t fault_bits(const struct device *device)
{
	unsigned faults = image_faults(device->image);

	if (device->inputs.stale_count || device->config_is_outdated || device->settings_damaged)
		faults |= ENIPD_FAULT_MINOR_RECOVERABLE;
	if (device->host->addressing.has_given_up)
		faults |= ENIPD_FAULT_MAJOR_RECOVERABLE;
	return (faults & ENIPD_FAULT_MINOR_RECOVERABLE ? STATUS_MINOR_RECOVERABLE : 0) |
	       (faults & ENIPD_FAULT_MINOR_UNRECOVERABLE ? STATUS_MINOR_UNRECOVERABLE : 0) |
	       (faults & ENIPD_FAULT_MAJOR_RECOVERABLE ? STATUS_MAJOR_RECOVERABLE : 0) |
	       (faults & ENIPD_FAULT_MAJOR_UNRECOVERABLE ? STATUS_MAJOR_UNRECOVERABLE : 0);
}

static enum extended_status extended_status_of(const struct device *device)
{
	const struct connections *connections = &device->connections;

	if (fault_bits(device) & (STATUS_MAJOR_RECOVERABLE | STATUS_MAJOR_UNRECOVERABLE))
		return MAJOR_FAULT;
	if (device->settings_damaged)
		return SETTINGS_DAMAGED;
	if (connections->timed_out_points)
		return CONNECTION_FAULTED;
	if (!connections->io.open)
		return NO_CONNECTION;
	/* A heartbeat has no idle mode, so where there are owners they decide. */
	if (connections->by_type[POINT_OWNER] && !connections_have_running_owner(device))
		return CONNECTIONS_IDLE;
	return CONNECTION_RUNNING;
}

static uint16_t status_of(const struct device *device)
{
	uint16_t status = extended_status_of(device) << STATUS_EXTENDED_SHIFT | fault_bits(device);

	if (device->connections.by_type[POINT_OWNER] && device->config->identity.report_owned)
		status |= STATUS_OWNED;
	if (device->objects.configured || device->settings.stored >> SETTING_ASSEMBLY_INSTANCES & 1)
		status |= STATUS_CONFIGURED;
	return status;
}

static enum state state_of(const struct device *device)
{
	const struct served_class *class = catalog_find(&device->catalog, CIP_CLASS_IDENTITY);

	if (!class || !attribute_find(&class->instances, ATTRIBUTE_STATE, 1))
		return STATE_NOT_OFFERED;
	if (fault_bits(device) & STATUS_MAJOR_UNRECOVERABLE)
		return STATE_MAJOR_UNRECOVERABLE;
	if (fault_bits(device) & STATUS_MAJOR_RECOVERABLE)
		return STATE_MAJOR_RECOVERABLE;
	return device->host->link.address.address ? STATE_OPERATIONAL : STATE_STANDBY;
}

static uint32_t serial_number_of(const struct device *device)
{
	struct reader mac = reader_over(device->host->link.mac + 2, MAC_SIZE - 2);
	int64_t configured = device->config->identity.serial_number;

	return configured == CONFIG_ABSENT ? read_be32(&mac) & device->config->identity.serial_mask
					   : configured;
}

struct cip_identity identity_of(const struct device *device)
{
	const struct identity_config *config = &device->config->identity;
	struct cip_identity identity = { .vendor_id = config->vendor_id,
					 .device_type = config->device_type,
					 .product_code = config->product_code,
					 .revision = config->revision,
					 .status = status_of(device),
					 .serial_number = serial_number_of(device),
					 .state = state_of(device) };

	snprintf(identity.product_name, sizeof(identity.product_name), "%s", config->product_name);
	return identity;
}

/* Zero stands for any value, except in a key that asks for a compatible device. */
static bool field_matches(const struct electronic_key *key, uint32_t asked, uint32_t ours)
{
	return asked == ours || (!asked && !key->compatible);
}

static bool revision_matches(const struct electronic_key *key, struct revision ours)
{
	struct revision asked = key->revision;

	if (key->compatible)
		return asked.major == ours.major && asked.minor && asked.minor <= ours.minor;
	return !asked.major ||
	       (asked.major == ours.major && field_matches(key, asked.minor, ours.minor));
}

static enum cm_status mismatch(enum cm_status status, const char *field, uint32_t asked,
			       uint32_t ours, struct error *why)
{
	fail(why, "its electronic key asks for %s %u and ours is %u", field, asked, ours);
	return status;
}

enum cm_status identity_check_key(const struct device *device, const struct electronic_key *key,
				  struct error *why)
{
	const struct identity_config *ours = &device->config->identity;

	if (!field_matches(key, key->vendor_id, ours->vendor_id))
		return mismatch(CM_KEY_VENDOR_OR_PRODUCT, "vendor ID", key->vendor_id,
				ours->vendor_id, why);
	if (!field_matches(key, key->product_code, ours->product_code))
		return mismatch(CM_KEY_VENDOR_OR_PRODUCT, "product code", key->product_code,
				ours->product_code, why);
	if (!field_matches(key, key->device_type, ours->device_type))
		return mismatch(CM_KEY_DEVICE_TYPE, "device type", key->device_type,
				ours->device_type, why);
	if (!revision_matches(key, ours->revision)) {
		fail(why, "its electronic key asks for %s %u.%u and ours is %u.%u",
		     key->compatible ? "a revision compatible with" : "revision",
		     key->revision.major, key->revision.minor, ours->revision.major,
		     ours->revision.minor);
		return CM_KEY_REVISION;
	}
	if (key->has_serial_number && key->serial_number != serial_number_of(device))
		return mismatch(CM_KEY_SERIAL_NUMBER, "serial number", key->serial_number,
				serial_number_of(device), why);
	return CM_OK;
}

static uint64_t vendor_id(const struct request *request)
{
	return request->device->config->identity.vendor_id;
}

static uint64_t device_type(const struct request *request)
{
	return request->device->config->identity.device_type;
}

static uint64_t product_code(const struct request *request)
{
	return request->device->config->identity.product_code;
}

static uint64_t revision(const struct request *request)
{
	struct revision ours = request->device->config->identity.revision;

	return ours.major | ours.minor << 8;
}

static uint64_t status(const struct request *request)
{
	return status_of(request->device);
}

static uint64_t serial_number(const struct request *request)
{
	return serial_number_of(request->device);
}

static void get_product_name(const struct request *request)
{
	write_short_string(request->reply, request->device->config->identity.product_name,
			   MAX_NAME_LENGTH);
}

static uint64_t state(const struct request *request)
{
	return state_of(request->device);
}

/* Only decides. The daemon acts once the reply has left. */
static enum cip_status reset(struct request *request)
{
	struct device *device = request->device;
	struct session *session = request->envelope->session;
	uint8_t type = request->data.left ? read_u8(&request->data) : 0;
	enum reset_action action = config_reset_action(device->config, type);

	if (request->data.left)
		return CIP_TOO_MUCH_DATA;
	if (action == RESET_UNSUPPORTED)
		return CIP_BAD_PARAMETER;
	if (device->objects.reset.accepted)
		return CIP_DEVICE_STATE_CONFLICT;
	if (device->config->identity.reset_while_running == RESET_REFUSE &&
	    connections_have_running_owner(device)) {
		struct error why;

		fail(&why, "a Reset: an owner is in run mode; stop that first, or set "
			   "identity.reset_while_running = allow");
		incidents_note(&device->incidents, INCIDENT_REFUSAL, session->peer.address,
			       &(struct cip_result){ .status = CIP_DEVICE_STATE_CONFLICT }, &why,
			       request->now);
		return CIP_DEVICE_STATE_CONFLICT;
	}
	device->objects.reset =
		(struct pending_reset){ true,	 type,	      action, session->peer.address,
					session, request->now };
	return CIP_OK;
}

static const struct service services[] = {
	{ CIP_RESET, .run = reset },
};

static const struct attribute attributes[] = {
	{ 1, NUMBER(2, vendor_id) },	{ 2, NUMBER(2, device_type) },
	{ 3, NUMBER(2, product_code) }, { 4, NUMBER(2, revision) },
	{ 5, NUMBER(2, status) },	{ 6, NUMBER(4, serial_number) },
	{ 7, .get = get_product_name }, { 8, NUMBER(1, state), .optional = true },
};

const struct object_class identity_class = {
	.id = CIP_CLASS_IDENTITY,
	.revision = 1,
	.attributes = { ROWS(attributes) },
	.services = { ROWS(services) },
	.has_get_all = true,
	.class_get_all = { 1, 2, 6, 7 },
};
