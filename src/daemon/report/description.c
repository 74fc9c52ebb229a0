/* What the configuration says: for a PLC's engineering tool, and for an application's compiler. */
#include "daemon/objects/identity.h"
#include "daemon/report/requests.h"

json_t *report_eds(struct daemon *daemon, const json_t *arguments, int64_t now)
{
	const struct eds_file *file = &daemon->device->eds->text;

	return json_pack("{ss ss%}", "name", file->name, "text", file->data, file->size);
}

json_t *describe_assembly(const struct assembly_config *assembly)
{
	json_t *entry = json_object();

	put_number(entry, "instance", assembly->item.number);
	put_number(entry, "application_instance", assembly->spec.instance);
	put_text(entry, "direction", direction_name(assembly->spec.direction));
	put_number(entry, "size", assembly->spec.size);
	return entry;
}

/* A heartbeat is an instance without an assembly. */
static json_t *describe_end(const struct config *config, int32_t instance, bool has_header)
{
	const struct assembly_config *assembly = config_assembly(config, instance);

	if (instance == CONFIG_ABSENT)
		return NULL;
	return json_pack("{si si sb}", "instance", instance, "size",
			 assembly ? assembly->spec.size : 0, "run_idle_header", has_header);
}

static json_t *describe_point(const struct config *config, const struct point_config *point)
{
	json_t *entry = json_object();

	put_text(entry, "name", point->item.label);
	put_text(entry, "type", point_type_name(point->type));
	put(entry, "input",
	    describe_end(config, point_input_instance(point),
			 point->input_header == HEADER_RUN_IDLE));
	put(entry, "output",
	    describe_end(config, point_output_instance(point),
			 point->type == POINT_OWNER && point->output_header == HEADER_RUN_IDLE));
	put(entry, "config", describe_end(config, point->config, false));
	return entry;
}

json_t *report_module(struct daemon *daemon, const json_t *arguments, int64_t now)
{
	const struct config *config = daemon->device->config;
	struct cip_identity identity = identity_of(daemon->device);
	json_t *module = json_object(), *points = json_array();

	for (size_t i = 0; i < config->points.count; i++)
		json_array_append_new(points, describe_point(config, config->points.items[i]));
	put_number(module, "vendor_id", identity.vendor_id);
	put_number(module, "device_type", identity.device_type);
	put_number(module, "product_code", identity.product_code);
	put(module, "revision",
	    json_sprintf("%u.%u", identity.revision.major, identity.revision.minor));
	put_number(module, "serial_number", identity.serial_number);
	put_number(module, "min_rpi_us", config->realtime.min_rpi_ns / NS_PER_US);
	put_number(module, "max_rpi_us", config->realtime.max_rpi_ns / NS_PER_US);
	put(module, "points", points);
	return module;
}

static json_t *describe_signal(const struct signal_config *signal)
{
	json_t *entry = json_object();

	put_text(entry, "name", signal->item.label);
	put_text(entry, "type", signal->type->name);
	put_number(entry, "count", signal->count);
	put_number(entry, "offset", signal->offset);
	put_number(entry, "bit", signal->bit);
	put_text(entry, "units", signal->units && *signal->units ? signal->units : NULL);
	put_text(entry, "help", signal->help && *signal->help ? signal->help : NULL);
	return entry;
}

json_t *report_layout(struct daemon *daemon, const json_t *arguments, int64_t now)
{
	const struct config *config = daemon->device->config;
	json_t *assemblies = json_array();
	size_t place = page_start(config, arguments);

	for (size_t entries = 0; place < config->assemblies.count && entries < PAGE_VALUES;
	     place++) {
		const struct assembly_config *assembly = config->assemblies.items[place];
		json_t *entry = describe_assembly(assembly), *signals = json_array();

		for (size_t j = 0; j < assembly->signals.count; j++)
			json_array_append_new(signals, describe_signal(assembly->signals.items[j]));
		put(entry, "signals", signals);
		json_array_append_new(assemblies, entry);
		entries += 1 + assembly->signals.count;
	}

	json_t *answer = json_pack("{ss so}", "product_name", config->identity.product_name,
				   "assemblies", assemblies);

	put_next_page(answer, "layout", config, place);
	return answer;
}
