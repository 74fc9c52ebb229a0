#include "daemon/objects/catalog.h"

#include <stdlib.h>

#include "base/memory.h"
#include "daemon/config/checker.h"
#include "daemon/objects/attributes.h"
#include "daemon/objects/class_attributes.h"
#include "daemon/objects/vendor.h"

static const struct object_class *const built_in[] = {
	&identity_class,
	&message_router_class,
	&assembly_class,
	&connection_manager_class,
	&register_class,
	&parameter_class,
	&file_class,
	&modbus_class,
	&qos_class,
	&port_class,
	&tcp_ip_class,
	&ethernet_link_class,
	&lldp_management_class,
	&lldp_data_table_class,
	&interface_diagnostics_class,
	&io_diagnostics_class,
	&explicit_diagnostics_class,
	&connection_list_class,
};

/* In front of those with the same ID, which it thereby hides. */
static void add_attribute(struct level *level, const struct attribute *attribute)
{
	size_t place = 0;

	while (place < level->attribute_count && level->attributes[place].id < attribute->id)
		place++;
	level->attributes =
		grow_array(level->attributes, level->attribute_count, sizeof(*attribute));
	memmove(&level->attributes[place + 1], &level->attributes[place],
		(level->attribute_count++ - place) * sizeof(*attribute));
	level->attributes[place] = *attribute;
}

static void add_attributes(struct level *level, struct attribute_table table)
{
	for (size_t i = 0; i < table.count; i++)
		add_attribute(level, &table.rows[i]);
}

static void add_service(struct level *level, struct service service)
{
	level->services = grow_array(level->services, level->service_count, sizeof(service));
	level->services[level->service_count++] = service;
}

static void add_services(struct level *level, struct service_table own, bool has_get_all)
{
	static const struct service common[] = {
		{ CIP_GET_ATTRIBUTE_SINGLE, .run = get_attribute_single },
		{ CIP_SET_ATTRIBUTE_SINGLE, .run = set_attribute_single },
		{ CIP_GET_ATTRIBUTE_LIST, .run = get_attribute_list },
		{ CIP_SET_ATTRIBUTE_LIST, .run = set_attribute_list },
	};
	bool can_clear = false;

	for (size_t i = 0; i < level->attribute_count; i++)
		can_clear |= level->attributes[i].clear != NULL;
	for (size_t i = 0; i < ARRAY_SIZE(common); i++)
		add_service(level, common[i]);
	if (has_get_all)
		add_service(level,
			    (struct service){ CIP_GET_ATTRIBUTE_ALL, .run = get_attribute_all });
	if (can_clear)
		add_service(level, (struct service){ CIP_GET_AND_CLEAR, .run = get_and_clear });
	for (size_t i = 0; i < own.count; i++)
		add_service(level, own.rows[i]);
}

void catalog_add_instance(struct served_class *class, uint16_t instance)
{
	size_t place = class->listed_count;

	if (catalog_has_instance(class, instance))
		return;
	class->listed = grow_array(class->listed, class->listed_count++, sizeof(*class->listed));
	for (; place && class->listed[place - 1] > instance; place--)
		class->listed[place] = class->listed[place - 1];
	class->listed[place] = instance;
}

static int compare_with_number(const void *wanted, const void *element)
{
	uint32_t number = *(const uint32_t *)wanted, other = *(const uint16_t *)element;

	return (number > other) - (number < other);
}

bool catalog_has_instance(const struct served_class *class, uint32_t instance)
{
	return class->listed_count && bsearch(&instance, class->listed, class->listed_count,
					      sizeof(*class->listed), compare_with_number);
}

static struct served_class *add_class(struct catalog *catalog, uint16_t id,
				      const struct object_class *kind)
{
	size_t place = 0;

	while (place < catalog->count && catalog->classes[place].id < id)
		place++;
	catalog->classes = grow_array(catalog->classes, catalog->count, sizeof(*catalog->classes));

	struct served_class *class = &catalog->classes[place];

	memmove(class + 1, class, (catalog->count++ - place) * sizeof(*class));
	*class = (struct served_class){ .id = id, .kind = kind };
	add_attributes(&class->own, standard_class_attributes);
	add_attributes(&class->own, kind->class_attributes);
	add_services(&class->own, kind->class_services, kind->class_get_all[0]);
	add_attributes(&class->instances, kind->attributes);
	add_services(&class->instances, kind->services, kind->has_get_all);
	return class;
}

static void add_built_in(struct catalog *catalog, const struct object_class *kind,
			 const struct config *config)
{
	struct served_class *class = add_class(catalog, kind->id, kind);

	if (kind->list_instances)
		kind->list_instances(class, config);
	else if (!kind->instance_limit)
		catalog_add_instance(class, 1);
}

static struct level *level_for(struct catalog *catalog, struct object_path path)
{
	struct served_class *class = (struct served_class *)catalog_find(catalog, path.class_id);

	if (!class)
		class = add_class(catalog, path.class_id, &vendor_class);
	if (class->kind == &vendor_class && path.instance)
		catalog_add_instance(class, path.instance);
	return path.instance ? &class->instances : &class->own;
}

static bool configure_attribute(struct catalog *catalog, const struct checker *checker)
{
	const struct attribute_config *config = (const void *)checker->item;
	struct object_path path = config->item.path;
	struct level *level = level_for(catalog, path);
	const struct attribute *original = attribute_find(level, path.id, path.instance);
	struct attribute row = original ? *original : (struct attribute){ 0 };

	if (config->value.bytes || config->slice.assembly) {
		vendor_attribute(&row, config);
	} else if (row.number && !row.set) {
		row.size = config->size;
		row.config = config;
	} else {
		return checker_reject(
			checker, "size",
			"a size alone changes the width of a built-in, read-only number, "
			"and this is none; add an assembly");
	}
	add_attribute(level, &row);
	return true;
}

/* What is left out stays as a filler, to keep later attributes in place in Get_Attribute_All. */
static void restrict_level(struct level *level, const struct id_set *attributes,
			   const struct id_set *services, uint16_t size_if_variable)
{
	size_t kept = 0;

	for (size_t i = 0; i < level->attribute_count; i++) {
		struct attribute *row = &level->attributes[i];

		if (!id_set_has(attributes, row->id))
			*row = (struct attribute){ row->id,
						   CONSTANT(row->size ?: size_if_variable, 0),
						   .outside_all = row->outside_all, .filler = true,
						   .config = row->config };
	}
	for (size_t i = 0; i < level->service_count; i++)
		if (id_set_has(services, level->services[i].code))
			level->services[kept++] = level->services[i];
	level->service_count = kept;
}

static void hide_managed_attributes(struct level *level)
{
	for (size_t i = 0; i < level->attribute_count; i++) {
		struct attribute *row = &level->attributes[i];

		if (row->managed_only)
			*row = (struct attribute){ row->id, CONSTANT(row->size, 0),
						   .filler = true };
	}
}

static bool restrict_class(struct catalog *catalog, const struct checker *checker)
{
	const struct class_config *config = (const void *)checker->item;
	struct served_class *class =
		(struct served_class *)catalog_find(catalog, config->item.number);

	if (!class)
		return checker_reject(
			checker, NULL,
			"there is no such class; write a hexadecimal number with 0x, or "
			"define the class by an [attribute %s.1.1]",
			config->item.label);
	restrict_level(&class->own, &config->class_attributes, &config->class_services,
		       sizeof(uint16_t));
	restrict_level(&class->instances, &config->attributes, &config->services, 0);
	return true;
}

static void release_class(struct served_class *class)
{
	free(class->own.attributes);
	free(class->own.services);
	free(class->instances.attributes);
	free(class->instances.services);
	free(class->listed);
}

static void finish_classes(struct catalog *catalog, const struct id_set *wanted)
{
	size_t kept = 0;

	for (size_t place = 0; place < catalog->count; place++) {
		struct served_class *class = &catalog->classes[place];
		const uint8_t *in_all = class->kind->class_get_all;

		for (size_t i = 0; i < class->own.attribute_count; i++) {
			struct attribute *row = &class->own.attributes[i];

			row->outside_all =
				row->id > UINT8_MAX || !strchr((const char *)in_all, row->id);
		}
		if (id_set_has(wanted, class->id))
			catalog->classes[kept++] = *class;
		else
			release_class(class);
	}
	catalog->count = kept;
}

bool catalog_init(struct catalog *catalog, const struct config *config, struct error *error)
{
	struct checker checker = { .config = config, .error = error };

	for (size_t i = 0; i < ARRAY_SIZE(built_in); i++)
		add_built_in(catalog, built_in[i], config);
	for (size_t i = 0; i < catalog->count && !config_manages_interface(config); i++)
		hide_managed_attributes(&catalog->classes[i].instances);
	for (size_t i = 0; i < config->attributes.count; i++) {
		checker.item = config->attributes.items[i];
		if (!configure_attribute(catalog, &checker))
			return false;
	}
	for (size_t i = 0; i < config->services.count; i++) {
		const struct service_config *service = config->services.items[i];

		add_service(level_for(catalog, service->item.path), vendor_service(service));
	}
	for (size_t i = 0; i < config->classes.count; i++) {
		checker.item = config->classes.items[i];
		if (!restrict_class(catalog, &checker))
			return false;
	}
	finish_classes(catalog, &config->objects.classes);
	return true;
}

void catalog_release(struct catalog *catalog)
{
	for (size_t i = 0; i < catalog->count; i++)
		release_class(&catalog->classes[i]);
	free(catalog->classes);
}

static int compare_with_class(const void *wanted, const void *element)
{
	return compare_with_number(wanted, &((const struct served_class *)element)->id);
}

const struct served_class *catalog_find(const struct catalog *catalog, uint32_t id)
{
	return bsearch(&id, catalog->classes, catalog->count, sizeof(*catalog->classes),
		       compare_with_class);
}
