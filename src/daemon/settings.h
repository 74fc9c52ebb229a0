/* The values that a scanner can set and that outlast a restart. */
#pragma once

#include "daemon/config/config.h"
#include "daemon/host/host.h"

/* What one Set changes. */
enum setting {
	SETTING_INACTIVITY_TIMEOUT,
	SETTING_MULTICAST_TTL,
	SETTING_MULTICAST_BLOCK,
	SETTING_PRIORITY_TAGS,
	SETTING_DSCP_LOW, /* these four in the order of enum priority */
	SETTING_DSCP_HIGH,
	SETTING_DSCP_SCHEDULED,
	SETTING_DSCP_URGENT,
	SETTING_DSCP_EXPLICIT,
	SETTING_LINK_MODE,
	SETTING_LLDP_ENABLE,
	SETTING_LLDP_INTERVAL,
	SETTING_LLDP_HOLD,
	SETTING_ADDRESS_METHOD,
	SETTING_IP_CONFIGURATION,
	SETTING_HOST_NAME,
	SETTING_CONFLICT_DETECTION,
	SETTING_LAST_CONFLICT,
	SETTING_ASSEMBLY_INSTANCES,
};

enum {
	MAX_INACTIVITY_TIMEOUT_S = 3600,
	MAX_MULTICAST_GROUPS = 32,
	MIN_LLDP_INTERVAL_S = 5,
	MAX_LLDP_INTERVAL_S = 3600,
	MAX_LLDP_HOLD = 100,
};

struct multicast_block {
	uint16_t count; /* 0: the standard allocation, from the address */
	uint32_t first;
};

struct settings {
	/* A bit for each setting that a scanner has set. The others are the file's. */
	uint32_t stored;

	uint16_t inactivity_timeout_s;
	uint8_t multicast_ttl;
	struct multicast_block multicast;
	uint8_t priority_tags, io_dscp[PRIORITY_COUNT], explicit_dscp;
	struct renumbering instances[CONFIG_MAX_RENUMBERABLE];

	/* These count only on a managed interface. */
	uint8_t address_method, detects_conflicts;
	struct ip_configuration ip; /* for METHOD_STATIC */
	char host_name[MAX_HOST_NAME_LENGTH + 1];
	uint8_t last_conflict[CONFLICT_RECORD_SIZE];

	/* These count only once they are stored. Until then, the system's own values hold. */
	struct link_mode link_mode; /* a speed of 0: negotiate */
	uint16_t lldp_enable, lldp_interval_s;
	uint8_t lldp_hold;
};

static inline bool settings_has(const struct settings *settings, enum setting setting)
{
	return settings->stored >> setting & 1;
}

/* The configuration's values, overridden by those that are stored. stored may be NULL. */
struct settings settings_merge(const struct config *config, const struct settings *stored);

/* Forgets what was stored, or only what is not about the network. */
void settings_forget(struct settings *settings, bool keep_network);

/* The stored settings as the text of their file. The caller frees it. */
char *settings_encode(const struct settings *settings);
bool settings_decode(const char *text, size_t size, struct settings *settings, struct error *error);

/* Their names in that file, as a list for the log. */
struct error settings_stored_names(const struct settings *settings);

bool multicast_block_is_valid(struct multicast_block block);

/* The groups in use with this address. */
struct multicast_block settings_multicast_block(const struct settings *settings,
						struct subnet address);
