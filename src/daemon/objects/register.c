/* Register, class 0x07: parts of assemblies. With no [register], the first input and output. */
#include "daemon/objects/assembly_access.h"

enum {
	MASKED_SIZE = 4 /* a value and a mask */
};

static const struct assembly_config *automatic_assembly(const struct config *config,
							uint32_t instance)
{
	return config_first_assembly(config, instance == 1 ? ASSEMBLY_INPUT : ASSEMBLY_OUTPUT);
}

static void *automatic_register(const struct request *request, uint32_t instance)
{
	struct register_config *entry = &request->device->objects.automatic_registers[instance - 1];

	if (!entry->slice.assembly) {
		entry->slice.assembly = automatic_assembly(request->device->config, instance);
		entry->slice.size = entry->slice.assembly->spec.size;
	}
	return entry;
}

static void *find_instance(const struct request *request, uint32_t instance)
{
	const struct config_list *registers = &request->device->config->registers;

	return registers->count ? (void *)config_list_find(registers, instance)
				: automatic_register(request, instance);
}

static void list_instances(struct served_class *class, const struct config *config)
{
	const struct config_list *registers = &config->registers;

	for (size_t i = 0; i < registers->count; i++)
		catalog_add_instance(class,
				     ((const struct config_item *)registers->items[i])->number);
	for (uint32_t instance = 1; !registers->count && instance <= AUTOMATIC_REGISTERS;
	     instance++)
		if (automatic_assembly(config, instance))
			catalog_add_instance(class, instance);
}

static const struct register_config *register_of(const struct request *request)
{
	return request->instance;
}

static bool is_settable(const struct request *request)
{
	return assembly_is_settable(register_of(request)->slice.assembly);
}

/* An input that its application is not keeping up. */
static uint64_t is_bad(const struct request *request)
{
	struct assembly *assembly =
		device_assembly(request->device, register_of(request)->slice.assembly);

	return !is_settable(request) && assembly_check_writer(assembly, request->now) != INPUT_LIVE;
}

static uint64_t direction(const struct request *request)
{
	return is_settable(request);
}

static size_t measure_data(const struct request *request, struct reader data)
{
	return register_of(request)->masked ? MASKED_SIZE : register_of(request)->slice.size;
}

static uint64_t size_in_bits(const struct request *request)
{
	return 8 * measure_data(request, request->data);
}

static uint32_t *last_masked_write(const struct request *request)
{
	const struct config_list *registers = &request->device->config->registers;
	size_t index = 0;

	while (registers->items[index] != request->instance)
		index++;
	return &request->device->objects.masked_writes[index];
}

static void get_data(const struct request *request)
{
	if (register_of(request)->masked)
		write_le32(request->reply, *last_masked_write(request));
	else
		slice_get(request, register_of(request)->slice);
}

static enum cip_status set_masked(struct request *request, struct reader data)
{
	struct slice slice = register_of(request)->slice;
	uint16_t value = read_le16(&data), mask = read_le16(&data);
	struct assembly_copy copy;
	enum cip_status status = assembly_begin_change(request, slice.assembly, &copy);

	if (status != CIP_OK)
		return status;

	struct reader before = reader_over(copy.data + slice.offset, slice.size);
	struct writer after = writer_over(copy.data + slice.offset, slice.size);

	write_le16(&after, (read_le16(&before) & ~mask) | (value & mask));
	assembly_end_change(request, &copy);
	*last_masked_write(request) = value | (uint32_t)mask << 16;
	return CIP_OK;
}

static enum cip_status set_data(struct request *request, struct reader value)
{
	return register_of(request)->masked
		       ? set_masked(request, value)
		       : slice_set(request, register_of(request)->slice, value);
}

static const struct attribute attributes[] = {
	{ 1, NUMBER(1, is_bad) },
	{ 2, NUMBER(1, direction) },
	{ 3, NUMBER(2, size_in_bits) },
	{ 4, get_data, .set = set_data, .is_settable = is_settable, .measure = measure_data },
};

const struct object_class register_class = {
	.id = CIP_CLASS_REGISTER,
	.revision = 1,
	.find_instance = find_instance,
	.list_instances = list_instances,
	.attributes = { ROWS(attributes) },
	.class_attributes = { ROWS(control_timeout_attribute) },
};
