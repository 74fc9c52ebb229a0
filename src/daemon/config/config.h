/* The configuration: what a user wrote, checked and filled in with defaults. */
#pragma once

#include <stdio.h>

#include "base/text.h"
#include "daemon/config/objects.h"
#include "image/image.h"
#include "rt/rt.h"
#include "wire/elementary.h"

struct subnet_list {
	struct subnet *subnets;
	size_t count;
};

struct identity_config {
	struct config_item item;
	char *product_name, *vendor_name;
	uint16_t vendor_id, device_type, product_code;
	struct revision revision;
	int64_t serial_number, serial_mask;
	bool report_owned;
	enum {
		RESET_REFUSE,
		RESET_ALLOW
	} reset_while_running;
};

enum addressing_mode {
	ADDRESSING_HOST,
	ADDRESSING_STATIC,
	ADDRESSING_BOOTP,
	ADDRESSING_DHCP
};

struct network_config {
	struct config_item item;
	char *interface;
	enum addressing_mode addressing;
	struct subnet address; /* 0: the interface's first */
	struct subnet gateway;
	char *host_name;
	uint8_t host_name_length;
	bool default_route, conflict_detection;
	enum {
		APPLY_AT_ONCE,
		APPLY_AT_RESET
	} apply_changes;
	uint8_t multicast_ttl;
	int64_t inactivity_timeout_ns;
};

enum {
	MAX_DSCP = 63
};

struct qos_config {
	struct config_item item;
	uint8_t io_dscp[PRIORITY_COUNT], explicit_dscp;
};

struct lldp_config {
	struct config_item item;
	bool enable;
	char *socket;
	enum {
		IDENTIFICATION_LITTLE_ENDIAN,
		IDENTIFICATION_BIG_ENDIAN
	} identification;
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
	bool busy_poll;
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
	struct subnet_list allow, change;
};

struct daemon_config {
	struct config_item item;
	char *socket, *state_dir;
	char *user, *socket_group; /* empty: ours if it exists */
	enum {
		SOCKET_FOR_OWNER,
		SOCKET_FOR_GROUP,
		SOCKET_FOR_EVERYONE
	} socket_access;
};

/* A typed value, or an array of them, in an assembly: a [signal NAME] section. */
struct signal_config {
	struct config_item item;
	uint16_t assembly;
	const struct elementary_type *type;
	uint16_t count;
	int32_t offset, bit; /* once loaded, neither is absent and bit is below 8 */
	char *units, *help;
	char *min_text, *max_text, *default_text; /* NULL if not given */
	uint64_t min, max, default_value;	  /* as in wire/elementary.h; always set */
	uint16_t first_parameter;		  /* the instance; an array has count in a row */
};

/* A signal or one element of an array: instance N of the Parameter class, and ParamN of the EDS. */
struct parameter {
	const struct signal_config *signal;
	uint16_t instance, bit_offset;
};

struct parameter_name {
	char text[64];
};

/* An entry in the member list of the Assembly object and of the EDS. */
struct member {
	uint16_t bit_offset, bit_count;
	const struct parameter *parameter; /* NULL for bits that no signal covers */
};

/*
 * item.number is its instance on the wire, and spec.instance the one that applications use. They
 * differ once a scanner has renumbered it.
 */
struct assembly_config {
	struct config_item item;
	struct assembly_spec spec;
	bool hidden;
	struct id_set renumber;
	enum {
		WATCHDOG_REPORT,
		WATCHDOG_CLOSE
	} on_watchdog;
	struct config_list signals; /* by rising offset */

	/* They cover every bit, in order. With no signals there is one, or none if size is 0. */
	struct member *members;
	size_t member_count;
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
	struct lldp_config lldp;
	struct realtime_config realtime;
	struct limits_config limits;
	struct access_config access;
	struct daemon_config daemon;
	struct objects_config objects;
	struct modbus_config modbus;
	struct config_list assemblies; /* by rising instance */
	struct config_list points;     /* in the order of the file */
	struct config_list signals;    /* in the order of the file */
	struct config_list signals_by_name;
	struct parameter *parameters; /* by instance, from 1 */
	size_t parameter_count;

	/* Their Parameter instances follow the signals'. */
	struct assembly_config *renumberable[CONFIG_MAX_RENUMBERABLE];
	size_t renumberable_count;

	struct config_list classes, attributes, services, registers, resets; /* sorted */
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
const struct parameter *config_parameter(const struct config *config, int64_t instance);

/* NULL if there is no such signal. Letter case does not count. */
const struct signal_config *config_signal(const struct config *config, const char *name);

/* The signal's name; for the elements of an array, followed by _0, _1 and so on. */
struct parameter_name parameter_name(const struct parameter *parameter);

/* Whether the value is within min and max. A NaN or an infinity never is. */
bool signal_accepts(const struct signal_config *signal, uint64_t value);

/* Fills the assembly's size with each signal's default, and zeros between them. */
void assembly_default_data(const struct assembly_config *assembly, uint8_t *data);

/* The lowest that scanners can see and that holds data, or NULL. */
const struct assembly_config *config_first_assembly(const struct config *config,
						    enum assembly_direction direction);

/* Whether it is an instance of the Assembly class. */
static inline bool assembly_is_visible(const struct assembly_config *assembly)
{
	return !assembly->hidden && assembly->spec.direction != ASSEMBLY_SHARED;
}

/* The name and the help of the parameter that renumbers it. */
struct parameter_name renumber_name(const struct assembly_config *assembly);
#define RENUMBER_HELP "The assembly's instance number, from the next reset on"

/* The instance that the list gives it. An entry outside its renumber range does not count. */
uint16_t renumbered(const struct renumbering list[CONFIG_MAX_RENUMBERABLE],
		    const struct assembly_config *assembly);

/* False, with nothing changed, if a number would be used twice. */
bool config_can_renumber(const struct config *config,
			 const struct renumbering list[CONFIG_MAX_RENUMBERABLE]);
bool config_renumber(struct config *config, const struct renumbering list[CONFIG_MAX_RENUMBERABLE]);

enum reset_action config_reset_action(const struct config *config, uint8_t type);

/* Whether the interface is ours to change, or only to report. */
static inline bool config_manages_interface(const struct config *config)
{
	return config->network.addressing != ADDRESSING_HOST;
}

bool config_allows(const struct config *config, uint32_t address);
bool config_allows_changes(const struct config *config, uint32_t address);

const char *point_type_name(enum point_type type);
const char *direction_name(enum assembly_direction direction);

static inline unsigned signal_start_bit(const struct signal_config *signal)
{
	return 8 * signal->offset + signal->bit;
}

/* The first bit after the signal. */
static inline unsigned signal_end_bit(const struct signal_config *signal)
{
	return signal_start_bit(signal) + signal->count * elementary_bit_count(signal->type);
}

/* The instance that a connection names for its outputs (O->T), and for its inputs (T->O). */
static inline int32_t point_output_instance(const struct point_config *point)
{
	return point->type == POINT_OWNER ? point->output : point->heartbeat;
}

static inline int32_t point_input_instance(const struct point_config *point)
{
	return point->input != CONFIG_ABSENT ? point->input : point->heartbeat;
}
