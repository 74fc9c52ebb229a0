/* What a name on enipctl's command line stands for: speed, levels[2] or 100. */
#pragma once

#include "daemon/config/config.h"

struct target {
	const struct assembly_config *assembly;
	const struct signal_config *signal; /* NULL for the assembly's bytes */
	unsigned first, count;		    /* of the signal's elements */
};

bool target_find(const struct config *config, const char *name, struct target *target,
		 struct error *error);
struct target target_of_signal(const struct config *config, const struct signal_config *signal);

static inline unsigned target_bit_offset(const struct target *target, unsigned element)
{
	return signal_start_bit(target->signal) +
	       (target->first + element) * elementary_bit_count(target->signal->type);
}
