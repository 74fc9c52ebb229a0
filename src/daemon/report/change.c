/*
 * The request "set", with names and values in turn. A shared assembly is changed here. An input is
 * an application's to write, so the answer only says which bits enipctl is to change.
 */
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "daemon/report/requests.h"
#include "daemon/report/snapshot.h"
#include "daemon/report/target.h"

struct patch {
	const struct assembly_config *assembly;
	uint8_t data[ENIPD_MAX_ASSEMBLY_SIZE], mask[ENIPD_MAX_ASSEMBLY_SIZE];
};

static bool patch_bytes(struct patch *patch, const char *text, struct error *error)
{
	size_t size = patch->assembly->spec.size, count;

	if (!parse_bytes(text, patch->data, sizeof(patch->data), &count, error))
		return false;
	memset(patch->mask, 0xff, size);
	return count == size ||
	       fail(error, "the assembly has %zu bytes, not %zu; give them all", size, count);
}

static bool patch_element(struct patch *patch, const struct target *target, unsigned element,
			  const char *text, struct error *error)
{
	const struct signal_config *signal = target->signal;
	unsigned offset = target_bit_offset(target, element);
	uint64_t value;

	if (!elementary_parse(signal->type, text, &value, error))
		return false;
	if (!signal_accepts(signal, value))
		return fail(error, "%.60s is out of range; use %s to %s", text,
			    elementary_format(signal->type, signal->min).text,
			    elementary_format(signal->type, signal->max).text);
	elementary_store(signal->type, patch->data, offset, value);
	elementary_store(signal->type, patch->mask, offset, UINT64_MAX);
	return true;
}

static bool patch_signal(struct patch *patch, const struct target *target, const char *text,
			 struct error *error)
{
	unsigned count = 1;

	if (target->count == 1)
		return patch_element(patch, target, 0, text, error);
	for (const char *next = text; *next; next++)
		count += *next == ',';
	if (count != target->count)
		return fail(error,
			    "the array has %u elements, not %u; separate them with commas, or name "
			    "one, as in %s[0]",
			    target->count, count, target->signal->item.label);

	char *copy = duplicate_text(text), *rest = copy;
	bool accepted = true;

	for (unsigned i = 0; accepted && rest; i++) {
		const char *word = strsep(&rest, ",");

		accepted = patch_element(patch, target, i, word + strspn(word, " "), error);
	}
	free(copy);
	return accepted;
}

static bool patch_target(struct patch *patch, const struct target *target, const char *text,
			 struct error *error)
{
	const struct assembly_config *assembly = target->assembly;
	enum assembly_direction direction = assembly->spec.direction;

	if (direction != ASSEMBLY_INPUT && direction != ASSEMBLY_SHARED)
		return fail(error, "%s assembly %u belongs to the PLC; change the value there",
			    direction_name(direction), assembly->item.number);
	if (patch->assembly && patch->assembly != assembly)
		return fail(error,
			    "assembly %u cannot change together with %u; use one command for each",
			    assembly->item.number, patch->assembly->item.number);
	patch->assembly = assembly;
	return target->signal ? patch_signal(patch, target, text, error)
			      : patch_bytes(patch, text, error);
}

static void apply(struct device *device, const struct patch *patch, int64_t now)
{
	const struct assembly_spec *spec = &patch->assembly->spec;
	struct assembly *assembly = image_find(device->image, spec->instance);
	uint8_t data[ENIPD_MAX_ASSEMBLY_SIZE];

	assembly_read(assembly, data);
	for (size_t i = 0; i < spec->size; i++)
		data[i] = (data[i] & ~patch->mask[i]) | patch->data[i];
	assembly_publish(assembly, ENIPD_EXPLICIT, data, spec->size, now, TIME_NEVER);
	image_notify(device->image);
}

json_t *change_values(struct daemon *daemon, const json_t *arguments, int64_t now)
{
	struct error error = { "set needs a value for each name" };
	struct patch patch = { 0 };

	for (size_t i = 0; i + 1 < json_array_size(arguments); i += 2) {
		const char *name = json_string_value(json_array_get(arguments, i));
		const char *text = json_string_value(json_array_get(arguments, i + 1));
		struct target target;

		if (!target_find(daemon->device->config, name, &target, &error))
			return report_refusal(&error);
		if (!patch_target(&patch, &target, text, &error)) {
			fail_within(&error, "cannot set %.60s: ", name);
			return report_refusal(&error);
		}
	}
	if (!patch.assembly || json_array_size(arguments) % 2)
		return report_refusal(&error);

	const struct assembly_spec *spec = &patch.assembly->spec;
	json_t *answer = describe_assembly(patch.assembly);

	if (spec->direction == ASSEMBLY_SHARED) {
		apply(daemon->device, &patch, now);
	} else {
		put(answer, "data", bytes_as_text(patch.data, spec->size));
		put(answer, "mask", bytes_as_text(patch.mask, spec->size));
		put_number(answer, "watchdog_us", spec->watchdog_ns / NS_PER_US);
	}
	return answer;
}
