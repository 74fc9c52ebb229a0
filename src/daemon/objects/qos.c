/* QoS, class 0x48. A new value reads back at once and is used from the next Reset on. */
#include "daemon/objects/object.h"

static uint8_t *dscp_of(const struct request *request)
{
	struct settings *settings = &request->device->settings;
	enum setting setting = request->attribute->argument;

	return setting == SETTING_DSCP_EXPLICIT ? &settings->explicit_dscp
						: &settings->io_dscp[setting - SETTING_DSCP_LOW];
}

static uint64_t dscp(const struct request *request)
{
	return *dscp_of(request);
}

static enum cip_status set_dscp(struct request *request, struct reader data)
{
	uint8_t value = read_u8(&data);

	if (value > MAX_DSCP)
		return CIP_BAD_ATTRIBUTE_VALUE;
	*dscp_of(request) = value;
	return store_setting(request, request->attribute->argument);
}

/* What was stored may date from a run that could tag. */
static uint64_t tagging(const struct request *request)
{
	return request->device->settings.priority_tags && host_can_tag(request->device->host);
}

static enum cip_status set_tagging(struct request *request, struct reader data)
{
	uint8_t value = read_u8(&data);

	if (value > host_can_tag(request->device->host))
		return CIP_BAD_ATTRIBUTE_VALUE;
	request->device->settings.priority_tags = value;
	return store_setting(request, SETTING_PRIORITY_TAGS);
}

#define DSCP(setting) NUMBER(1, dscp), .argument = (setting), .set = set_dscp

static const struct attribute attributes[] = {
	{ 1, NUMBER(1, tagging), .set = set_tagging, .optional = true },
	{ 4, DSCP(SETTING_DSCP_URGENT) },
	{ 5, DSCP(SETTING_DSCP_SCHEDULED) },
	{ 6, DSCP(SETTING_DSCP_HIGH) },
	{ 7, DSCP(SETTING_DSCP_LOW) },
	{ 8, DSCP(SETTING_DSCP_EXPLICIT) },
};

const struct object_class qos_class = {
	.id = CIP_CLASS_QOS,
	.revision = 1,
	.attributes = { ROWS(attributes) },
};
