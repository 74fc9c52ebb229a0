/* The process image that a configuration gives its applications. */
#pragma once

#include "daemon/config/config.h"

struct image *device_image_create(const struct config *config, struct error *error);

/* Whether the image that was made for old can go on serving fresh. */
bool application_image_fits(const struct config *old, const struct config *fresh);
