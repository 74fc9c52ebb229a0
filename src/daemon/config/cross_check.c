#include "base/clock.h"
#include "daemon/config/checker.h"
#include "wire/connection_path.h"

static bool check_presence(const struct checker *checker)
{
	const struct config_item *item = checker->item;

	for (size_t i = 0; i < item->section->key_count; i++) {
		const struct key *key = &item->section->keys[i];
		bool applies = !key->applies || key->applies(item);
		bool written = item->keys[i].line || item->keys[i].source != FROM_DEFAULT;

		if (applies && !written && !key->fallback)
			return checker_reject(checker, key->name, "%s is missing; add it",
					      key->name);
		if (!applies && item->keys[i].source != FROM_DEFAULT)
			return checker_reject(checker, key->name, "%s is only for %s; remove it",
					      key->name, key->only_for);
	}
	return true;
}

static bool check_safe_state(const struct checker *checker, const char *key_name,
			     const struct safe_state *state, size_t size)
{
	return !state->values || state->value_count == size ||
	       checker_reject(checker, key_name,
			      "%s has %zu bytes and the assembly %zu; give every byte", key_name,
			      state->value_count, size);
}

static bool check_assembly(const struct checker *checker, const struct assembly_config *assembly)
{
	const struct assembly_spec *spec = &assembly->spec;

	if (assembly->on_watchdog == WATCHDOG_CLOSE && !spec->watchdog_ns)
		return checker_reject(
			checker, "on_watchdog",
			"on_watchdog = close needs a watchdog; add one, as in watchdog = 100ms");
	return check_safe_state(checker, "on_idle", &spec->on_idle, spec->size) &&
	       check_safe_state(checker, "on_loss", &spec->on_loss, spec->size);
}

static bool check_reference(const struct checker *checker, enum assembly_direction direction,
			    int32_t instance, unsigned max_size)
{
	const struct assembly_config *assembly = config_assembly(checker->config, instance);
	const char *key_name = direction_name(direction);

	if (instance == CONFIG_ABSENT)
		return true;
	if (!assembly)
		return checker_reject(checker, key_name,
				      "there is no [assembly %d]; define it or correct %s",
				      instance, key_name);
	if (assembly->spec.direction != direction)
		return checker_reject(
			checker, key_name,
			"assembly %d has direction = %s, so it cannot be the %s; directions "
			"are the PLC's",
			instance, direction_name(assembly->spec.direction), key_name);
	if (assembly->hidden)
		return checker_reject(
			checker, key_name,
			"assembly %d is hidden, so no connection can use it; remove hidden",
			instance);
	if (assembly->spec.size > max_size)
		return checker_reject(
			checker, key_name,
			"assembly %d has %u bytes and only %u fit in one %s; split it", instance,
			assembly->spec.size, max_size,
			direction == ASSEMBLY_CONFIG ? "Forward_Open" : "frame");
	return true;
}

static unsigned room_beside(enum header_format header)
{
	return IO_MAX_DATA_SIZE - (header == HEADER_RUN_IDLE ? IO_RUN_IDLE_SIZE : 0);
}

static bool check_heartbeat(const struct checker *checker, const struct point_config *point)
{
	const struct assembly_config *namesake = config_assembly(checker->config, point->heartbeat);
	const struct config_list *points = &checker->config->points;

	if (namesake && namesake->spec.size)
		return checker_reject(
			checker, "heartbeat",
			"%d is an assembly, and a heartbeat carries no data; pick a free number",
			point->heartbeat);

	/* Only its heartbeat tells a listener from an input-only connection. */
	for (size_t i = 0; point->type != POINT_OWNER && points->items[i] != point; i++) {
		const struct point_config *other = points->items[i];

		if (other->type != POINT_OWNER && other->type != point->type &&
		    other->heartbeat == point->heartbeat && other->input == point->input)
			return checker_reject(
				checker, "heartbeat",
				"[connection %s] has the same input and heartbeat, so a "
				"scanner could not say which it wants; pick another heartbeat",
				other->item.label);
	}
	return true;
}

static bool check_point(const struct checker *checker, const struct point_config *point)
{
	bool has_input = point->input != CONFIG_ABSENT;
	bool has_heartbeat = point->heartbeat != CONFIG_ABSENT;

	if (point->type == POINT_OWNER && point->output == CONFIG_ABSENT)
		return checker_reject(checker, "output",
				      "an exclusive owner needs an output; add one");
	if (point->type == POINT_OWNER && has_input && has_heartbeat)
		return checker_reject(
			checker, "heartbeat",
			"an owner's heartbeat stands in for its input; remove one of the two");
	if (point->type != POINT_OWNER && (!has_input || !has_heartbeat))
		return checker_reject(
			checker, has_input ? "heartbeat" : "input",
			"type = %s needs an input and a heartbeat; add the missing one",
			point_type_name(point->type));

	return check_reference(checker, ASSEMBLY_INPUT, point->input,
			       room_beside(point->input_header)) &&
	       check_reference(checker, ASSEMBLY_OUTPUT, point->output,
			       room_beside(point->output_header)) &&
	       check_reference(checker, ASSEMBLY_CONFIG, point->config, MAX_CONFIG_DATA_SIZE) &&
	       check_heartbeat(checker, point);
}

static bool check_times(const struct config *config, struct error *error)
{
	const struct realtime_config *realtime = &config->realtime;
	struct checker checker = { config, &realtime->item, error };

	if (realtime->min_rpi_ns > realtime->max_rpi_ns)
		return checker_reject(&checker,
				      key_origin(checker.item, "max_rpi").source ? "max_rpi"
										 : "min_rpi",
				      "min_rpi is above max_rpi; change one of them");
	checker.item = &config->network.item;
	return config->network.inactivity_timeout_ns % NS_PER_S == 0 ||
	       checker_reject(&checker, "inactivity_timeout",
			      "inactivity_timeout must be whole seconds");
}

bool config_cross_check(struct config *config, struct error *error)
{
	struct checker checker = { .config = config, .error = error };

	for (size_t i = 0; i < config_section_count; i++) {
		const struct section *section = &config_sections[i];
		size_t count = section_item_count(config, section);

		if (section->form == SECTION_NUMBERED || section->form == SECTION_PATH)
			config_list_sort(section_list(config, section));
		for (size_t j = 0; j < count; j++) {
			checker.item = section_item(config, section, j);
			if (!check_presence(&checker))
				return false;
		}
	}
	for (size_t i = 0; i < config->assemblies.count; i++) {
		struct assembly_config *assembly = config->assemblies.items[i];

		assembly->spec.instance = assembly->item.number;
		checker.item = &assembly->item;
		if (!check_assembly(&checker, assembly))
			return false;
	}
	for (size_t i = 0; i < config->points.count; i++) {
		checker.item = config->points.items[i];
		if (!check_point(&checker, config->points.items[i]))
			return false;
	}
	return check_times(config, error) && network_check(config, error) &&
	       signals_resolve(config, error) && signals_index(config, error) &&
	       objects_resolve(config, error);
}
