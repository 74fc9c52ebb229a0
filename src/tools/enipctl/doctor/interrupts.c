/*
 * The NIC's interrupts, and the kernel threads that serve them, belong on the real-time thread's
 * CPU and above its priority. All other interrupts belong elsewhere.
 */
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "tools/enipctl/doctor/doctor.h"

enum {
	PRIORITY_ABOVE = 5,
	HIGHEST_PRIORITY = 99,
	KERNEL_THREAD_FLAG = 0x00200000,
};

/* Of /proc/PID/stat, as proc(5) numbers them. */
enum stat_field {
	STAT_NAME = 2,
	STAT_FLAGS = 9,
	STAT_PRIORITY = 40,
	STAT_POLICY = 41,
};

static bool starts_with(const char *text, const char *start)
{
	return !strncmp(text, start, strlen(start));
}

static long number_of(const char *path)
{
	return strtol(strrchr(path, '/') + 1, NULL, 10);
}

/* Drivers name their handlers eth0 or eth0-rx-0. */
static bool is_named_after_interface(const struct doctor *doctor, long irq)
{
	glob_t handlers = list_directory(host_path(doctor, "/proc/irq/%ld", irq).text, "*");
	bool found = false;

	for (size_t i = 0; i < handlers.gl_pathc; i++) {
		const char *name = strrchr(handlers.gl_pathv[i], '/') + 1;

		found |= !strcmp(name, doctor->interface) ||
			 starts_with(name, line_of("%s-", doctor->interface).text);
	}
	globfree(&handlers);
	return found;
}

/* Names are the last resort, since another network namespace can have an eth0 too. */
static bool is_nic_interrupt(const struct doctor *doctor, long irq)
{
	if (!doctor->interface)
		return false;

	struct line device = host_path(doctor, "/sys/class/net/%s/device", doctor->interface);
	bool is_virtio = exists(line_of("%s/features", device.text).text);
	struct line list = line_of("%s%s/msi_irqs", device.text, is_virtio ? "/.." : "");

	if (exists(list.text))
		return exists(line_of("%s/%ld", list.text, irq).text);
	return exists(device.text) && is_named_after_interface(doctor, irq);
}

/* An interrupt in use has a directory for each handler. The kernel places some by itself. */
static bool is_movable(const char *irq)
{
	glob_t handlers = list_directory(irq, "*/");
	bool in_use = handlers.gl_pathc;
	struct stat status;

	globfree(&handlers);
	return in_use && !stat(line_of("%s/smp_affinity_list", irq).text, &status) &&
	       status.st_mode & S_IWUSR;
}

static cpu_set_t wanted_affinity(const struct doctor *doctor, cpu_set_t cpus, bool is_nic)
{
	if (is_nic) {
		CPU_ZERO(&cpus);
		CPU_SET(doctor->cpu, &cpus);
	} else if (CPU_ISSET(doctor->cpu, &cpus) && CPU_COUNT(&doctor->online) > 1) {
		CPU_AND(&cpus, &cpus, &doctor->online);
		if (CPU_COUNT(&cpus) == 1)
			CPU_XOR(&cpus, &doctor->online, &doctor->isolated);
		if (CPU_COUNT(&cpus) == 1 && CPU_ISSET(doctor->cpu, &cpus))
			cpus = doctor->online;
		CPU_CLR(doctor->cpu, &cpus);
	}
	return cpus;
}

static void check_affinity(struct doctor *doctor, bool of_nic)
{
	const char *check = of_nic ? "nic-irqs" : "other-irqs";
	glob_t irqs = list_directory(host_path(doctor, "/proc/irq").text, "[0-9]*");
	unsigned seen = 0, misplaced = 0;

	for (size_t i = 0; i < irqs.gl_pathc; i++) {
		const char *irq = irqs.gl_pathv[i];

		if (!is_movable(irq) || is_nic_interrupt(doctor, number_of(irq)) != of_nic)
			continue;

		struct line path = line_of("%s/smp_affinity_list", irq),
			    old = read_line(path.text, NULL);
		cpu_set_t present = parse_cpus(old.text),
			  wanted = wanted_affinity(doctor, present, of_nic);

		seen++;
		if (CPU_EQUAL(&present, &wanted))
			continue;
		if (!misplaced++)
			find(doctor, check, VERDICT_WARNING, "%s CPU %d",
			     of_nic ? "the NIC's interrupts are not all on"
				    : "other devices interrupt",
			     doctor->cpu);
		prescribe_write(doctor, path.text, format_cpus(&wanted).text, old.text);
	}
	globfree(&irqs);
	if (!seen)
		find(doctor, check, VERDICT_UNKNOWN, "found no interrupts that can be moved");
	else if (!misplaced)
		find(doctor, check, VERDICT_OK, "%s CPU %d",
		     of_nic ? "the NIC's interrupts are on"
			    : "movable interrupts of other devices keep off",
		     doctor->cpu);
}

static long stat_field(const char *process, enum stat_field wanted)
{
	struct line stat = read_line(process, "stat");
	const char *next = strrchr(stat.text, ')');

	for (int field = STAT_NAME; next && field < (int)wanted; field++)
		next = strchr(next + 1, ' ');
	return next ? strtol(next, NULL, 10) : 0;
}

/* Any program can take such a name, so the kernel's flag decides. */
static bool serves_nic(const struct doctor *doctor, const char *process, const char *name)
{
	bool has_name = starts_with(name, "irq/")
				? is_nic_interrupt(doctor, strtol(name + strlen("irq/"), NULL, 10))
				: starts_with(name, line_of("napi/%s-", doctor->interface).text);

	return has_name && stat_field(process, STAT_FLAGS) & KERNEL_THREAD_FLAG;
}

/* By the time of the undo, the thread may have gone and its number be another's. */
static void prescribe_for_thread(struct doctor *doctor, const char *process, const char *command,
				 const char *undo)
{
	long pid = number_of(process);

	prescribe(doctor, line_of("%s %ld", command, pid).text,
		  line_of("! grep -qsxF %s %s || %s %ld",
			  shell_word(read_line(process, "comm").text).text,
			  shell_word(line_of("%s/comm", process).text).text, undo, pid)
			  .text);
}

static bool lacks_priority(const struct doctor *doctor, const char *process)
{
	return stat_field(process, STAT_PRIORITY) < MIN(doctor->priority + 1, HIGHEST_PRIORITY);
}

/* The thread of an interrupt follows it by itself. */
static bool lacks_affinity(const struct doctor *doctor, const char *process)
{
	cpu_set_t cpus = parse_cpus(read_field(process, "status", "Cpus_allowed_list:").text);

	return starts_with(read_line(process, "comm").text, "napi/") &&
	       (CPU_COUNT(&cpus) != 1 || !CPU_ISSET(doctor->cpu, &cpus));
}

static void prescribe_scheduling(struct doctor *doctor, const char *process)
{
	long policy = stat_field(process, STAT_POLICY);
	const char *old_policy = policy == SCHED_FIFO ? "--fifo"
				 : policy == SCHED_RR ? "--rr"
						      : "--other";

	if (lacks_affinity(doctor, process))
		prescribe_for_thread(
			doctor, process, line_of("taskset --cpu-list --pid %d", doctor->cpu).text,
			line_of("taskset --cpu-list --pid %s",
				shell_word(read_field(process, "status", "Cpus_allowed_list:").text)
					.text)
				.text);
	if (lacks_priority(doctor, process))
		prescribe_for_thread(
			doctor, process,
			line_of("chrt --fifo --pid %d",
				MIN(doctor->priority + PRIORITY_ABOVE, HIGHEST_PRIORITY))
				.text,
			line_of("chrt %s --pid %ld", old_policy, stat_field(process, STAT_PRIORITY))
				.text);
}

static void check_threads(struct doctor *doctor, const glob_t *processes)
{
	unsigned seen = 0, wrong = 0;

	for (size_t i = 0; i < processes->gl_pathc; i++) {
		const char *process = processes->gl_pathv[i];

		if (!serves_nic(doctor, process, read_line(process, "comm").text))
			continue;
		seen++;
		if (!lacks_priority(doctor, process) && !lacks_affinity(doctor, process))
			continue;
		if (!wrong++)
			find(doctor, "nic-threads", VERDICT_WARNING,
			     "the NIC's IRQ and NAPI threads are not all on CPU %d and above "
			     "priority %d",
			     doctor->cpu, doctor->priority);
		prescribe_scheduling(doctor, process);
	}
	if (!seen)
		find(doctor, "nic-threads", VERDICT_UNKNOWN, "%s has no IRQ or NAPI threads",
		     doctor->interface);
	else if (!wrong)
		find(doctor, "nic-threads", VERDICT_OK,
		     "the NIC's IRQ and NAPI threads are above priority %d", doctor->priority);
}

static void check_balancer(struct doctor *doctor, const glob_t *processes)
{
	for (size_t i = 0; i < processes->gl_pathc; i++) {
		if (strcmp(read_line(processes->gl_pathv[i], "comm").text, "irqbalance") != 0)
			continue;
		find(doctor, "irqbalance", VERDICT_WARNING,
		     "irqbalance moves interrupts between CPUs");
		advise(doctor, "systemctl disable --now irqbalance");
		return;
	}
	find(doctor, "irqbalance", VERDICT_OK, "irqbalance is not running");
}

void examine_interrupts(struct doctor *doctor)
{
	glob_t processes = list_directory(host_path(doctor, "/proc").text, "[0-9]*");

	check_balancer(doctor, &processes);
	/* Without an interface, the NIC's own interrupts would be taken for others. */
	if (doctor->interface) {
		check_affinity(doctor, false);
		check_affinity(doctor, true);
		check_threads(doctor, &processes);
	}
	globfree(&processes);
}
