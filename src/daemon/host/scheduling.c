#include "daemon/host/scheduling.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "base/cpus.h"
#include "daemon/log.h"

static void raise_limit(int resource)
{
	struct rlimit limit;

	if (getrlimit(resource, &limit))
		return;
	limit.rlim_cur = limit.rlim_max;
	setrlimit(resource, &limit);
}

void scheduling_init(struct scheduling *scheduling)
{
	sched_getaffinity(0, sizeof(scheduling->allowed), &scheduling->allowed);
	raise_limit(RLIMIT_NOFILE);
	raise_limit(RLIMIT_MEMLOCK);
}

static cpu_set_t isolated_cpus(void)
{
	FILE *file = fopen("/sys/devices/system/cpu/isolated", "re");
	char text[256];
	cpu_set_t cpus = parse_cpus(file && fgets(text, sizeof(text), file) ? text : "");

	if (file)
		fclose(file);
	return cpus;
}

static int last_of(const cpu_set_t *cpus)
{
	int cpu = CPU_SETSIZE - 1;

	while (cpu > 0 && !CPU_ISSET(cpu, cpus))
		cpu--;
	return cpu;
}

static void keep_off(const cpu_set_t *allowed, int cpu)
{
	cpu_set_t others = *allowed;

	if (cpu >= 0 && CPU_COUNT(allowed) > 1)
		CPU_CLR(cpu, &others);
	sched_setaffinity(0, sizeof(others), &others);
}

static void log_scheduling(const struct scheduling *scheduling)
{
	const struct rt_scheduling *granted = &scheduling->granted;
	char cpu[32] = "any CPU", priority[32] = "ordinary priority";

	if (granted->cpu >= 0)
		snprintf(cpu, sizeof(cpu), "CPU %d (%sisolated)", granted->cpu,
			 scheduling->cpu_is_isolated ? "" : "not ");
	if (granted->priority)
		snprintf(priority, sizeof(priority), "SCHED_FIFO priority %d", granted->priority);
	log_info("real-time thread on %s, %s, memory %slocked", cpu, priority,
		 scheduling->memory_locked ? "" : "not ");
}

bool scheduling_start(struct scheduling *scheduling, struct rt *rt,
		      const struct realtime_config *config, struct error *error)
{
	struct error cpu_warning = { "" }, priority_warning = { "" };
	cpu_set_t isolated = isolated_cpus();

	scheduling->granted =
		(struct rt_scheduling){ config->cpu, config->priority, config->busy_poll };
	if (config->cpu == CONFIG_ABSENT)
		scheduling->granted.cpu =
			last_of(CPU_COUNT(&isolated) ? &isolated : &scheduling->allowed);
	scheduling->cpu_is_isolated = CPU_ISSET(scheduling->granted.cpu, &isolated);
	if (!rt_start(rt, &scheduling->granted, &cpu_warning, &priority_warning, error))
		return false;
	keep_off(&scheduling->allowed, scheduling->granted.cpu);

	/* All that the thread will touch exists by now. Later memory is the daemon thread's. */
	scheduling->memory_locked = !mlockall(MCL_CURRENT);
	if (!scheduling->memory_locked)
		log_warning(
			"memory is not locked (%s), so paging can delay I/O; run as root, or grant "
			"CAP_IPC_LOCK",
			strerror(errno));
	if (*cpu_warning.text)
		log_warning("%s", cpu_warning.text);
	if (*priority_warning.text)
		log_warning("%s", priority_warning.text);
	log_scheduling(scheduling);
	return true;
}
