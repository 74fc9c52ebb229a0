/* The sections that shape the object model. */
#pragma once

#include "daemon/config/item.h"

/* A list of numbers and ranges, as in "1-7, 100". */
struct id_set {
	bool all;
	struct id_range {
		uint16_t first, last;
	} * ranges;
	size_t count;
};

bool id_set_has(const struct id_set *set, uint32_t id);

/* Bytes of an assembly, which an attribute or a register shows. */
struct slice {
	const struct assembly_config *assembly;
	uint16_t offset, size;
};

struct objects_config {
	struct config_item item;
	struct id_set classes;
	enum {
		SIZE_IN_BYTES,
		SIZE_IN_BITS
	} assembly_size;
	enum {
		CONTROL_TIMEOUT_OPTIONAL,
		CONTROL_TIMEOUT_REQUIRED
	} control_timeout;
	char *file_name;
	uint8_t ethernet_links;
};

/* [class NUMBER]: what a class offers. */
struct class_config {
	struct config_item item;
	struct id_set class_attributes, attributes, class_services, services;
};

struct byte_string {
	uint8_t *bytes; /* NULL if not given */
	size_t size;
};

/* [attribute CLASS.INSTANCE.ID]: a constant, a slice, or another width for a built-in number. */
struct attribute_config {
	struct config_item item;
	struct byte_string value;
	char *signal;
	int32_t assembly, offset, size;
	bool read_only;
	struct slice slice; /* worked out from the above; without an assembly if there is none */
};

/* [service CLASS.INSTANCE.CODE]: copies one assembly to another. */
struct service_config {
	struct config_item item;
	int32_t from, to;
	const struct assembly_config *source, *target;
};

/* [register NUMBER] */
struct register_config {
	struct config_item item;
	int32_t assembly, offset, size;
	bool masked;
	struct slice slice;
};

enum modbus_table {
	MODBUS_COILS,
	MODBUS_DISCRETE_INPUTS,
	MODBUS_HOLDING_REGISTERS,
	MODBUS_INPUT_REGISTERS,
	MODBUS_TABLES
};

struct modbus_config {
	struct config_item item;
	int32_t instances[MODBUS_TABLES];
	const struct assembly_config *tables[MODBUS_TABLES]; /* NULL if there is none */
};

enum reset_action {
	RESET_POWER_CYCLE,
	RESET_WARM,
	RESET_FACTORY,
	RESET_FACTORY_KEEP_NETWORK,
	RESET_COMMAND,
	RESET_UNSUPPORTED,
};

/* [reset TYPE] */
struct reset_config {
	struct config_item item;
	enum reset_action action;
	char *command;
};

/* An assembly that a scanner has given another number. */
struct renumbering {
	uint16_t own, wire;
};
