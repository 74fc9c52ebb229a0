/* Attributes, services and whole classes that the configuration defines. */
#pragma once

#include "daemon/objects/object.h"

/* Its instances are those that an [attribute] or a [service] names. */
extern const struct object_class vendor_class;

/* Makes a row, which may be a built-in one or zeroed, serve a constant or a slice. */
void vendor_attribute(struct attribute *row, const struct attribute_config *config);

struct service vendor_service(const struct service_config *config);
