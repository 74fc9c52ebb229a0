/* Watches over the applications that write the input assemblies. */
#pragma once

#include "daemon/config/config.h"

struct device;

struct inputs {
	bool *is_stale; /* by index into the configuration's assemblies */
	unsigned stale_count;
	size_t next;
};

void inputs_init(struct inputs *inputs, const struct config *config);
void inputs_release(struct inputs *inputs);

/* Notes and logs each change, and closes connections where the configuration says so. */
void inputs_check(struct device *device, int64_t now);

/* Whether the configuration forbids connections to this input in the state it is in. */
bool input_is_closed(struct device *device, const struct assembly_config *input, int64_t now);
