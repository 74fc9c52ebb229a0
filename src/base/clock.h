/* Every time in this project is an int64_t of nanoseconds on CLOCK_MONOTONIC. */
#pragma once

#include <stdint.h>
#include <time.h>

#define NS_PER_US INT64_C(1000)
#define NS_PER_MS INT64_C(1000000)
#define NS_PER_S INT64_C(1000000000)
#define TIME_NEVER INT64_MAX

static inline int64_t ns_from_timespec(struct timespec time)
{
	return time.tv_sec * NS_PER_S + time.tv_nsec;
}

static inline double in_us(int64_t ns)
{
	return (double)ns / NS_PER_US;
}

/* A negative duration becomes zero. */
static inline struct timespec timespec_from_ns(int64_t ns)
{
	if (ns < 0)
		ns = 0;
	return (struct timespec){ .tv_sec = ns / NS_PER_S, .tv_nsec = ns % NS_PER_S };
}

static inline int64_t clock_read(clockid_t clock)
{
	struct timespec time;

	clock_gettime(clock, &time);
	return ns_from_timespec(time);
}

static inline int64_t clock_now(void)
{
	return clock_read(CLOCK_MONOTONIC);
}
