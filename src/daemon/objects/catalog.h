/* The classes that a device serves, each with exactly the attributes and services it offers. */
#pragma once

#include "daemon/config/config.h"

/* Either a class itself or its instances. */
struct level {
	struct attribute
		*attributes; /* by rising ID; one from the configuration hides those after it */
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

/* Whether it fails or not, it has to be released. */
bool catalog_init(struct catalog *catalog, const struct config *config, struct error *error);
void catalog_release(struct catalog *catalog);

/* NULL if there is no such class. */
const struct served_class *catalog_find(const struct catalog *catalog, uint32_t id);
