#include "daemon/objects/catalog.h"

#include <stdlib.h>

#include "base/memory.h"
#include "daemon/objects/attributes.h"
#include "daemon/objects/class_attributes.h"

static const struct object_class *const built_in[] = {
	&identity_class,	   &message_router_class, &assembly_class,
	&connection_manager_class, &tcp_ip_class,
};

/* Takes the place of an attribute with the same ID. */
static void put_attribute(struct level *level, const struct attribute *attribute)
{
	size_t place = 0;

	while (place < level->attribute_count && level->attributes[place].id < attribute->id)
		place++;
	if (place == level->attribute_count || level->attributes[place].id != attribute->id) {
		level->attributes =
			grow_array(level->attributes, level->attribute_count, sizeof(*attribute));
		memmove(&level->attributes[place + 1], &level->attributes[place],
			(level->attribute_count++ - place) * sizeof(*attribute));
	}
	level->attributes[place] = *attribute;
}

static void put_attributes(struct level *level, struct attribute_table table)
{
	for (size_t i = 0; i < table.count; i++)
		put_attribute(level, &table.rows[i]);
}

static void add_service(struct level *level, struct service service)
{
	level->services = grow_array(level->services, level->service_count, sizeof(service));
	level->services[level->service_count++] = service;
}

static void add_services(struct level *level, struct service_table own, bool has_get_all)
{
	bool can_clear = false;

	for (size_t i = 0; i < level->attribute_count; i++)
		can_clear |= level->attributes[i].clear != NULL;

	add_service(level,
		    (struct service){ CIP_GET_ATTRIBUTE_SINGLE, .run = get_attribute_single });
	add_service(level,
		    (struct service){ CIP_SET_ATTRIBUTE_SINGLE, .run = set_attribute_single });
	add_service(level, (struct service){ CIP_GET_ATTRIBUTE_LIST, .run = get_attribute_list });
	add_service(level, (struct service){ CIP_SET_ATTRIBUTE_LIST, .run = set_attribute_list });
	if (has_get_all)
		add_service(level,
			    (struct service){ CIP_GET_ATTRIBUTE_ALL, .run = get_attribute_all });
	if (can_clear)
		add_service(level, (struct service){ CIP_GET_AND_CLEAR, .run = get_and_clear });
	for (size_t i = 0; i < own.count; i++)
		add_service(level, own.rows[i]);
}

static void build_class(struct served_class *class, const struct object_class *kind)
{
	class->id = kind->id;
	class->kind = kind;

	put_attributes(&class->own, standard_class_attributes);
	put_attributes(&class->own, kind->class_attributes);
	for (size_t i = 0; i < class->own.attribute_count; i++)
		class->own.attributes[i].outside_all =
			!memchr(kind->class_get_all, class->own.attributes[i].id,
				sizeof(kind->class_get_all));
	add_services(&class->own, kind->class_services, kind->class_get_all[0]);

	put_attributes(&class->instances, kind->attributes);
	add_services(&class->instances, kind->services, kind->has_get_all);
}

void catalog_init(struct catalog *catalog, const struct config *config)
{
	catalog->classes = allocate(ARRAY_SIZE(built_in), sizeof(*catalog->classes));
	for (size_t i = 0; i < ARRAY_SIZE(built_in); i++)
		build_class(&catalog->classes[catalog->count++], built_in[i]);
}

static void release_level(struct level *level)
{
	free(level->attributes);
	free(level->services);
}

void catalog_release(struct catalog *catalog)
{
	for (size_t i = 0; i < catalog->count; i++) {
		release_level(&catalog->classes[i].own);
		release_level(&catalog->classes[i].instances);
	}
	free(catalog->classes);
}

const struct served_class *catalog_find(const struct catalog *catalog, uint32_t id)
{
	for (size_t i = 0; i < catalog->count; i++)
		if (catalog->classes[i].id == id)
			return &catalog->classes[i];
	return NULL;
}
