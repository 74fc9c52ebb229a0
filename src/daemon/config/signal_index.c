/* The signals together: by name, as Parameter instances, and as the members of assemblies. */
#include <stdlib.h>
#include <strings.h>

#include "base/memory.h"
#include "daemon/config/checker.h"

static void append(struct config_list *list, void *item)
{
	list->items = grow_array(list->items, list->count, sizeof(void *));
	list->items[list->count++] = item;
}

static void sort(struct config_list *list, int (*compare)(const void *, const void *))
{
	if (list->count)
		qsort(list->items, list->count, sizeof(void *), compare);
}

static int compare_with_name(const void *name, const void *element)
{
	const struct config_item *item = *(void *const *)element;

	return strcasecmp(name, item->label);
}

static int compare_names(const void *left, const void *right)
{
	const struct config_item *item = *(void *const *)left;

	return compare_with_name(item->label, right);
}

static int compare_places(const void *left, const void *right)
{
	const struct signal_config *a = *(void *const *)left, *b = *(void *const *)right;
	int distance = (int)signal_start_bit(a) - (int)signal_start_bit(b);

	return distance ? distance : a->first_parameter - b->first_parameter;
}

const struct signal_config *config_signal(const struct config *config, const char *name)
{
	const struct config_list *list = &config->signals_by_name;
	void **found = list->count ? bsearch(name, list->items, list->count, sizeof(void *),
					     compare_with_name)
				   : NULL;

	return found ? *found : NULL;
}

const struct parameter *config_parameter(const struct config *config, int64_t instance)
{
	return instance >= 1 && instance <= (int64_t)config->parameter_count
		       ? &config->parameters[instance - 1]
		       : NULL;
}

struct parameter_name parameter_name(const struct parameter *parameter)
{
	const struct signal_config *signal = parameter->signal;
	struct parameter_name name;

	if (signal->count == 1)
		snprintf(name.text, sizeof(name.text), "%s", signal->item.label);
	else
		snprintf(name.text, sizeof(name.text), "%s_%d", signal->item.label,
			 parameter->instance - signal->first_parameter);
	return name;
}

void assembly_default_data(const struct assembly_config *assembly, uint8_t *data)
{
	memset(data, 0, assembly->spec.size);
	for (size_t i = 0; i < assembly->member_count; i++) {
		const struct parameter *parameter = assembly->members[i].parameter;

		if (parameter)
			elementary_store(parameter->signal->type, data, parameter->bit_offset,
					 parameter->signal->default_value);
	}
}

static bool add_parameters(struct config *config, struct signal_config *signal, struct error *error)
{
	struct checker checker = { config, &signal->item, error };

	if (config->parameter_count + signal->count > CONFIG_MAX_PARAMETERS)
		return checker_reject(
			&checker, "count",
			"the signals hold more than %d values, counting each element of "
			"an array; use fewer or wider ones",
			CONFIG_MAX_PARAMETERS);

	signal->first_parameter = config->parameter_count + 1;
	for (unsigned i = 0; i < signal->count; i++) {
		config->parameters = grow_array(config->parameters, config->parameter_count,
						sizeof(*config->parameters));
		config->parameters[config->parameter_count++] = (struct parameter){
			.signal = signal,
			.instance = signal->first_parameter + i,
			.bit_offset =
				signal_start_bit(signal) + i * elementary_bit_count(signal->type),
		};
	}
	return true;
}

/* PLC tools make tags of the parameters' names, so no two may be the same. */
static bool check_element_name(const struct config *config, const struct parameter *parameter,
			       struct error *error)
{
	const struct signal_config *array = parameter->signal;
	const struct signal_config *namesake =
		array->count > 1 ? config_signal(config, parameter_name(parameter).text) : NULL;

	return !namesake || namesake->count > 1 ||
	       checker_reject(&(struct checker){ config, &namesake->item, error }, NULL,
			      "an element of the array [signal %s] has this name; pick another",
			      array->item.label);
}

/* Blames the one that was written later. */
static bool reject_overlap(const struct config *config, const struct signal_config *lower,
			   const struct signal_config *upper, struct error *error)
{
	const struct signal_config *later =
		lower->first_parameter > upper->first_parameter ? lower : upper;
	const struct signal_config *earlier = later == lower ? upper : lower;

	return checker_reject(&(struct checker){ config, &later->item, error }, "offset",
			      "it overlaps [signal %s] in byte %d of assembly %u; move one of them",
			      earlier->item.label, upper->offset, upper->assembly);
}

static void add_member(struct assembly_config *assembly, unsigned start_bit, unsigned end_bit,
		       const struct parameter *parameter)
{
	if (start_bit == end_bit)
		return;
	assembly->members =
		grow_array(assembly->members, assembly->member_count, sizeof(*assembly->members));
	assembly->members[assembly->member_count++] =
		(struct member){ start_bit, end_bit - start_bit, parameter };
}

static bool list_members(const struct config *config, struct assembly_config *assembly,
			 struct error *error)
{
	unsigned next_bit = 0;

	sort(&assembly->signals, compare_places);
	for (size_t i = 0; i < assembly->signals.count; i++) {
		const struct signal_config *signal = assembly->signals.items[i];
		unsigned width = elementary_bit_count(signal->type);

		if (signal_start_bit(signal) < next_bit)
			return reject_overlap(config, assembly->signals.items[i - 1], signal,
					      error);
		add_member(assembly, next_bit, signal_start_bit(signal), NULL);
		next_bit = signal_start_bit(signal);
		for (unsigned j = 0; j < signal->count; j++, next_bit += width)
			add_member(assembly, next_bit, next_bit + width,
				   config_parameter(config, signal->first_parameter + j));
	}
	add_member(assembly, next_bit, 8 * assembly->spec.size, NULL);
	return true;
}

bool signals_index(struct config *config, struct error *error)
{
	for (size_t i = 0; i < config->signals.count; i++) {
		struct signal_config *signal = config->signals.items[i];
		struct assembly_config *assembly =
			(struct assembly_config *)config_assembly(config, signal->assembly);

		append(&assembly->signals, signal);
		append(&config->signals_by_name, signal);
		if (!add_parameters(config, signal, error))
			return false;
	}
	sort(&config->signals_by_name, compare_names);

	for (size_t i = 0; i < config->parameter_count; i++)
		if (!check_element_name(config, &config->parameters[i], error))
			return false;
	for (size_t i = 0; i < config->assemblies.count; i++)
		if (!list_members(config, config->assemblies.items[i], error))
			return false;
	return true;
}
