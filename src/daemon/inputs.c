#include "daemon/inputs.h"

#include <stdlib.h>

#include "base/memory.h"
#include "daemon/device.h"
#include "daemon/log.h"

enum {
	CHECKS_PER_TICK = 256 /* each is a system call */
};

void inputs_init(struct inputs *inputs, const struct config *config)
{
	inputs->is_stale = allocate(config->assemblies.count, sizeof(*inputs->is_stale));
}

void inputs_release(struct inputs *inputs)
{
	free(inputs->is_stale);
}

static enum input_health health_of(struct device *device, const struct assembly_config *input,
				   int64_t now)
{
	return assembly_check_writer(device_assembly(device, input), now);
}

/* A writer that has gone keeps its watchdog's time to come back. */
static bool forbids_connections(const struct assembly_config *input, enum input_health health)
{
	return input->on_watchdog == WATCHDOG_CLOSE &&
	       (health == INPUT_OVERDUE || health == INPUT_UNWRITTEN);
}

bool input_is_closed(struct device *device, const struct assembly_config *input, int64_t now)
{
	return forbids_connections(input, health_of(device, input, now));
}

static void log_change(const struct assembly_config *input, enum input_health health)
{
	unsigned instance = input->spec.instance;

	if (health == INPUT_LIVE)
		log_info("input assembly %u is being written", instance);
	else if (health == INPUT_UNWRITTEN)
		log_info("input assembly %u is waiting for an application to write it", instance);
	else if (health == INPUT_ABANDONED)
		log_warning("the application that wrote input assembly %u has gone; restart it",
			    instance);
	else
		log_warning("input assembly %u was not written for %s; check the application",
			    instance, format_duration(input->spec.watchdog_ns).text);
}

static void check_input(struct device *device, size_t index, int64_t now)
{
	const struct assembly_config *input = device->config->assemblies.items[index];
	struct inputs *inputs = &device->inputs;

	if (input->spec.direction != ASSEMBLY_INPUT)
		return;

	enum input_health health = health_of(device, input, now);
	bool is_stale = health == INPUT_UNWRITTEN ? input->spec.watchdog_ns : health != INPUT_LIVE;

	if (is_stale != inputs->is_stale[index]) {
		inputs->is_stale[index] = is_stale;
		inputs->stale_count += is_stale ? 1 : -1;
		log_change(input, health);
	}
	if (forbids_connections(input, health))
		connections_close_input(device, input->item.number);
}

void inputs_check(struct device *device, int64_t now)
{
	size_t count = device->config->assemblies.count;

	for (size_t i = 0; i < MIN(count, CHECKS_PER_TICK); i++)
		check_input(device, device->inputs.next++ % count, now);
}
