/* The services that work on any class, from its table of attributes. */
#pragma once

#include "daemon/objects/object.h"

/* NULL if that instance has no such attribute. */
const struct attribute *attribute_find(const struct level *level, uint32_t id, uint32_t instance);

/* Points request->attribute at the one that the path names. */
enum cip_status attribute_select(struct request *request);

enum cip_status get_attribute_single(struct request *request);
enum cip_status set_attribute_single(struct request *request);
enum cip_status get_attribute_list(struct request *request);
enum cip_status set_attribute_list(struct request *request);
enum cip_status get_attribute_all(struct request *request);
enum cip_status get_and_clear(struct request *request);
