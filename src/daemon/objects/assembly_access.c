#include "daemon/objects/assembly_access.h"

#include "base/clock.h"
#include "base/memory.h"
#include "daemon/log.h"
#include "daemon/objects/router.h"

void assembly_load(const struct request *request, const struct assembly_config *assembly,
		   struct assembly_copy *copy)
{
	/* Applications see the timeout at once, and must not get the old data back. */
	control_timeout_tick(request->device, request->now);
	copy->assembly = assembly;
	assembly_read(device_assembly(request->device, assembly), copy->data);
}

enum cip_status assembly_begin_change(const struct request *request,
				      const struct assembly_config *assembly,
				      struct assembly_copy *copy)
{
	struct device *device = request->device;
	bool is_output = assembly->spec.direction == ASSEMBLY_OUTPUT;

	if (!request_may_change(request))
		return CIP_NOT_PERMITTED;
	if (connections_holder(device, assembly->item.number, NULL))
		return CIP_DEVICE_STATE_CONFLICT;
	if (is_output && !device->objects.control.seconds &&
	    device->config->objects.control_timeout == CONTROL_TIMEOUT_REQUIRED)
		return CIP_OBJECT_STATE_CONFLICT;
	/* The last owner may have gone so lately that the real-time thread still writes here. */
	if (is_output && !rt_settle(device->rt, request->now))
		return CIP_DEVICE_STATE_CONFLICT;
	assembly_load(request, assembly, copy);
	return CIP_OK;
}

static void watch_output(struct config_list *outputs, const struct assembly_config *output)
{
	for (size_t i = 0; i < outputs->count; i++)
		if (outputs->items[i] == output)
			return;
	outputs->items = grow_array(outputs->items, outputs->count, sizeof(void *));
	outputs->items[outputs->count++] = (void *)output;
}

void assembly_end_change(const struct request *request, const struct assembly_copy *copy)
{
	struct device *device = request->device;
	struct control_timeout *control = &device->objects.control;
	const struct assembly_spec *spec = &copy->assembly->spec;
	int64_t expires_ns = TIME_NEVER;

	if (spec->direction == ASSEMBLY_OUTPUT && control->seconds) {
		expires_ns = request->now + control->seconds * NS_PER_S;
		if (!control->check_at_ns || expires_ns < control->check_at_ns)
			control->check_at_ns = expires_ns;
		watch_output(&control->outputs, copy->assembly);
	}
	device->objects.configured |= spec->direction == ASSEMBLY_CONFIG && spec->size;
	assembly_publish(device_assembly(device, copy->assembly), ENIPD_EXPLICIT, copy->data,
			 spec->size, request->now, expires_ns);
	image_notify(device->image);
}

void slice_get(const struct request *request, struct slice slice)
{
	struct assembly_copy copy;

	assembly_load(request, slice.assembly, &copy);
	write_bytes(request->reply, copy.data + slice.offset, slice.size);
}

enum cip_status slice_set(const struct request *request, struct slice slice, struct reader value)
{
	struct assembly_copy copy;
	enum cip_status status = assembly_begin_change(request, slice.assembly, &copy);

	if (status != CIP_OK)
		return status;
	read_into(&value, copy.data + slice.offset, slice.size);
	assembly_end_change(request, &copy);
	return CIP_OK;
}

void copy_bits(uint8_t *to, unsigned to_bit, const uint8_t *from, unsigned from_bit, unsigned count)
{
	for (; count; count--, to_bit++, from_bit++) {
		to[to_bit / 8] &= ~(1 << to_bit % 8);
		to[to_bit / 8] |= (from[from_bit / 8] >> from_bit % 8 & 1) << to_bit % 8;
	}
}

/* Returns when to look at it again, or TIME_NEVER. */
static int64_t expire_output(struct device *device, const struct assembly_config *output,
			     int64_t until_ns)
{
	struct assembly *assembly = device_assembly(device, output);
	uint8_t data[ENIPD_MAX_ASSEMBLY_SIZE];
	struct stamp stamp = assembly_read(assembly, data);

	/* An owner that has just been granted takes the assembly over in the other thread. */
	if (stamp.state != ENIPD_EXPLICIT || connections_holder(device, output->item.number, NULL))
		return TIME_NEVER;
	if (stamp.expires_ns > until_ns || stamp.expires_ns == TIME_NEVER)
		return stamp.expires_ns;
	assembly_make_safe(assembly, ENIPD_TIMED_OUT, TIME_NEVER);
	log_info("output assembly %u is in its safe state: the Control Timeout has ended",
		 output->item.number);
	return TIME_NEVER;
}

static void expire_outputs(struct device *device, int64_t until_ns, int64_t now)
{
	struct config_list *outputs = &device->objects.control.outputs;
	int64_t next_ns = TIME_NEVER;
	size_t kept = 0;

	if (!rt_settle(device->rt, now))
		return;
	for (size_t i = 0; i < outputs->count; i++) {
		int64_t again_ns = expire_output(device, outputs->items[i], until_ns);

		if (again_ns != TIME_NEVER)
			outputs->items[kept++] = outputs->items[i];
		next_ns = MIN(next_ns, again_ns);
	}
	outputs->count = kept;
	device->objects.control.check_at_ns = next_ns == TIME_NEVER ? 0 : next_ns;
	image_notify(device->image);
}

void control_timeout_tick(struct device *device, int64_t now)
{
	int64_t check_at_ns = device->objects.control.check_at_ns;

	if (check_at_ns && now >= check_at_ns)
		expire_outputs(device, now, now);
}

static enum cip_status set_control_timeout(struct request *request, struct reader value)
{
	struct control_timeout *control = &request->device->objects.control;

	control->seconds = read_le16(&value);
	if (!control->seconds && control->check_at_ns)
		expire_outputs(request->device, TIME_NEVER, request->now);
	return CIP_OK;
}

const struct attribute control_timeout_attribute[1] = {
	{ 100, FIELD(struct device, objects.control.seconds), .set = set_control_timeout },
};
