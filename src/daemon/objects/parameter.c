/* Parameter, class 0x0F: each value of each signal, then the numbers of renumberable assemblies. */
#include "daemon/objects/assembly_access.h"
#include "wire/cip_string.h"

enum {
	HAS_INSTANCES_WITH_ALL_ATTRIBUTES = 0x0003,
	DESCRIPTOR_READ_ONLY = 0x0010,
	MAX_NAME_LENGTH = 16,
	MAX_UNITS_LENGTH = 4,
	MAX_HELP_LENGTH = 64,
};

struct description {
	const struct elementary_type *type;
	struct parameter_name name;
	const char *units, *help;
	uint64_t min, max, default_value;
	const struct assembly_config *assembly;
	const struct parameter *parameter; /* NULL if the value is the assembly's number */
};

static uint32_t instance_limit(const struct request *request)
{
	const struct config *config = request->device->config;

	return config->parameter_count + config->renumberable_count;
}

static struct description describe(const struct request *request)
{
	const struct config *config = request->device->config;
	const struct parameter *parameter = config_parameter(config, request->path.instance);

	if (parameter) {
		const struct signal_config *signal = parameter->signal;

		return (struct description){ signal->type,
					     parameter_name(parameter),
					     signal->units,
					     signal->help,
					     signal->min,
					     signal->max,
					     signal->default_value,
					     config_assembly(config, signal->assembly),
					     parameter };
	}

	const struct assembly_config *assembly =
		config->renumberable[request->path.instance - config->parameter_count - 1];

	return (struct description){ elementary_type_with_code(CIP_TYPE_UINT),
				     renumber_name(assembly),
				     "",
				     RENUMBER_HELP,
				     assembly->renumber.ranges->first,
				     assembly->renumber.ranges->last,
				     assembly->spec.instance,
				     assembly,
				     NULL };
}

static void get_value(const struct request *request)
{
	struct description of = describe(request);
	struct assembly_copy copy;

	if (!of.parameter) {
		write_le16(request->reply,
			   renumbered(request->device->settings.instances, of.assembly));
		return;
	}
	assembly_load(request, of.assembly, &copy);
	write_le(request->reply, elementary_load(of.type, copy.data, of.parameter->bit_offset),
		 of.type->size);
}

static bool is_settable(const struct request *request)
{
	struct description of = describe(request);

	return !of.parameter || assembly_is_settable(of.assembly);
}

static size_t measure_value(const struct request *request, struct reader data)
{
	return describe(request).type->size;
}

static enum cip_status set_instance_number(struct request *request,
					   const struct assembly_config *assembly, uint16_t number)
{
	struct device *device = request->device;
	const struct config *config = device->config;
	struct renumbering list[CONFIG_MAX_RENUMBERABLE] = { 0 };

	for (size_t i = 0; i < config->renumberable_count; i++) {
		const struct assembly_config *each = config->renumberable[i];

		list[i].own = each->spec.instance;
		list[i].wire =
			each == assembly ? number : renumbered(device->settings.instances, each);
	}
	if (!id_set_has(&assembly->renumber, number) || !config_can_renumber(config, list))
		return CIP_BAD_ATTRIBUTE_VALUE;
	memcpy(device->settings.instances, list, sizeof(list));
	return store_setting(request, SETTING_ASSEMBLY_INSTANCES);
}

static enum cip_status set_value(struct request *request, struct reader data)
{
	struct description of = describe(request);
	uint64_t value = read_le(&data, of.type->size);
	struct assembly_copy copy;

	if (!of.parameter)
		return set_instance_number(request, of.assembly, value);

	enum cip_status status = assembly_begin_change(request, of.assembly, &copy);

	if (status != CIP_OK)
		return status;
	if (!signal_accepts(of.parameter->signal, value))
		return CIP_BAD_ATTRIBUTE_VALUE;
	elementary_store(of.type, copy.data, of.parameter->bit_offset, value);
	assembly_end_change(request, &copy);
	return CIP_OK;
}

static void get_no_link_path(const struct request *request)
{
}

static uint64_t descriptor(const struct request *request)
{
	return is_settable(request) ? 0 : DESCRIPTOR_READ_ONLY;
}

static uint64_t type_code(const struct request *request)
{
	return describe(request).type->code;
}

static uint64_t type_size(const struct request *request)
{
	return describe(request).type->size;
}

static void get_name(const struct request *request)
{
	write_short_string(request->reply, describe(request).name.text, MAX_NAME_LENGTH);
}

static void get_units(const struct request *request)
{
	write_short_string(request->reply, describe(request).units, MAX_UNITS_LENGTH);
}

static void get_help(const struct request *request)
{
	write_short_string(request->reply, describe(request).help, MAX_HELP_LENGTH);
}

static void get_min(const struct request *request)
{
	write_le(request->reply, describe(request).min, type_size(request));
}

static void get_max(const struct request *request)
{
	write_le(request->reply, describe(request).max, type_size(request));
}

static void get_default(const struct request *request)
{
	write_le(request->reply, describe(request).default_value, type_size(request));
}

static const struct attribute attributes[] = {
	{ 1, get_value, .set = set_value, .is_settable = is_settable, .measure = measure_value },
	{ 2, CONSTANT(1, 0) }, /* the size of the link path */
	{ 3, .get = get_no_link_path },
	{ 4, NUMBER(2, descriptor) },
	{ 5, NUMBER(1, type_code) },
	{ 6, NUMBER(1, type_size) },
	{ 7, .get = get_name },
	{ 8, .get = get_units },
	{ 9, .get = get_help },
	{ 10, .get = get_min },
	{ 11, .get = get_max },
	{ 12, .get = get_default },
	/* No scaling: multiplier, divisor, base, offset, their four links, and the precision. */
	{ 13, CONSTANT(2, 1) },
	{ 14, CONSTANT(2, 1) },
	{ 15, CONSTANT(2, 1) },
	{ 16, CONSTANT(2, 0) },
	{ 17, CONSTANT(2, 0) },
	{ 18, CONSTANT(2, 0) },
	{ 19, CONSTANT(2, 0) },
	{ 20, CONSTANT(2, 0) },
	{ 21, CONSTANT(1, 0) },
};

static uint64_t class_descriptor(const struct request *request)
{
	return instance_limit(request) ? HAS_INSTANCES_WITH_ALL_ATTRIBUTES : 0;
}

static const struct attribute class_attributes[] = {
	{ 8, NUMBER(2, class_descriptor) },
	{ 9, CONSTANT(2, 0) },	/* no configuration assembly holds them all */
	{ 10, CONSTANT(1, 0) }, /* English */
};

const struct object_class parameter_class = {
	.id = CIP_CLASS_PARAMETER,
	.revision = 1,
	.instance_limit = instance_limit,
	.instance_count = instance_limit,
	.attributes = { ROWS(attributes) },
	.class_attributes = { ROWS(class_attributes) },
	.has_get_all = true,
};
