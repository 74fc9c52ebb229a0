#include "daemon/traffic.h"

#include "base/clock.h"
#include "daemon/device.h"

struct traffic_counts traffic_total(const struct device *device, enum traffic_kind kind)
{
	if (kind != TRAFFIC_IO)
		return device->traffic.messages[kind];

	struct rt_totals totals = rt_totals(device->rt);

	return (struct traffic_counts){ .received = totals.received, .sent = totals.sent };
}

void traffic_count(struct traffic *traffic, enum traffic_kind kind, uint8_t status)
{
	struct traffic_counts *counts = &traffic->messages[kind];

	counts->sent++;
	counts->unsupported += status == CIP_PATH_UNKNOWN || status == CIP_SERVICE_UNSUPPORTED ||
			       status == CIP_ATTRIBUTE_UNSUPPORTED ||
			       status == CIP_NO_SUCH_OBJECT || status == CIP_NO_SUCH_MEMBER;
	counts->malformed += status == CIP_PATH_SEGMENT_ERROR || status == CIP_TOO_LITTLE_DATA ||
			     status == CIP_TOO_MUCH_DATA || status == CIP_BAD_PATH_SIZE;
}

void traffic_tick(struct device *device, int64_t now)
{
	struct traffic *traffic = &device->traffic;

	if (now < traffic->second_end_ns)
		return;

	/* More than one, after a stall. */
	int64_t seconds = (now - traffic->second_end_ns) / NS_PER_S + 1;

	traffic->second_end_ns += seconds * NS_PER_S;
	for (int kind = 0; kind < TRAFFIC_KINDS; kind++) {
		struct traffic_counts total = traffic_total(device, kind);
		struct traffic_counts *start = &traffic->at_second_start[kind];

		traffic->last_second[kind].received = (total.received - start->received) / seconds;
		traffic->last_second[kind].sent = (total.sent - start->sent) / seconds;
		*start = total;
	}
}
