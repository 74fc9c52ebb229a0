#include "daemon/application.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

/* All that an image is made from. Applications know an assembly by spec.instance alone. */
struct plan {
	struct assembly_spec *specs; /* by rising instance */
	size_t count;
};

static struct enipd_signal *describe_signals(const struct assembly_config *assembly)
{
	struct enipd_signal *signals = allocate(assembly->signals.count, sizeof(*signals));

	for (size_t i = 0; i < assembly->signals.count; i++) {
		const struct signal_config *config = assembly->signals.items[i];
		struct enipd_signal *signal = &signals[i];

		snprintf(signal->name, sizeof(signal->name), "%s", config->item.label);
		snprintf(signal->units, sizeof(signal->units), "%s",
			 config->units ? config->units : "");
		signal->assembly = assembly->spec.instance;
		signal->direction = assembly->spec.direction;
		signal->type = config->type->code;
		signal->count = config->count;
		signal->bit_offset = signal_start_bit(config);
		signal->bit_count = signal_end_bit(config) - signal_start_bit(config);
	}
	return signals;
}

static int compare_instances(const void *left, const void *right)
{
	const struct assembly_spec *a = left, *b = right;

	return a->instance - b->instance;
}

static struct plan plan_for(const struct config *config)
{
	struct plan plan = { allocate(config->assemblies.count, sizeof(*plan.specs)),
			     config->assemblies.count };

	for (size_t i = 0; i < plan.count; i++) {
		const struct assembly_config *assembly = config->assemblies.items[i];

		plan.specs[i] = assembly->spec;
		plan.specs[i].signals = describe_signals(assembly);
		plan.specs[i].signal_count = assembly->signals.count;
	}
	qsort(plan.specs, plan.count, sizeof(*plan.specs), compare_instances);
	return plan;
}

static void plan_free(struct plan plan)
{
	for (size_t i = 0; i < plan.count; i++)
		free((void *)plan.specs[i].signals);
	free(plan.specs);
}

struct image *device_image_create(const struct config *config, struct error *error)
{
	struct plan plan = plan_for(config);
	struct image *image = image_create(plan.specs, plan.count, error);

	plan_free(plan);
	return image;
}

static bool same_bytes(const void *a, size_t a_size, const void *b, size_t b_size)
{
	return a_size == b_size && (!a_size || !memcmp(a, b, a_size));
}

static bool same_safe_state(const struct safe_state *a, const struct safe_state *b)
{
	return a->hold == b->hold &&
	       same_bytes(a->values, a->value_count, b->values, b->value_count);
}

static bool same_spec(const struct assembly_spec *a, const struct assembly_spec *b)
{
	return a->instance == b->instance && a->direction == b->direction && a->size == b->size &&
	       a->watchdog_ns == b->watchdog_ns && same_safe_state(&a->on_idle, &b->on_idle) &&
	       same_safe_state(&a->on_loss, &b->on_loss) &&
	       same_bytes(a->signals, a->signal_count * sizeof(*a->signals), b->signals,
			  b->signal_count * sizeof(*b->signals));
}

bool application_image_fits(const struct config *old, const struct config *fresh)
{
	struct plan before = plan_for(old), after = plan_for(fresh);
	bool fits = before.count == after.count;

	for (size_t i = 0; fits && i < before.count; i++)
		fits = same_spec(&before.specs[i], &after.specs[i]);
	plan_free(before);
	plan_free(after);
	return fits;
}
