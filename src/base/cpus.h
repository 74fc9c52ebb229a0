/* Sets of CPUs as the kernel lists them. */
#pragma once

#include <sched.h>

/* As in "0,2-3". Stops at the first thing that is no part of a list. */
cpu_set_t parse_cpus(const char *text);
