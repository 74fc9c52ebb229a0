/* Assembly, class 0x04. */
#include "daemon/objects/assembly_access.h"
#include "daemon/objects/attributes.h"

enum {
	ATTRIBUTE_MEMBER_LIST = 2,
	ATTRIBUTE_DATA = 3,
	PARAMETER_VALUE = 1,
};

static void list_instances(struct served_class *class, const struct config *config)
{
	for (size_t i = 0; i < config->assemblies.count; i++) {
		const struct assembly_config *assembly = config->assemblies.items[i];

		if (assembly_is_visible(assembly))
			catalog_add_instance(class, assembly->item.number);
	}
}

static void *find_instance(const struct request *request, uint32_t instance)
{
	return (void *)config_assembly(request->device->config, instance);
}

static const struct assembly_config *assembly_of(const struct request *request)
{
	return request->instance;
}

static uint64_t member_count(const struct request *request)
{
	return assembly_of(request)->member_count;
}

/* A signal's path leads to its parameter, and padding has none. */
static void write_member_entry(struct writer *w, const struct assembly_config *assembly,
			       const struct member *member)
{
	const struct parameter *parameter = member->parameter;

	write_le16(w, member->bit_count);

	struct writer path_size = write_later(w, 2);
	size_t start = w->length;

	if (parameter)
		write_attribute_path(w, CIP_CLASS_PARAMETER, parameter->instance, PARAMETER_VALUE);
	else if (!assembly->signals.count)
		write_attribute_path(w, CIP_CLASS_ASSEMBLY, assembly->item.number, ATTRIBUTE_DATA);
	write_le16(&path_size, w->length - start);
}

static void get_member_list(const struct request *request)
{
	const struct assembly_config *assembly = assembly_of(request);

	for (size_t i = 0; i < assembly->member_count && !request->reply->failed; i++)
		write_member_entry(request->reply, assembly, &assembly->members[i]);
}

static struct slice whole(const struct request *request)
{
	return (struct slice){ assembly_of(request), 0, assembly_of(request)->spec.size };
}

static void get_data(const struct request *request)
{
	slice_get(request, whole(request));
}

static bool is_settable(const struct request *request)
{
	return assembly_is_settable(assembly_of(request));
}

static size_t measure_data(const struct request *request, struct reader data)
{
	return assembly_of(request)->spec.size;
}

static enum cip_status set_data(struct request *request, struct reader value)
{
	return slice_set(request, whole(request), value);
}

static uint64_t size(const struct request *request)
{
	bool in_bits = request->device->config->objects.assembly_size == SIZE_IN_BITS;

	return assembly_of(request)->spec.size * (in_bits ? 8 : 1);
}

static enum cip_status select_member(struct request *request, const struct member **member)
{
	enum cip_status status = attribute_select(request);
	uint32_t number = request->path.member;

	if (status != CIP_OK)
		return status;
	if (request->attribute->id != ATTRIBUTE_MEMBER_LIST &&
	    request->attribute->id != ATTRIBUTE_DATA)
		return CIP_SERVICE_UNSUPPORTED;
	if (!request->path.has_member)
		return CIP_PATH_SEGMENT_ERROR;
	if (!number || number > assembly_of(request)->member_count)
		return CIP_NO_SUCH_MEMBER;
	*member = &assembly_of(request)->members[number - 1];
	return CIP_OK;
}

static enum cip_status get_member(struct request *request)
{
	const struct member *member = NULL;
	enum cip_status status = select_member(request, &member);
	struct assembly_copy copy;
	uint8_t value[ENIPD_MAX_ASSEMBLY_SIZE] = { 0 };

	if (!member)
		return status;
	if (request->attribute->id == ATTRIBUTE_MEMBER_LIST) {
		write_member_entry(request->reply, assembly_of(request), member);
		return CIP_OK;
	}
	assembly_load(request, assembly_of(request), &copy);
	copy_bits(value, 0, copy.data, member->bit_offset, member->bit_count);
	write_bytes(request->reply, value, howmany(member->bit_count, 8));
	return CIP_OK;
}

static enum cip_status set_member(struct request *request)
{
	const struct member *member = NULL;
	enum cip_status status = select_member(request, &member);
	struct assembly_copy copy;

	if (!member)
		return status;
	if (request->attribute->id == ATTRIBUTE_MEMBER_LIST || !is_settable(request))
		return CIP_MEMBER_NOT_SETTABLE;

	const uint8_t *value = read_bytes(&request->data, howmany(member->bit_count, 8));

	status = status_of_length(&request->data);
	if (status == CIP_OK)
		status = assembly_begin_change(request, assembly_of(request), &copy);
	if (status != CIP_OK)
		return status;
	copy_bits(copy.data, member->bit_offset, value, 0, member->bit_count);
	assembly_end_change(request, &copy);
	return CIP_OK;
}

static const struct attribute attributes[] = {
	{ 1, NUMBER(2, member_count) },
	{ 2, .get = get_member_list },
	{ 3, get_data, .set = set_data, .is_settable = is_settable, .measure = measure_data },
	{ 4, NUMBER(2, size), .optional = true },
};

static const struct service services[] = {
	{ CIP_GET_MEMBER, get_member, .optional = true },
	{ CIP_SET_MEMBER, set_member, .optional = true },
};

const struct object_class assembly_class = {
	.id = CIP_CLASS_ASSEMBLY,
	.revision = 2,
	.find_instance = find_instance,
	.list_instances = list_instances,
	.attributes = { ROWS(attributes) },
	.class_attributes = { ROWS(control_timeout_attribute) },
	.services = { ROWS(services) },
};
