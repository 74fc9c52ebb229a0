/* The classes that a device serves, each with exactly the attributes and services it offers. */
#pragma once

#include "daemon/config/config.h"

/* Either a class itself or its instances. */
struct level {
	struct attribute *attributes; /* by rising ID */
	struct service *services;
	size_t attribute_count, service_count;
};

struct served_class {
	uint16_t id;
	const struct object_class *kind;
	struct level own, instances;
};

struct catalog {
	struct served_class *classes; /* by rising ID */
	size_t count;
};

void catalog_init(struct catalog *catalog, const struct config *config);
void catalog_release(struct catalog *catalog);

/* NULL if there is no such class. */
const struct served_class *catalog_find(const struct catalog *catalog, uint32_t id);
