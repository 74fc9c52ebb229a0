#include "daemon/settings.h"

#include "base/clock.h"

enum {
	STANDARD_BLOCK_SIZE = 32,
	STANDARD_BLOCK_COUNT = 1024,
};

#define FIRST_STANDARD_GROUP 0xefc00100 /* 239.192.1.0 */

struct settings settings_from_config(const struct config *config)
{
	struct settings settings = {
		.inactivity_timeout_s = config->network.inactivity_timeout_ns / NS_PER_S,
		.multicast_ttl = config->network.multicast_ttl,
		.explicit_dscp = config->qos.explicit_dscp,
	};

	memcpy(settings.io_dscp, config->qos.io_dscp, sizeof(settings.io_dscp));
	return settings;
}

struct multicast_block settings_multicast_block(const struct settings *settings,
						struct subnet address)
{
	uint32_t index = ((address.address & ~subnet_mask(address)) - 1) % STANDARD_BLOCK_COUNT;

	if (settings->multicast.count)
		return settings->multicast;
	return (struct multicast_block){ STANDARD_BLOCK_SIZE,
					 FIRST_STANDARD_GROUP + STANDARD_BLOCK_SIZE * index };
}
