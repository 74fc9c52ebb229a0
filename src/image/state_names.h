/* The states of enipd.h as the tools write them. */
#pragma once

#include <enipd.h>

#include "base/util.h"

static inline const char *state_name(int32_t state)
{
	static const char *const names[] = { "not-connected", "run",	     "idle",
					     "timed-out",     "daemon-gone", "explicit" };

	return (uint32_t)state < ARRAY_SIZE(names) ? names[state] : "unknown";
}
