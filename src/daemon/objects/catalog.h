/* The classes that a device serves, each with exactly the attributes and services it offers. */
#pragma once

#include "daemon/config/config.h"

/* Either a class itself or its instances. */
struct level {
	/* By rising ID, then by falling instance, built-in ones last. The first that fits counts.
	 */
	struct attribute *attributes;
	struct service *services;
	size_t attribute_count, service_count;
};

struct served_class {
	uint16_t id;
	const struct object_class *kind;
	struct level own, instances;
	uint16_t *listed; /* its instances, rising, unless its kind has an instance_limit */
	size_t listed_count;
};

struct catalog {
	struct served_class *classes; /* by rising ID */
	size_t count;
};

/* Whether it fails or not, it has to be released. */
bool catalog_init(struct catalog *catalog, const struct config *config, struct error *error);
void catalog_release(struct catalog *catalog);

/* One that is listed already stays listed once. */
void catalog_add_instance(struct served_class *class, uint16_t instance);
bool catalog_has_instance(const struct served_class *class, uint32_t instance);

/* NULL if there is no such class. */
const struct served_class *catalog_find(const struct catalog *catalog, uint32_t id);
