/* TCP/IP Interface, class 0xF5. */
#include "daemon/objects/object.h"

enum {
	MAX_INACTIVITY_TIMEOUT_S = 3600
};

static enum cip_status set_inactivity_timeout(struct request *request, struct reader value)
{
	uint16_t seconds = read_le16(&value);

	if (seconds > MAX_INACTIVITY_TIMEOUT_S)
		return CIP_BAD_ATTRIBUTE_VALUE;
	request->device->settings.inactivity_timeout_s = seconds;
	return CIP_OK;
}

static const struct attribute attributes[] = {
	{ 13, FIELD(struct device, settings.inactivity_timeout_s), .set = set_inactivity_timeout },
};

const struct object_class tcp_ip_class = {
	.id = CIP_CLASS_TCP_IP,
	.revision = 4,
	.attributes = { ROWS(attributes) },
};
