#include "daemon/device.h"

#include <stdlib.h>

#include "base/memory.h"

struct image *device_image_create(const struct config *config, struct error *error)
{
	size_t count = config->assemblies.count;
	struct assembly_spec *specs = allocate(count, sizeof(*specs));

	for (size_t i = 0; i < count; i++)
		specs[i] = ((const struct assembly_config *)config->assemblies.items[i])->spec;

	struct image *image = image_create(specs, count, error);

	free(specs);
	return image;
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
	free(device);
}

void device_tick(struct device *device, int64_t now)
{
	connections_expire(device, now);
	inputs_check(device, now);
}
