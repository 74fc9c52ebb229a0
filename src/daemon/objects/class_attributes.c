#include "daemon/objects/class_attributes.h"

void *class_instance(const struct request *request, uint32_t instance)
{
	const struct object_class *kind = request->class->kind;

	if (kind->instance_limit ? !instance || instance > kind->instance_limit(request)
				 : !catalog_has_instance(request->class, instance))
		return NULL;
	return kind->find_instance ? kind->find_instance(request, instance) : request->device;
}

static uint64_t revision(const struct request *request)
{
	return request->class->kind->revision;
}

static uint64_t highest_instance(const struct request *request)
{
	const struct served_class *class = request->class;

	if (!class->kind->instance_limit)
		return class->listed_count ? class->listed[class->listed_count - 1] : 0;

	uint32_t instance = class->kind->instance_limit(request);

	while (instance && !class_instance(request, instance))
		instance--;
	return instance;
}

static uint64_t instance_count(const struct request *request)
{
	const struct object_class *kind = request->class->kind;
	unsigned count = 0;

	if (!kind->instance_limit)
		return request->class->listed_count;
	if (kind->instance_count)
		return kind->instance_count(request);
	for (uint32_t instance = highest_instance(request); instance; instance--)
		count += class_instance(request, instance) != NULL;
	return count;
}

static void get_optional_attributes(const struct request *request)
{
	const struct level *level = &request->class->instances;
	struct writer count_field = write_later(request->reply, 2);
	uint16_t count = 0;

	for (size_t i = 0; i < level->attribute_count; i++) {
		const struct attribute *row = &level->attributes[i];

		if (row->optional && !row->filler && (!i || row[-1].id != row->id)) {
			write_le16(request->reply, row->id);
			count++;
		}
	}
	write_le16(&count_field, count);
}

static void get_optional_services(const struct request *request)
{
	const struct level *level = &request->class->instances;
	struct writer count_field = write_later(request->reply, 2);
	uint16_t count = 0;

	for (size_t i = 0; i < level->service_count; i++) {
		if (level->services[i].optional) {
			write_le16(request->reply, level->services[i].code);
			count++;
		}
	}
	write_le16(&count_field, count);
}

static uint16_t highest_id(const struct level *level)
{
	size_t count = level->attribute_count;

	while (count && level->attributes[count - 1].filler)
		count--;
	return count ? level->attributes[count - 1].id : 0;
}

static uint64_t highest_class_attribute(const struct request *request)
{
	return highest_id(&request->class->own);
}

static uint64_t highest_instance_attribute(const struct request *request)
{
	return highest_id(&request->class->instances);
}

static const struct attribute rows[] = {
	{ 1, NUMBER(2, revision) },
	{ 2, NUMBER(2, highest_instance) },
	{ 3, NUMBER(2, instance_count) },
	{ 4, .get = get_optional_attributes },
	{ 5, .get = get_optional_services },
	{ 6, NUMBER(2, highest_class_attribute) },
	{ 7, NUMBER(2, highest_instance_attribute) },
};

const struct attribute_table standard_class_attributes = { ROWS(rows) };
