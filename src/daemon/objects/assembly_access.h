/* Explicit messages to the data of an assembly, through whichever object. */
#pragma once

#include "daemon/objects/object.h"

struct assembly_copy {
	const struct assembly_config *assembly;
	uint8_t data[ENIPD_MAX_ASSEMBLY_SIZE];
};

void assembly_load(const struct request *request, const struct assembly_config *assembly,
		   struct assembly_copy *copy);

static inline bool assembly_is_settable(const struct assembly_config *assembly)
{
	return assembly->spec.direction != ASSEMBLY_INPUT;
}

/* Loads a settable assembly, unless a connection or the Control Timeout forbids a change now. */
enum cip_status assembly_begin_change(const struct request *request,
				      const struct assembly_config *assembly,
				      struct assembly_copy *copy);
void assembly_end_change(const struct request *request, const struct assembly_copy *copy);

void slice_get(const struct request *request, struct slice slice);
enum cip_status slice_set(const struct request *request, struct slice slice, struct reader value);

/* Bit 0 is the lowest of the first byte. */
void copy_bits(uint8_t *to, unsigned to_bit, const uint8_t *from, unsigned from_bit,
	       unsigned count);

/* Class attribute 100 of the Assembly and Register classes. */
extern const struct attribute control_timeout_attribute[1];

/* Makes outputs safe that were set by a message and not set again within the Control Timeout. */
void control_timeout_tick(struct device *device, int64_t now);
