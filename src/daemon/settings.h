/* The values that a scanner can set and that outlast a restart. */
#pragma once

#include "daemon/config/config.h"

struct multicast_block {
	uint16_t count; /* 0: the standard allocation, from the address */
	uint32_t first;
};

struct settings {
	uint16_t inactivity_timeout_s;
	uint8_t multicast_ttl;
	struct multicast_block multicast;
	uint8_t io_dscp[PRIORITY_COUNT], explicit_dscp;
};

struct settings settings_from_config(const struct config *config);

/* The groups in use with this address. */
struct multicast_block settings_multicast_block(const struct settings *settings,
						struct subnet address);
