/* Power saving on the real-time thread's CPU. */
#include <stdlib.h>
#include <string.h>

#include "tools/enipctl/doctor/doctor.h"

enum {
	HARMLESS_EXIT_LATENCY_US = 5
};

static void check_governor(struct doctor *doctor)
{
	struct line path = host_path(
		doctor, "/sys/devices/system/cpu/cpu%d/cpufreq/scaling_governor", doctor->cpu);
	struct line governor = read_line(path.text, NULL);

	if (!*governor.text) {
		find(doctor, "governor", VERDICT_UNKNOWN,
		     "the kernel does not set the speed of CPU %d", doctor->cpu);
	} else if (!strcmp(governor.text, "performance")) {
		find(doctor, "governor", VERDICT_OK, "CPU %d runs at full speed", doctor->cpu);
	} else {
		find(doctor, "governor", VERDICT_WARNING,
		     "the %s governor slows CPU %d down between packets", governor.text,
		     doctor->cpu);
		prescribe_write(doctor, path.text, "performance", governor.text);
	}
}

/* 0 for a state that is switched off. */
static long exit_latency_us(const char *state)
{
	return strcmp(read_line(state, "disable").text, "0")
		       ? 0
		       : strtol(read_line(state, "latency").text, NULL, 10);
}

static void check_idle_states(struct doctor *doctor)
{
	glob_t states = list_directory(
		host_path(doctor, "/sys/devices/system/cpu/cpu%d/cpuidle", doctor->cpu).text,
		"state*");
	long worst_us = 0;

	for (size_t i = 0; i < states.gl_pathc; i++)
		worst_us = MAX(worst_us, exit_latency_us(states.gl_pathv[i]));
	if (states.gl_pathc)
		find(doctor, "idle-states",
		     worst_us > HARMLESS_EXIT_LATENCY_US ? VERDICT_WARNING : VERDICT_OK,
		     "CPU %d takes up to %ld us to wake", doctor->cpu, worst_us);
	else
		find(doctor, "idle-states", VERDICT_UNKNOWN,
		     "the kernel lists no idle states for CPU %d", doctor->cpu);
	for (size_t i = 0; i < states.gl_pathc; i++)
		if (exit_latency_us(states.gl_pathv[i]) > HARMLESS_EXIT_LATENCY_US)
			prescribe_write(doctor, line_of("%s/disable", states.gl_pathv[i]).text, "1",
					"0");
	globfree(&states);
}

void examine_power(struct doctor *doctor)
{
	check_governor(doctor);
	check_idle_states(doctor);
}
