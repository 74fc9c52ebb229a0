/* The present values of signals and assemblies. */
#include <math.h>
#include <stdlib.h>

#include "base/memory.h"
#include "daemon/report/requests.h"
#include "daemon/report/snapshot.h"
#include "daemon/report/target.h"

enum {
	/* Of one assembly. More than can be named without repeating a name. */
	MAX_NAMED_VALUES = 1 << 15,
};

static json_t *typed_value(const struct elementary_type *type, uint64_t value, const char *text)
{
	if (type->kind == ELEMENTARY_BOOL)
		return json_boolean(value);
	if (type->kind == ELEMENTARY_SIGNED)
		return json_integer(strtoll(text, NULL, 10));
	if (type->kind != ELEMENTARY_FLOAT)
		return value <= INT64_MAX ? json_integer(value) : json_string(text);

	double number = strtod(text, NULL);

	return isfinite(number) ? json_real(number) : json_string(text);
}

static void put_signal(json_t *entry, const struct target *target, const uint8_t *data)
{
	const struct signal_config *signal = target->signal;
	size_t capacity = target->count * (sizeof(struct short_text) + 2), length = 0;
	char *joined = allocate(1, capacity);
	json_t *values = json_array();

	for (unsigned i = 0; i < target->count; i++) {
		uint64_t value = elementary_load(signal->type, data, target_bit_offset(target, i));
		struct short_text text = elementary_format(signal->type, value);

		json_array_append_new(values, typed_value(signal->type, value, text.text));
		length += snprintf(joined + length, capacity - length, "%s%s", i ? ", " : "",
				   text.text);
	}
	put(entry, "name",
	    target->count == signal->count
		    ? json_string(signal->item.label)
		    : json_sprintf("%s[%u]", signal->item.label, target->first));
	put_text(entry, "type", signal->type->name);
	json_object_set(entry, "value", target->count > 1 ? values : json_array_get(values, 0));
	put_text(entry, "text", joined);
	put_text(entry, "units", signal->units && *signal->units ? signal->units : NULL);
	put_text(entry, "help", signal->help && *signal->help ? signal->help : NULL);
	json_decref(values);
	free(joined);
}

static void put_bytes(json_t *entry, const struct snapshot *snapshot)
{
	size_t size = snapshot->assembly->spec.size;
	json_t *bytes = json_array();

	for (size_t i = 0; i < size; i++)
		json_array_append_new(bytes, json_integer(snapshot->data[i]));
	put(entry, "name", json_sprintf("%u", snapshot->assembly->item.number));
	put_text(entry, "type", "bytes");
	put(entry, "value", bytes);
	put(entry, "text", bytes_as_text(snapshot->data, size));
	put(entry, "units", NULL);
	put(entry, "help", NULL);
}

static json_t *report_value(const struct target *target, const struct snapshot *snapshot,
			    int64_t now)
{
	json_t *entry = json_object();

	if (target->signal)
		put_signal(entry, target, snapshot->data);
	else
		put_bytes(entry, snapshot);
	put_number(entry, "assembly", target->assembly->item.number);
	put_text(entry, "direction", direction_name(target->assembly->spec.direction));
	put_freshness(entry, snapshot, now);
	return entry;
}

static size_t values_in(const struct target *target)
{
	return target->signal ? target->count : target->assembly->spec.size;
}

/* An assembly is shown as its signals, or as its bytes if it has none. */
static size_t entries_of(const struct assembly_config *assembly)
{
	return assembly->signals.count ? assembly->signals.count : assembly->spec.size > 0;
}

/* Appends the assembly's entries until they hold limit values. Returns how many they hold. */
static size_t append_assembly(json_t *entries, struct device *device,
			      const struct assembly_config *assembly, size_t limit, int64_t now)
{
	struct snapshot snapshot;
	size_t values = 0;

	snapshot_take(&snapshot, device, assembly, now);
	for (size_t i = 0; i < entries_of(assembly) && values < limit; i++) {
		struct target target = { .assembly = assembly };

		if (assembly->signals.count)
			target = target_of_signal(device->config, assembly->signals.items[i]);
		json_array_append_new(entries, report_value(&target, &snapshot, now));
		values += values_in(&target);
	}
	return values;
}

/* For the status page, which asks twice a second: one page, which may end within an assembly. */
json_t *report_first_values(struct daemon *daemon, const json_t *arguments, int64_t now)
{
	const struct config_list *assemblies = &daemon->device->config->assemblies;
	json_t *entries = json_array();
	size_t values = 0, all_entries = 0;

	for (size_t i = 0; i < assemblies->count; i++) {
		if (values < PAGE_VALUES)
			values += append_assembly(entries, daemon->device, assemblies->items[i],
						  PAGE_VALUES - values, now);
		all_entries += entries_of(assemblies->items[i]);
	}
	return json_pack("{so sI}", "values", entries, "omitted",
			 (json_int_t)(all_entries - json_array_size(entries)));
}

json_t *report_values_from(struct daemon *daemon, const json_t *arguments, int64_t now)
{
	const struct config *config = daemon->device->config;
	json_t *entries = json_array();
	json_t *answer = json_pack("{so si}", "values", entries, "omitted", 0);
	size_t place = page_start(config, arguments);

	for (size_t values = 0; place < config->assemblies.count && values < PAGE_VALUES; place++)
		values += append_assembly(entries, daemon->device, config->assemblies.items[place],
					  SIZE_MAX, now);
	put_next_page(answer, "get-from", config, place);
	return answer;
}

static bool find_targets(const struct config *config, const json_t *names, struct target *targets,
			 struct error *error)
{
	for (size_t i = 0; i < json_array_size(names); i++) {
		size_t values = 0;

		if (!target_find(config, json_string_value(json_array_get(names, i)), &targets[i],
				 error))
			return false;
		for (size_t j = 0; j <= i; j++)
			if (targets[j].assembly == targets[i].assembly)
				values += values_in(&targets[j]);
		if (values > MAX_NAMED_VALUES)
			return fail(error,
				    "the names ask for more than %d values of assembly %u; give "
				    "each name once",
				    MAX_NAMED_VALUES, targets[i].assembly->item.number);
	}
	return true;
}

static void put_names_left(json_t *answer, const json_t *names)
{
	char *list = json_array_size(names) ? json_dumps(names, JSON_COMPACT) : NULL;

	if (list)
		put(answer, "next", json_sprintf("get %s", list));
	free(list);
}

/* Each assembly is read once, so that values from one of them belong together. */
static json_t *report_targets(struct device *device, const json_t *names,
			      const struct target *targets, int64_t now)
{
	json_t *entries = json_array(), *names_left = json_array();
	json_t *answer = json_pack("{so}", "values", entries);
	size_t count = json_array_size(names), values = 0;
	struct snapshot snapshot;

	for (size_t i = 0; i < count; i++)
		json_array_append_new(entries, json_null());
	for (size_t i = 0; i < count; i++) {
		if (!json_is_null(json_array_get(entries, i)))
			continue;
		if (values >= PAGE_VALUES) {
			json_array_append(names_left, json_array_get(names, i));
			continue;
		}
		snapshot_take(&snapshot, device, targets[i].assembly, now);
		for (size_t j = i; j < count; j++) {
			if (targets[j].assembly != targets[i].assembly)
				continue;
			json_array_set_new(entries, j, report_value(&targets[j], &snapshot, now));
			values += values_in(&targets[j]);
		}
	}
	put_names_left(answer, names_left);
	json_decref(names_left);
	return answer;
}

json_t *report_values(struct daemon *daemon, const json_t *arguments, int64_t now)
{
	if (!json_array_size(arguments))
		return report_values_from(daemon, NULL, now);

	struct target *targets = allocate(json_array_size(arguments), sizeof(*targets));
	struct error error;
	json_t *answer = find_targets(daemon->device->config, arguments, targets, &error)
				 ? report_targets(daemon->device, arguments, targets, now)
				 : report_refusal(&error);

	free(targets);
	return answer;
}
