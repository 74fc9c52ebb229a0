/* The attributes 1 to 7 that every class has. They follow from the class's tables. */
#pragma once

#include "daemon/objects/object.h"

extern const struct attribute_table standard_class_attributes;

/* The state of an instance of the request's class, or NULL. */
void *class_instance(const struct request *request, uint32_t instance);
