/* Gives assemblies the numbers that a scanner has chosen for them. */
#include "daemon/config/checker.h"

uint16_t renumbered(const struct renumbering list[CONFIG_MAX_RENUMBERABLE],
		    const struct assembly_config *assembly)
{
	for (int i = 0; i < CONFIG_MAX_RENUMBERABLE; i++)
		if (list[i].own == assembly->spec.instance &&
		    id_set_has(&assembly->renumber, list[i].wire))
			return list[i].wire;
	return assembly->spec.instance;
}

static bool is_taken(const struct config *config, const struct renumbering *list,
		     const struct assembly_config *assembly)
{
	uint16_t wire = renumbered(list, assembly);

	for (size_t i = 0; i < config->assemblies.count; i++)
		if (config->assemblies.items[i] != assembly &&
		    renumbered(list, config->assemblies.items[i]) == wire)
			return true;
	for (size_t i = 0; i < config->points.count; i++)
		if (((const struct point_config *)config->points.items[i])->heartbeat == wire)
			return wire != assembly->spec.instance;
	return false;
}

bool config_can_renumber(const struct config *config,
			 const struct renumbering list[CONFIG_MAX_RENUMBERABLE])
{
	for (size_t i = 0; i < config->renumberable_count; i++)
		if (is_taken(config, list, config->renumberable[i]))
			return false;
	return true;
}

static int32_t follow(const struct config *config, const struct renumbering *list, int32_t instance)
{
	const struct assembly_config *assembly = config_assembly(config, instance);

	return assembly ? renumbered(list, assembly) : instance;
}

bool config_renumber(struct config *config, const struct renumbering list[CONFIG_MAX_RENUMBERABLE])
{
	if (!config_can_renumber(config, list))
		return false;
	for (size_t i = 0; i < config->points.count; i++) {
		struct point_config *point = config->points.items[i];

		point->input = follow(config, list, point->input);
		point->output = follow(config, list, point->output);
		point->config = follow(config, list, point->config);
	}
	for (size_t i = 0; i < config->signals.count; i++) {
		struct signal_config *signal = config->signals.items[i];

		signal->assembly = follow(config, list, signal->assembly);
	}
	for (size_t i = 0; i < config->renumberable_count; i++)
		config->renumberable[i]->item.number = renumbered(list, config->renumberable[i]);
	config_list_sort(&config->assemblies);
	return true;
}

struct parameter_name renumber_name(const struct assembly_config *assembly)
{
	struct parameter_name name;

	snprintf(name.text, sizeof(name.text), "%s %u", direction_name(assembly->spec.direction),
		 assembly->spec.instance);
	return name;
}
