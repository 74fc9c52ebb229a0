/* Assembly, class 0x04. */
#include "base/clock.h"
#include "daemon/objects/object.h"

static void *find_instance(const struct request *request, uint32_t instance)
{
	return (void *)config_assembly(request->device->config, instance);
}

static uint32_t instance_limit(const struct request *request)
{
	const struct config_list *list = &request->device->config->assemblies;

	return list->count ? ((const struct config_item *)list->items[list->count - 1])->number : 0;
}

static const struct assembly_spec *spec_of(const struct request *request)
{
	return &((const struct assembly_config *)request->instance)->spec;
}

static void get_data(const struct request *request)
{
	uint8_t *space = write_space(request->reply, spec_of(request)->size);

	if (space)
		assembly_read(image_find(request->device->image, request->path.instance), space);
}

static bool is_scanners(const struct request *request)
{
	return spec_of(request)->direction != ASSEMBLY_INPUT;
}

static size_t measure_data(const struct request *request, struct reader data)
{
	return spec_of(request)->size;
}

static enum cip_status set_data(struct request *request, struct reader value)
{
	struct device *device = request->device;

	/* The last owner may have gone so lately that the real-time thread still writes here. */
	if (connections_holder(device, request->path.instance, NULL) ||
	    !rt_settle(device->rt, request->now))
		return CIP_DEVICE_STATE_CONFLICT;
	assembly_publish(image_find(device->image, request->path.instance), ENIPD_EXPLICIT,
			 value.next, value.left, request->now, TIME_NEVER);
	image_notify(device->image);
	return CIP_OK;
}

static uint64_t size(const struct request *request)
{
	return spec_of(request)->size;
}

static const struct attribute attributes[] = {
	{ 3, get_data, .set = set_data, .is_settable = is_scanners, .measure = measure_data },
	{ 4, NUMBER(2, size), .optional = true },
};

const struct object_class assembly_class = {
	.id = CIP_CLASS_ASSEMBLY,
	.revision = 2,
	.find_instance = find_instance,
	.instance_limit = instance_limit,
	.attributes = { ROWS(attributes) },
};
