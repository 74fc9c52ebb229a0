/* What the rest of the daemon needs of the Identity object. */
#pragma once

#include "daemon/device.h"

struct cip_identity identity_of(const struct device *device);

/* CM_OK, or the extended status, with the difference in words. */
enum cm_status identity_check_key(const struct device *device, const struct electronic_key *key,
				  struct error *why);
