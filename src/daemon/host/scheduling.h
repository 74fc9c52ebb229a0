/* Gives the real-time thread its CPU, its priority and memory that stays put. */
#pragma once

#include <sched.h>

#include "daemon/config/config.h"

struct scheduling {
	cpu_set_t allowed; /* as the process was started */
	struct rt_scheduling granted;
	bool cpu_is_isolated, memory_locked;
};

/* Once, before any thread is started. Also raises the limit on open files. */
void scheduling_init(struct scheduling *scheduling);

/* Starts the thread and logs how it runs. Whatever it cannot have is a warning, not an error. */
bool scheduling_start(struct scheduling *scheduling, struct rt *rt,
		      const struct realtime_config *config, struct error *error);
