/* What the two LLDP classes share, and what the daemon needs of them. */
#pragma once

#include "daemon/device.h"
#include "daemon/host/lldp.h"

/* What the agent should do for this device, with these settings. */
struct lldp_wishes lldp_wishes_of(const struct device *device, const struct settings *settings);

bool lldp_is_present(const struct device *device);

/* In hundredths of a second since power-up; 0 for anything before. */
uint32_t lldp_uptime_at(const struct device *device, int64_t time_ns);
