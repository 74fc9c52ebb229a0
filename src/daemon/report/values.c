/* The present values of signals and assemblies. */
#include <math.h>
#include <stdlib.h>

#include "base/memory.h"
#include "daemon/report/requests.h"
#include "daemon/report/snapshot.h"
#include "daemon/report/target.h"

enum {
	/* The status page asks twice a second, on the thread that also serves the scanners. */
	FIRST_VALUES = 2000,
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

/* Every signal, and the bytes of the assemblies that have none, until there are limit numbers. */
static json_t *report_all(struct device *device, size_t limit, int64_t now)
{
	const struct config *config = device->config;
	json_t *values = json_array();
	size_t numbers = 0, omitted = 0;
	struct snapshot snapshot;

	for (size_t i = 0; i < config->assemblies.count; i++) {
		const struct assembly_config *assembly = config->assemblies.items[i];
		const struct config_list *signals = &assembly->signals;
		size_t count = signals->count ? signals->count : assembly->spec.size > 0, shown = 0;

		if (numbers < limit)
			snapshot_take(&snapshot, device, assembly, now);
		for (; shown < count && numbers < limit; shown++) {
			struct target target = { .assembly = assembly };

			if (signals->count)
				target = target_of_signal(config, signals->items[shown]);
			json_array_append_new(values, report_value(&target, &snapshot, now));
			numbers += target.signal ? target.count : assembly->spec.size;
		}
		omitted += count - shown;
	}
	return json_pack("{so sI}", "values", values, "omitted", (json_int_t)omitted);
}

json_t *report_first_values(struct daemon *daemon, const json_t *arguments, int64_t now)
{
	return report_all(daemon->device, FIRST_VALUES, now);
}

/* Each assembly is read once, so that values from one of them belong together. */
static json_t *report_targets(struct device *device, const struct target *targets, size_t count,
			      int64_t now)
{
	json_t *values = json_array();
	struct snapshot snapshot;

	for (size_t i = 0; i < count; i++)
		json_array_append_new(values, json_null());
	for (size_t i = 0; i < count; i++) {
		if (!json_is_null(json_array_get(values, i)))
			continue;
		snapshot_take(&snapshot, device, targets[i].assembly, now);
		for (size_t j = i; j < count; j++)
			if (targets[j].assembly == targets[i].assembly)
				json_array_set_new(values, j,
						   report_value(&targets[j], &snapshot, now));
	}
	return json_pack("{so}", "values", values);
}

json_t *report_values(struct daemon *daemon, const json_t *arguments, int64_t now)
{
	size_t count = json_array_size(arguments), found = 0;
	struct error error;

	if (!count)
		return report_all(daemon->device, SIZE_MAX, now);

	struct target *targets = allocate(count, sizeof(*targets));

	while (found < count && target_find(daemon->device->config,
					    json_string_value(json_array_get(arguments, found)),
					    &targets[found], &error))
		found++;

	json_t *answer = found == count ? report_targets(daemon->device, targets, count, now)
					: report_refusal(&error);

	free(targets);
	return answer;
}
