/* The configuration: what a user wrote, checked and filled in with defaults. */
#pragma once

#include <stdio.h>

#include "base/text.h"
#include "image/image.h"
#include "rt/rt.h"

enum {
	CONFIG_ABSENT = -1,
	CONFIG_MAX_KEYS = 16
}; /* absent: "none" or "auto" */

struct origin {
	enum {
		FROM_DEFAULT,
		FROM_FILE,
		FROM_OPTION
	} source;
	unsigned line;
};

/* The start of every section's struct. */
struct config_item {
	const struct section *section;
	char *label;	 /* what follows the section's name, as in [connection owner]; or NULL */
	unsigned number; /* the label's value, as in [assembly 100] */
	struct origin header, keys[CONFIG_MAX_KEYS];
};

struct config_list {
	void **items;
	size_t count;
};

struct subnet_list {
	struct subnet *subnets;
	size_t count;
};

struct identity_config {
	struct config_item item;
	char *product_name;
	uint16_t vendor_id, device_type, product_code;
	struct revision revision;
	int64_t serial_number;
};

struct network_config {
	struct config_item item;
	char *interface;
	enum {
		ADDRESSING_HOST
	} addressing;
	struct subnet address; /* 0: the interface's first */
	uint8_t multicast_ttl;
	int64_t inactivity_timeout_ns;
};

struct qos_config {
	struct config_item item;
	uint8_t io_dscp[PRIORITY_COUNT], explicit_dscp;
};

struct realtime_config {
	struct config_item item;
	enum {
		IO_PATH_AUTO,
		IO_PATH_XDP,
		IO_PATH_UDP
	} io_path;
	enum attach_mode xdp_mode;
	int32_t cpu, priority;
	int64_t min_rpi_ns, max_rpi_ns;
};

enum point_type {
	POINT_OWNER,
	POINT_INPUT_ONLY,
	POINT_LISTEN_ONLY,
	POINT_TYPES
};

struct limits_config {
	struct config_item item;
	uint16_t sessions, explicit_connections, io_connections;
	int32_t connections, by_type[POINT_TYPES];
	int32_t packet_rate;
};

struct access_config {
	struct config_item item;
	struct subnet_list allow;
};

struct daemon_config {
	struct config_item item;
	char *socket, *state_dir;
};

struct assembly_config {
	struct config_item item;
	struct assembly_spec spec;
	enum {
		WATCHDOG_REPORT,
		WATCHDOG_CLOSE
	} on_watchdog;
};

enum header_format {
	HEADER_NONE,
	HEADER_RUN_IDLE
};

/* One way to connect: a [connection NAME] section. */
struct point_config {
	struct config_item item;
	enum point_type type;
	int32_t input, output, config, heartbeat;
	enum header_format input_header, output_header;
	enum {
		CHANGES_AT_ONCE,
		CHANGES_AT_RPI
	} change_of_state;
	int32_t max_connections;
};

struct config {
	char *path; /* NULL if there is no file */
	struct identity_config identity;
	struct network_config network;
	struct qos_config qos;
	struct realtime_config realtime;
	struct limits_config limits;
	struct access_config access;
	struct daemon_config daemon;
	struct config_list assemblies; /* by rising instance */
	struct config_list points;     /* in the order of the file */
};

/* Where a configuration comes from. */
struct config_source {
	const char *path;	/* may be NULL */
	const char *text;	/* if not NULL, stands in for the file's content */
	char *const *overrides; /* each "SECTION.KEY=VALUE" */
	size_t override_count;
};

/* On failure the error reads "FILE:LINE: what is wrong". */
struct config *config_load(const struct config_source *source, struct error *error);
void config_free(struct config *config);

/* Prints every key, as a file that loads to the same configuration. */
void config_print(const struct config *config, FILE *out);

/* NULL if there is no such instance. */
const struct assembly_config *config_assembly(const struct config *config, int64_t instance);

bool config_allows(const struct config *config, uint32_t address);

const char *point_type_name(enum point_type type);
const char *direction_name(enum assembly_direction direction);

/* The instance that a connection names for its outputs (O->T), and for its inputs (T->O). */
static inline int32_t point_output_instance(const struct point_config *point)
{
	return point->type == POINT_OWNER ? point->output : point->heartbeat;
}

static inline int32_t point_input_instance(const struct point_config *point)
{
	return point->input != CONFIG_ABSENT ? point->input : point->heartbeat;
}
