/* Every section and key, with its default and its range. */
#include "daemon/config/schema.h"

#include <net/if.h>

#include "base/clock.h"
#include "daemon/config/words.h"

#define FIELD(type, member) \
	offsetof(struct type, member), sizeof(typeof(((struct type *)0)->member))
#define RANGE(low, high) .min = (low), .max = (high)
#define CHOICES(...) .choices = ((const char *const[]){ __VA_ARGS__, NULL })
#define INSTANCE_OR_NONE "none", RANGE(1, UINT16_MAX), .absent_word = "none"
#define LIMIT_OR_NONE "none", RANGE(0, MAX_CONNECTIONS), .absent_word = "none"
#define NO_OR_YES CHOICES("no", "yes")
#define ATTRIBUTE_IDS "all", RANGE(1, UINT16_MAX)
#define SERVICE_CODES "all", RANGE(1, INT8_MAX), .is_hexadecimal = true
#define INSTANCE_OR_AUTO "auto", RANGE(1, UINT16_MAX), .absent_word = "auto"
#define SIZE_OR_AUTO "auto", RANGE(1, IO_MAX_DATA_SIZE), .absent_word = "auto"
#define HOUR_NS (3600 * NS_PER_S)

enum {
	MAX_CONNECTIONS = 8192,

	MAX_SOCKET_PATH = 107,
	MAX_ACCOUNT_NAME = 32,
	MAX_PATH = 1024
};

static const char *const point_types[] = { "exclusive-owner", "input-only", "listen-only", NULL };
static const char *const directions[] = { "input", "output", "config", "shared", NULL };
static const char *const header_formats[] = { "none", "run-idle", NULL };

static bool is_input(const struct config_item *item)
{
	return ((const struct assembly_config *)item)->spec.direction == ASSEMBLY_INPUT;
}

static bool is_output(const struct config_item *item)
{
	return ((const struct assembly_config *)item)->spec.direction == ASSEMBLY_OUTPUT;
}

static bool is_owner(const struct config_item *item)
{
	return ((const struct point_config *)item)->type == POINT_OWNER;
}

static bool is_bool(const struct config_item *item)
{
	return ((const struct signal_config *)item)->type->kind == ELEMENTARY_BOOL;
}

static bool is_number(const struct config_item *item)
{
	return !is_bool(item) &&
	       ((const struct signal_config *)item)->type->kind != ELEMENTARY_BIT_STRING;
}

static bool is_command(const struct config_item *item)
{
	return ((const struct reset_config *)item)->action == RESET_COMMAND;
}

#define FOR_COMMANDS .applies = is_command, .only_for = "action = command"
#define FOR_BOOLS .applies = is_bool, .only_for = "type = BOOL"
#define FOR_NUMBERS .applies = is_number, .only_for = "numbers, not BOOL or BYTE to LWORD"
#define FOR_INPUTS .applies = is_input, .only_for = "input assemblies"
#define FOR_OUTPUTS .applies = is_output, .only_for = "output assemblies"
#define FOR_OWNERS .applies = is_owner, .only_for = "exclusive owners"

/* clang-format off */
#define AT(member) FIELD(identity_config, member)
static const struct key identity_keys[] = {
	{ "product_name",  &label_value,    AT(product_name),  "enipd", RANGE(1, 32) },
	{ "vendor_name",   &label_value,    AT(vendor_name),   "enipd", RANGE(1, 64) },
	{ "vendor_id",     &integer_value,  AT(vendor_id),     "65535", RANGE(1, UINT16_MAX) },
	{ "device_type",   &integer_value,  AT(device_type),   "12",    RANGE(0, UINT16_MAX) },
	{ "product_code",  &integer_value,  AT(product_code),  "1",     RANGE(1, UINT16_MAX) },
	{ "revision",      &revision_value, AT(revision),      "1.1",   RANGE(1, 127) },
	{ "serial_number", &integer_value,  AT(serial_number), "auto",  RANGE(0, UINT32_MAX),
	  .absent_word = "auto" },
	{ "serial_mask",   &integer_value,  AT(serial_mask),   "0xffffffff", RANGE(1, UINT32_MAX),
	  .is_hexadecimal = true },
	{ "report_owned",  &choice_value,   AT(report_owned),  "yes",   NO_OR_YES },
	{ "reset_while_running", &choice_value, AT(reset_while_running), "refuse",
	  CHOICES("refuse", "allow") },
};
#undef AT

#define AT(member) FIELD(network_config, member)
static const struct key network_keys[] = {
	{ "interface",     &text_value,    AT(interface),     "",     RANGE(0, IFNAMSIZ - 1) },
	{ "addressing",    &choice_value,  AT(addressing),    "host", CHOICES("host", "static", "bootp", "dhcp") },
	{ "address",       &subnet_value,  AT(address),       "auto", .absent_word = "auto" },
	{ "gateway",       &subnet_value,  AT(gateway),       "none", .absent_word = "none" },
	{ "default_route", &choice_value,  AT(default_route), "no",   NO_OR_YES },
	{ "host_name",     &text_value,    AT(host_name),     "",     RANGE(0, 64) },
	{ "host_name_length",   &integer_value, AT(host_name_length),   "64",      RANGE(1, 64) },
	{ "apply_changes",      &choice_value,  AT(apply_changes),      "at-once", CHOICES("at-once", "at-reset") },
	{ "conflict_detection", &choice_value,  AT(conflict_detection), "yes",     NO_OR_YES },
	{ "multicast_ttl", &integer_value, AT(multicast_ttl), "1",    RANGE(1, 255) },
	{ "inactivity_timeout", &duration_value, AT(inactivity_timeout_ns), "120s",
	  RANGE(0, HOUR_NS) },
};
#undef AT

#define AT(member) FIELD(qos_config, member)
static const struct key qos_keys[] = {
	{ "dscp_urgent",    &integer_value, AT(io_dscp[PRIORITY_URGENT]),    "55", RANGE(0, MAX_DSCP) },
	{ "dscp_scheduled", &integer_value, AT(io_dscp[PRIORITY_SCHEDULED]), "47", RANGE(0, MAX_DSCP) },
	{ "dscp_high",      &integer_value, AT(io_dscp[PRIORITY_HIGH]),      "43", RANGE(0, MAX_DSCP) },
	{ "dscp_low",       &integer_value, AT(io_dscp[PRIORITY_LOW]),       "31", RANGE(0, MAX_DSCP) },
	{ "dscp_explicit",  &integer_value, AT(explicit_dscp),               "27", RANGE(0, MAX_DSCP) },
};
#undef AT

#define AT(member) FIELD(lldp_config, member)
static const struct key lldp_keys[] = {
	{ "enable",         &choice_value, AT(enable), "no", NO_OR_YES },
	{ "socket",         &text_value,   AT(socket), "/run/lldpd.socket", RANGE(1, MAX_SOCKET_PATH) },
	{ "identification", &choice_value, AT(identification), "little-endian",
	  CHOICES("little-endian", "big-endian") },
};
#undef AT

#define AT(member) FIELD(realtime_config, member)
static const struct key realtime_keys[] = {
	{ "io_path",  &choice_value,   AT(io_path),    "auto",  CHOICES("auto", "xdp", "udp") },
	{ "xdp_mode", &choice_value,   AT(xdp_mode),   "auto",  CHOICES("auto", "native", "generic") },
	{ "cpu",      &integer_value,  AT(cpu),        "auto",  RANGE(0, 1023), .absent_word = "auto" },
	{ "priority", &integer_value,  AT(priority),   "80",    RANGE(0, 99) },
	{ "busy_poll", &choice_value,  AT(busy_poll),  "no",    NO_OR_YES },
	{ "min_rpi",  &duration_value, AT(min_rpi_ns), "100us", RANGE(50 * NS_PER_US, HOUR_NS) },
	{ "max_rpi",  &duration_value, AT(max_rpi_ns), "60s",   RANGE(50 * NS_PER_US, HOUR_NS) },
};
#undef AT

#define AT(member) FIELD(limits_config, member)
static const struct key limits_keys[] = {
	{ "sessions",             &integer_value, AT(sessions),             "256",  RANGE(1, 4096) },
	{ "explicit_connections", &integer_value, AT(explicit_connections), "256",  RANGE(0, 4096) },
	{ "io_connections",       &integer_value, AT(io_connections),       "1024",
	  RANGE(0, MAX_CONNECTIONS) },
	{ "connections",             &integer_value, AT(connections),                LIMIT_OR_NONE },
	{ "owner_connections",       &integer_value, AT(by_type[POINT_OWNER]),       LIMIT_OR_NONE },
	{ "input_only_connections",  &integer_value, AT(by_type[POINT_INPUT_ONLY]),  LIMIT_OR_NONE },
	{ "listen_only_connections", &integer_value, AT(by_type[POINT_LISTEN_ONLY]), LIMIT_OR_NONE },
	{ "packet_rate", &integer_value, AT(packet_rate), "auto", RANGE(1, 100000000),
	  .absent_word = "auto" },
};
#undef AT

static const struct key access_keys[] = {
	{ "allow",  &subnet_list_value, FIELD(access_config, allow),  "0.0.0.0/0", RANGE(1, 256) },
	{ "change", &subnet_list_value, FIELD(access_config, change), "0.0.0.0/0", RANGE(1, 256) },
};

#define AT(member) FIELD(daemon_config, member)
static const struct key daemon_keys[] = {
	{ "socket",    &text_value, AT(socket),    ENIPD_DEFAULT_SOCKET, RANGE(1, MAX_SOCKET_PATH) },
	{ "state_dir", &text_value, AT(state_dir), "/var/lib/enipd",     RANGE(1, MAX_PATH) },
	{ "user",          &text_value,   AT(user),          "",      RANGE(0, MAX_ACCOUNT_NAME) },
	{ "socket_group",  &text_value,   AT(socket_group),  "",      RANGE(0, MAX_ACCOUNT_NAME) },
	{ "socket_access", &choice_value, AT(socket_access), "group", CHOICES("owner", "group", "everyone") },
};
#undef AT

#define AT(member) FIELD(assembly_config, member)
static const struct key assembly_keys[] = {
	{ "direction",   &choice_value,     AT(spec.direction),   NULL,     .choices = directions },
	{ "size",        &integer_value,    AT(spec.size),        NULL,     RANGE(0, IO_MAX_DATA_SIZE) },
	{ "on_idle",     &safe_state_value, AT(spec.on_idle),     "zero",   RANGE(1, IO_MAX_DATA_SIZE),
	  FOR_OUTPUTS },
	{ "on_loss",     &safe_state_value, AT(spec.on_loss),     "zero",   RANGE(1, IO_MAX_DATA_SIZE),
	  FOR_OUTPUTS },
	{ "watchdog",    &duration_value,   AT(spec.watchdog_ns), "0",      RANGE(0, HOUR_NS),
	  FOR_INPUTS },
	{ "on_watchdog", &choice_value,     AT(on_watchdog),      "report", CHOICES("report", "close"),
	  FOR_INPUTS },
	{ "hidden",      &choice_value,     AT(hidden),           "no",     NO_OR_YES },
	{ "renumber",    &id_set_value,     AT(renumber),         "none",   RANGE(1, UINT16_MAX) },
};
#undef AT

#define AT(member) FIELD(point_config, member)
static const struct key point_keys[] = {
	{ "type",            &choice_value,  AT(type),            NULL, .choices = point_types },
	{ "input",           &integer_value, AT(input),           INSTANCE_OR_NONE },
	{ "output",          &integer_value, AT(output),          INSTANCE_OR_NONE,
	  FOR_OWNERS },
	{ "config",          &integer_value, AT(config),          INSTANCE_OR_NONE },
	{ "heartbeat",       &integer_value, AT(heartbeat),       INSTANCE_OR_NONE },
	{ "input_header",    &choice_value,  AT(input_header),    "none",     .choices = header_formats },
	{ "output_header",   &choice_value,  AT(output_header),   "run-idle", .choices = header_formats,
	  FOR_OWNERS },
	{ "change_of_state", &choice_value,  AT(change_of_state), "at-once",  CHOICES("at-once", "at-rpi") },
	{ "max_connections", &integer_value, AT(max_connections), LIMIT_OR_NONE },
};
#undef AT

#define AT(member) FIELD(signal_config, member)
static const struct key signal_keys[] = {
	{ "assembly", &integer_value,         AT(assembly),     NULL,   RANGE(1, UINT16_MAX) },
	{ "type",     &elementary_type_value, AT(type),         .fallback = NULL },
	{ "count",    &integer_value,         AT(count),        "1",    RANGE(1, 8 * IO_MAX_DATA_SIZE) },
	{ "offset",   &integer_value,         AT(offset),       "auto", RANGE(0, IO_MAX_DATA_SIZE - 1),
	  .absent_word = "auto" },
	{ "bit",      &integer_value,         AT(bit),          "auto", RANGE(0, 63),
	  .absent_word = "auto", FOR_BOOLS },
	{ "units",    &label_value,           AT(units),        "",     RANGE(0, 16) },
	{ "min",      &typed_number_value,    AT(min_text),     "none", .absent_word = "none", FOR_NUMBERS },
	{ "max",      &typed_number_value,    AT(max_text),     "none", .absent_word = "none", FOR_NUMBERS },
	{ "default",  &typed_number_value,    AT(default_text), "auto", .absent_word = "auto" },
	{ "help",     &label_value,           AT(help),         "",     RANGE(0, 255) },
};
#undef AT

#define AT(member) FIELD(objects_config, member)
static const struct key objects_keys[] = {
	{ "classes",         &id_set_value,  AT(classes),         "all",      RANGE(1, UINT16_MAX),
	  .is_hexadecimal = true },
	{ "assembly_size",   &choice_value,  AT(assembly_size),   "bytes",    CHOICES("bytes", "bits") },
	{ "control_timeout", &choice_value,  AT(control_timeout), "optional", CHOICES("optional", "required") },
	{ "file_name",       &text_value,    AT(file_name),       "",         RANGE(0, 24) },
	{ "ethernet_links",  &integer_value, AT(ethernet_links),  "1",        RANGE(1, 8) },
};
#undef AT

/* In the order of enum modbus_table. */
#define AT(table) FIELD(modbus_config, instances[table])
static const struct key modbus_keys[] = {
	{ "coils",             &integer_value, AT(MODBUS_COILS),             INSTANCE_OR_AUTO },
	{ "discrete_inputs",   &integer_value, AT(MODBUS_DISCRETE_INPUTS),   INSTANCE_OR_AUTO },
	{ "holding_registers", &integer_value, AT(MODBUS_HOLDING_REGISTERS), INSTANCE_OR_AUTO },
	{ "input_registers",   &integer_value, AT(MODBUS_INPUT_REGISTERS),   INSTANCE_OR_AUTO },
};
#undef AT

#define AT(member) FIELD(class_config, member)
static const struct key class_keys[] = {
	{ "class_attributes", &id_set_value, AT(class_attributes), ATTRIBUTE_IDS },
	{ "attributes",       &id_set_value, AT(attributes),       ATTRIBUTE_IDS },
	{ "class_services",   &id_set_value, AT(class_services),   SERVICE_CODES },
	{ "services",         &id_set_value, AT(services),         SERVICE_CODES },
};
#undef AT

#define AT(member) FIELD(attribute_config, member)
static const struct key attribute_keys[] = {
	{ "value",    &byte_string_value, AT(value),    "none", RANGE(1, IO_MAX_DATA_SIZE),
	  .absent_word = "none" },
	{ "signal",   &text_value,        AT(signal),   "",     RANGE(0, 48) },
	{ "assembly", &integer_value,     AT(assembly), INSTANCE_OR_NONE },
	{ "offset",   &integer_value,     AT(offset),   "0",    RANGE(0, IO_MAX_DATA_SIZE - 1) },
	{ "size",     &integer_value,     AT(size),     SIZE_OR_AUTO },
	{ "read_only", &choice_value,     AT(read_only), "no",  NO_OR_YES },
};
#undef AT

#define AT(member) FIELD(service_config, member)
static const struct key service_keys[] = {
	{ "from", &integer_value, AT(from), NULL, RANGE(1, UINT16_MAX) },
	{ "to",   &integer_value, AT(to),   NULL, RANGE(1, UINT16_MAX) },
};
#undef AT

#define AT(member) FIELD(register_config, member)
static const struct key register_keys[] = {
	{ "assembly", &integer_value, AT(assembly), NULL, RANGE(1, UINT16_MAX) },
	{ "offset",   &integer_value, AT(offset),   "0",  RANGE(0, IO_MAX_DATA_SIZE - 1) },
	{ "size",     &integer_value, AT(size),     SIZE_OR_AUTO },
	{ "masked",   &choice_value,  AT(masked),   "no", NO_OR_YES },
};
#undef AT

#define AT(member) FIELD(reset_config, member)
static const struct key reset_keys[] = {
	{ "action",  &choice_value, AT(action),  NULL,
	  CHOICES("power-cycle", "warm", "factory", "factory-keep-network", "command", "unsupported") },
	{ "command", &text_value,   AT(command), NULL, RANGE(1, MAX_PATH), FOR_COMMANDS },
};
#undef AT

#define KEYS(table) table, ARRAY_SIZE(table)
#define SINGLE(member, table) \
	{ #member, SECTION_SINGLE, FIELD(config, member), 1, KEYS(table), 0, 0 }
#define REPEATED(name, form, list, type, max_items, table) \
	{ name, form, offsetof(struct config, list), sizeof(struct type), max_items, KEYS(table), \
	  1, UINT16_MAX }

const struct section config_sections[] = {
	SINGLE(identity, identity_keys),
	SINGLE(network, network_keys),
	SINGLE(qos, qos_keys),
	SINGLE(lldp, lldp_keys),
	SINGLE(realtime, realtime_keys),
	SINGLE(limits, limits_keys),
	SINGLE(access, access_keys),
	SINGLE(daemon, daemon_keys),
	SINGLE(objects, objects_keys),
	SINGLE(modbus, modbus_keys),
	REPEATED("assembly", SECTION_NUMBERED, assemblies, assembly_config, 4096, assembly_keys),
	REPEATED("connection", SECTION_NAMED, points, point_config, 4096, point_keys),
	REPEATED("signal", SECTION_NAMED, signals, signal_config, 32768, signal_keys),
	REPEATED("register", SECTION_NUMBERED, registers, register_config, 1024, register_keys),
	REPEATED("class", SECTION_NUMBERED, classes, class_config, 256, class_keys),
	REPEATED("attribute", SECTION_PATH, attributes, attribute_config, 4096, attribute_keys),
	REPEATED("service", SECTION_PATH, services, service_config, 256, service_keys),
	{ "reset", SECTION_NUMBERED, offsetof(struct config, resets), sizeof(struct reset_config), 200,
	  KEYS(reset_keys), 0, 199 },
};
/* clang-format on */

const size_t config_section_count = ARRAY_SIZE(config_sections);

_Static_assert(IO_MAX_DATA_SIZE == ENIPD_MAX_ASSEMBLY_SIZE, "the library's limit is the frame's");

const struct key *section_key(const struct section *section, const char *name)
{
	for (size_t i = 0; i < section->key_count; i++)
		if (words_equal(name, section->keys[i].name))
			return &section->keys[i];
	return NULL;
}

const char *point_type_name(enum point_type type)
{
	return point_types[type];
}

const char *direction_name(enum assembly_direction direction)
{
	return directions[direction];
}
