/* How a CIP class is described. Each class is a constant of this kind, in a file of its own. */
#pragma once

#include "daemon/device.h"
#include "wire/cpf.h"

/* What came with a message, and what goes back with its reply. */
struct envelope {
	struct device *device;
	struct session *session;
	int64_t now;
	bool connected;
	bool in_multiple_service;
	struct cpf_sockaddrs asked, granted;
};

struct request {
	struct envelope *envelope;
	struct device *device;
	int64_t now;

	uint8_t service;
	struct cip_path path;
	struct reader data;

	const struct served_class *class;
	const struct level *level;
	const struct service *service_row;
	void *instance;			   /* what the class's find_instance returned */
	const struct attribute *attribute; /* the one being read or set */

	struct writer *reply;
	struct cip_result result; /* a service fills in only the extended status */
	struct reader
		forwarded; /* if next is set: a request whose reply stands in for this one's */
};

struct attribute {
	uint16_t id;
	void (*get)(const struct request *request);
	uint16_t size;	   /* of the value, where that is fixed */
	uint64_t argument; /* for get and set: an offset, a constant, an index */
	uint64_t (*number)(const struct request *request);

	/* value has the right size. A set that fails must change nothing. */
	enum cip_status (*set)(struct request *request, struct reader value);
	/* Where it depends on the instance or the configuration: */
	bool (*is_settable)(const struct request *request);
	/* Where the size is not fixed: that of the value at the front of data. */
	size_t (*measure)(const struct request *request, struct reader data);

	void (*clear)(struct request *request); /* for Get_and_Clear */

	bool optional;	   /* named in the class's list of optional attributes */
	bool outside_all;  /* left out of Get_Attribute_All */
	bool managed_only; /* a filler unless the interface is ours to change */
	bool filler;	   /* only holds a place in Get_Attribute_All */

	const struct attribute_config
		*config; /* if set, the row is for that section's instance alone */
};

void get_field(const struct request *request);
void get_constant(const struct request *request);
void get_number(const struct request *request);

/* An unsigned member of the instance's struct. */
#define FIELD(type, member) \
	get_field, .size = sizeof(((type *)0)->member), .argument = offsetof(type, member)
#define CONSTANT(bytes, value) get_constant, .size = (bytes), .argument = (value)
#define NUMBER(bytes, function) get_number, .size = (bytes), .number = (function)

struct service {
	uint8_t code;
	enum cip_status (*run)(struct request *request);
	bool optional;			     /* named in the class's list of optional services */
	const struct service_config *config; /* as for an attribute */
};

#define ROWS(table) (table), ARRAY_SIZE(table)

struct attribute_table {
	const struct attribute *rows;
	size_t count;
};

struct service_table {
	const struct service *rows;
	size_t count;
};

struct object_class {
	uint16_t id, revision;
	bool (*is_present)(const struct device *device); /* for a class that comes and goes */

	/* An instance's state, or NULL if there is none. Without it, that is the device. */
	void *(*find_instance)(const struct request *request, uint32_t instance);
	/* A class with more than instance 1 either lists them once, by catalog_add_instance, */
	void (*list_instances)(struct served_class *class, const struct config *config);
	/* or gives a number that none is above. */
	uint32_t (*instance_limit)(const struct request *request);
	/* Goes with a limit that can be high: without it, every number up to there is tried. */
	uint32_t (*instance_count)(const struct request *request);

	/* Reading and setting attributes need not be listed; nor need class attributes 1 to 7. */
	struct attribute_table attributes, class_attributes;
	struct service_table services, class_services;

	bool has_get_all;
	/* The class attributes in Get_Attribute_All, ended by 0. Empty: no such service. */
	uint8_t class_get_all[8];
};

static inline bool class_is_present(const struct served_class *class, const struct device *device)
{
	return !class->kind->is_present || class->kind->is_present(device);
}

static inline enum cip_status with_extended(struct request *request, enum cip_status status,
					    uint16_t extended)
{
	request->result.extended[0] = extended;
	request->result.extended_count = 1;
	return status;
}

/* Ends a set of something in device->settings. The reply waits until that is on disk. */
static inline enum cip_status store_setting(struct request *request, enum setting setting)
{
	request->device->settings.stored |= 1U << setting;
	request->device->settings_version++;
	return CIP_OK;
}

extern const struct object_class identity_class, message_router_class, assembly_class,
	connection_manager_class, register_class, parameter_class, file_class, modbus_class,
	qos_class, port_class, tcp_ip_class, ethernet_link_class, lldp_management_class,
	lldp_data_table_class, interface_diagnostics_class, io_diagnostics_class,
	explicit_diagnostics_class, connection_list_class;
