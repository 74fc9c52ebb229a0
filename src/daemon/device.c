#include "daemon/device.h"

#include <assert.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/memory.h"
#include "daemon/objects/assembly_access.h"

struct config *device_config_load(const struct config_source *source, struct error *error)
{
	struct config *config = config_load(source, error);
	struct catalog catalog = { 0 };

	if (config && !catalog_init(&catalog, config, error)) {
		config_free(config);
		config = NULL;
	}
	catalog_release(&catalog);
	return config;
}

/* The image may have served the last device. Inputs are the applications', and stay. */
static void power_up_assemblies(struct device *device)
{
	for (size_t i = 0; i < device->config->assemblies.count; i++) {
		const struct assembly_config *config = device->config->assemblies.items[i];
		struct assembly *assembly = device_assembly(device, config);
		uint8_t data[ENIPD_MAX_ASSEMBLY_SIZE];

		if (config->spec.direction == ASSEMBLY_OUTPUT) {
			assembly_make_safe(assembly, ENIPD_NOT_CONNECTED, TIME_NEVER);
		} else if (config->spec.direction != ASSEMBLY_INPUT) {
			assembly_default_data(config, data);
			assembly_publish(assembly, ENIPD_NOT_CONNECTED, data, config->spec.size, 0,
					 TIME_NEVER);
		}
	}
	image_notify(device->image);
}

struct device *device_create(const struct device_parts *parts, int64_t now)
{
	struct device *device = allocate(1, sizeof(*device));
	struct error error;

	device->config = parts->config;
	device->image = parts->image;
	device->rt = parts->rt;
	device->host = parts->host;
	device->started_ns = now;
	device->stores_settings = parts->stored;
	device->settings = device->active = settings_merge(device->config, parts->stored);
	device->eds = eds_create(device->config);
	device->traffic.second_end_ns = now + NS_PER_S;
	device->objects.link_baseline = host_counters(device->host);
	device->objects.counted_link = device->host->link.index;
	device->objects.masked_writes = allocate(device->config->registers.count, sizeof(uint32_t));
	power_up_assemblies(device);
	if (!catalog_init(&device->catalog, device->config, &error))
		assert(!"device_config_load has checked it");
	sessions_init(&device->sessions, device->config);
	connections_init(&device->connections, device->config);
	inputs_init(&device->inputs, device->config);
	return device;
}

void device_destroy(struct device *device)
{
	if (!device)
		return;
	connections_close_all(device);
	connection_lists_delete(device, NULL);
	inputs_release(&device->inputs);
	connections_release(&device->connections);
	sessions_release(&device->sessions);
	catalog_release(&device->catalog);
	eds_free(device->eds);
	free(device->objects.control.outputs.items);
	free(device->objects.masked_writes);
	free(device);
}

void device_leave_interface(struct device *device)
{
	connections_close_all(device);
	/* The next one may have the same index. */
	device->objects.counted_link = device->objects.configured_link = 0;
}

void device_tick(struct device *device, int64_t now)
{
	connections_expire(device, now);
	control_timeout_tick(device, now);
	inputs_check(device, now);
	traffic_tick(device, now);
	ethernet_link_tick(device);
}
