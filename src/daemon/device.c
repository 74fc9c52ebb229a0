#include "daemon/device.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/memory.h"

static void give_config_defaults(struct device *device)
{
	for (size_t i = 0; i < device->config->assemblies.count; i++) {
		const struct assembly_config *assembly = device->config->assemblies.items[i];
		uint8_t data[ENIPD_MAX_ASSEMBLY_SIZE];

		if (assembly->spec.direction != ASSEMBLY_CONFIG)
			continue;
		assembly_default_data(assembly, data);
		assembly_publish(image_find(device->image, assembly->spec.instance),
				 ENIPD_NOT_CONNECTED, data, assembly->spec.size, 0, TIME_NEVER);
	}
	image_notify(device->image);
}

struct device *device_create(const struct device_parts *parts, int64_t now)
{
	struct device *device = allocate(1, sizeof(*device));

	device->config = parts->config;
	device->image = parts->image;
	device->rt = parts->rt;
	device->host = parts->host;
	device->started_ns = now;
	device->settings = device->active = settings_from_config(device->config);
	device->eds = eds_create(device->config);
	give_config_defaults(device);
	catalog_init(&device->catalog, device->config);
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
	inputs_release(&device->inputs);
	connections_release(&device->connections);
	sessions_release(&device->sessions);
	catalog_release(&device->catalog);
	eds_free(device->eds);
	free(device);
}

void device_tick(struct device *device, int64_t now)
{
	connections_expire(device, now);
	inputs_check(device, now);
}
