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

/* By another assembly. wires has the new number of each renumberable one. */
static bool is_taken(const struct config *config, const uint16_t *wires, size_t index)
{
	const struct assembly_config *holder = config_assembly(config, wires[index]);

	for (size_t i = 0; i < config->renumberable_count; i++) {
		if (i != index && wires[i] == wires[index])
			return true;
		if (config->renumberable[i] == holder)
			holder = NULL;
	}
	return holder;
}

bool config_can_renumber(const struct config *config,
			 const struct renumbering list[CONFIG_MAX_RENUMBERABLE])
{
	uint16_t wires[CONFIG_MAX_RENUMBERABLE] = { 0 };

	for (size_t i = 0; i < config->renumberable_count; i++)
		wires[i] = renumbered(list, config->renumberable[i]);
	for (size_t i = 0; i < config->renumberable_count; i++)
		if (is_taken(config, wires, i))
			return false;
	for (size_t i = 0; i < config->points.count; i++) {
		const struct point_config *point = config->points.items[i];

		for (size_t j = 0; j < config->renumberable_count; j++)
			if (point->heartbeat == wires[j] &&
			    wires[j] != config->renumberable[j]->spec.instance)
				return false;
	}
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
