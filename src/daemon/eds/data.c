/* The sections that describe the data: parameters and assemblies. */
#include "daemon/eds/sections.h"
#include "wire/epath.h"

#define NO_SCALING ",,,, ,,,, "

enum {
	PARAMETER_VALUE_ATTRIBUTE = 1,
	ASSEMBLY_DATA_ATTRIBUTE = 3,
	MAX_ATTRIBUTE_PATH = 8,
	PARAMETERS_HAVE_ALL_ATTRIBUTES = 0x0003,
	PARAMETER_READ_ONLY = 0x0010,
};

static const char *const assembly_names[] = {
	[ASSEMBLY_INPUT] = "Input",
	[ASSEMBLY_OUTPUT] = "Output",
	[ASSEMBLY_CONFIG] = "Configuration",
};

static struct writer attribute_path(uint8_t bytes[MAX_ATTRIBUTE_PATH], enum cip_class class_id,
				    uint16_t instance, uint8_t attribute)
{
	struct writer path = writer_over(bytes, MAX_ATTRIBUTE_PATH);

	write_attribute_path(&path, class_id, instance, attribute);
	return path;
}

static bool has_parameter_object(const struct config *config)
{
	return id_set_has(&config->objects.classes, CIP_CLASS_PARAMETER);
}

/* Up to the link path, and the comma after it. */
static void begin_param(FILE *out, const struct config *config, unsigned instance)
{
	uint8_t bytes[MAX_ATTRIBUTE_PATH];
	struct writer link =
		attribute_path(bytes, CIP_CLASS_PARAMETER, instance, PARAMETER_VALUE_ATTRIBUTE);

	fprintf(out, INDENT "Param%u = 0, ", instance);
	if (has_parameter_object(config))
		fprintf(out, "%zu,%s,", link.length, eds_path(&link).text);
	else
		fputs(",,", out);
}

static void write_param(FILE *out, const struct config *config, const struct parameter *parameter)
{
	const struct signal_config *signal = parameter->signal;
	const struct elementary_type *type = signal->type;
	bool is_input = config_assembly(config, signal->assembly)->spec.direction == ASSEMBLY_INPUT;

	begin_param(out, config, parameter->instance);
	fprintf(out, " 0x%04X, 0x%02X, %u,", is_input ? PARAMETER_READ_ONLY : 0, type->code,
		type->size);
	fprintf(out, NEXT_LINE "%s, %s, %s,", eds_quote(parameter_name(parameter).text).text,
		eds_quote(signal->units).text, eds_quote(signal->help).text);
	fprintf(out, NEXT_LINE "%s,%s,%s, " NO_SCALING ";" EOL,
		signal->min_text ? eds_number(type, signal->min).text : "",
		signal->max_text ? eds_number(type, signal->max).text : "",
		eds_number(type, signal->default_value).text);
}

static void write_instance_param(FILE *out, const struct config *config, unsigned instance,
				 const struct assembly_config *assembly)
{
	const struct id_range *range = assembly->renumber.ranges;

	begin_param(out, config, instance);
	fprintf(out, " 0x0000, 0x%02X, 2,", CIP_TYPE_UINT);
	fprintf(out, NEXT_LINE "\"%s\", \"\", \"" RENUMBER_HELP "\",",
		renumber_name(assembly).text);
	fprintf(out, NEXT_LINE "%u,%u,%u, " NO_SCALING ";" EOL, range->first, range->last,
		assembly->spec.instance);
}

void eds_write_params(FILE *out, const struct config *config)
{
	struct rpi_range rpi = eds_rpi_range(config);

	if (has_parameter_object(config) && eds_rpi_param(config) > 1) {
		eds_section(out, "ParamClass");
		eds_entry(out, "MaxInst = %u", eds_rpi_param(config) - 1);
		eds_entry(out, "Descriptor = 0x%04X", PARAMETERS_HAVE_ALL_ATTRIBUTES);
		eds_entry(out, "CfgAssembly = 0");
	}

	eds_section(out, "Params");
	for (size_t i = 0; i < config->parameter_count; i++)
		write_param(out, config, &config->parameters[i]);
	for (size_t i = 0; i < config->renumberable_count; i++)
		write_instance_param(out, config, config->parameter_count + 1 + i,
				     config->renumberable[i]);
	fprintf(out, INDENT "Param%u = 0, ,, 0x0000, 0x%02X, 4,", eds_rpi_param(config),
		CIP_TYPE_UDINT);
	fputs(NEXT_LINE "\"Packet interval\", \"us\", \"Requested packet interval (RPI)\",", out);
	fprintf(out, NEXT_LINE "%u,%u,%u, " NO_SCALING ";" EOL, rpi.min, rpi.max, rpi.usual);
}

static void write_assembly(FILE *out, const struct assembly_config *assembly)
{
	const struct assembly_spec *spec = &assembly->spec;
	uint8_t bytes[MAX_ATTRIBUTE_PATH];
	struct writer path = attribute_path(bytes, CIP_CLASS_ASSEMBLY, assembly->item.number,
					    ASSEMBLY_DATA_ATTRIBUTE);

	fprintf(out, INDENT "Assem%u = \"%s %u\", %s, %u, 0x0000, ,", assembly->item.number,
		assembly_names[spec->direction], assembly->item.number, eds_path(&path).text,
		spec->size);
	for (size_t i = 0; i < assembly->member_count; i++) {
		const struct member *member = &assembly->members[i];

		fprintf(out, "," NEXT_LINE "%u,", member->bit_count);
		if (member->parameter)
			fprintf(out, "Param%u", member->parameter->instance);
	}
	fputs(";" EOL, out);
}

void eds_write_assemblies(FILE *out, const struct config *config)
{
	eds_section(out, "Assembly");
	eds_entry(out, "Revision = 2");
	eds_entry(out, "Object_Name = \"Assembly Object\"");
	eds_entry(out, "Object_Class_Code = 0x%02X", CIP_CLASS_ASSEMBLY);
	for (size_t i = 0; i < config->assemblies.count; i++) {
		const struct assembly_config *assembly = config->assemblies.items[i];

		if (assembly->spec.size && assembly_is_visible(assembly))
			write_assembly(out, assembly);
	}
}
