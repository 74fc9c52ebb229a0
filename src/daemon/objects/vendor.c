#include "daemon/objects/vendor.h"

#include "daemon/objects/assembly_access.h"

static void get_value(const struct request *request)
{
	const struct attribute_config *config = request->attribute->config;

	if (config->slice.assembly)
		slice_get(request, config->slice);
	else
		write_bytes(request->reply, config->value.bytes, config->value.size);
}

static enum cip_status set_value(struct request *request, struct reader value)
{
	const struct attribute_config *config = request->attribute->config;
	const struct signal_config *signal =
		*config->signal ? config_signal(request->device->config, config->signal) : NULL;
	struct assembly_copy copy;
	enum cip_status status = assembly_begin_change(request, config->slice.assembly, &copy);

	if (status != CIP_OK)
		return status;
	for (struct reader each = value; signal && each.left;)
		if (!signal_accepts(signal, read_le(&each, signal->type->size)))
			return CIP_BAD_ATTRIBUTE_VALUE;
	read_into(&value, copy.data + config->slice.offset, config->slice.size);
	assembly_end_change(request, &copy);
	return CIP_OK;
}

void vendor_attribute(struct attribute *row, const struct attribute_config *config)
{
	const struct assembly_config *assembly = config->slice.assembly;
	bool is_settable = assembly && assembly_is_settable(assembly) && !config->read_only;

	*row = (struct attribute){ .id = config->item.path.id,
				   .get = get_value,
				   .size = assembly ? config->slice.size : config->value.size,
				   .set = is_settable ? set_value : NULL,
				   .optional = row->optional,
				   .outside_all = row->outside_all,
				   .config = config };
}

static enum cip_status copy_assembly(struct request *request)
{
	const struct service_config *config = request->service_row->config;
	struct assembly_copy source, target;
	enum cip_status status = status_of_length(&request->data);

	if (status == CIP_OK)
		status = assembly_begin_change(request, config->target, &target);
	if (status != CIP_OK)
		return status;
	assembly_load(request, config->source, &source);
	memcpy(target.data, source.data, config->target->spec.size);
	assembly_end_change(request, &target);
	return CIP_OK;
}

struct service vendor_service(const struct service_config *config)
{
	return (struct service){ config->item.path.id, copy_assembly, true, config };
}

const struct object_class vendor_class = {
	.revision = 1,
	.has_get_all = true,
	.class_get_all = { 1, 2, 3 },
};
