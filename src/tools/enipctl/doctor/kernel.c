/* The kernel and its scheduler, and what the daemon got from them. */
#include <string.h>

#include "tools/enipctl/doctor/doctor.h"

static void check_preemption(struct doctor *doctor)
{
	struct line kernel = host_path(doctor, "/proc/sys/kernel");
	struct line release = read_line(kernel.text, "osrelease");

	if (strstr(read_line(kernel.text, "version").text, "PREEMPT_RT")) {
		find(doctor, "kernel", VERDICT_OK, "Linux %s has PREEMPT_RT", release.text);
		return;
	}
	find(doctor, "kernel", VERDICT_WARNING,
	     "Linux %s lacks PREEMPT_RT, so it can hold packets up for milliseconds", release.text);
	advise(doctor,
	       "on Debian: apt install linux-image-rt-$(dpkg --print-architecture), then boot it");
}

static void check_isolation(struct doctor *doctor)
{
	cpu_set_t others = doctor->online;
	int cpu = doctor->cpu;

	if (CPU_ISSET(cpu, &doctor->isolated)) {
		find(doctor, "isolation", VERDICT_OK, "CPU %d is isolated", cpu);
		return;
	}
	find(doctor, "isolation", VERDICT_WARNING,
	     "CPU %d is not isolated, so other programs run on it", cpu);
	CPU_CLR(cpu, &others);
	if (CPU_COUNT(&doctor->isolated))
		advise(doctor, "set realtime.cpu to auto, or to one of %s",
		       format_cpus(&doctor->isolated).text);
	else if (!CPU_COUNT(&others))
		advise(doctor, "use a machine with a second CPU");
	else if (!cpu)
		advise(doctor, "set realtime.cpu to auto, since CPU 0 has the kernel's own work; "
			       "then ask again");
	else
		advise(doctor,
		       "add \"isolcpus=managed_irq,domain,%d rcu_nocbs=%d irqaffinity=%s\" to "
		       "GRUB_CMDLINE_LINUX in /etc/default/grub, run update-grub and reboot",
		       cpu, cpu, format_cpus(&others).text);
}

static void check_throttling(struct doctor *doctor)
{
	struct line path = host_path(doctor, "/proc/sys/kernel/sched_rt_runtime_us");
	struct line runtime = read_line(path.text, NULL);
	struct line period =
		read_line(host_path(doctor, "/proc/sys/kernel").text, "sched_rt_period_us");

	if (!*runtime.text) {
		find(doctor, "throttling", VERDICT_UNKNOWN, "cannot read %s", path.text);
	} else if (!strcmp(runtime.text, "-1") || !strcmp(runtime.text, period.text)) {
		find(doctor, "throttling", VERDICT_OK, "real-time threads are not throttled");
	} else {
		find(doctor, "throttling", VERDICT_WARNING,
		     "real-time threads are stopped once they have run for %s of %s us",
		     runtime.text, period.text);
		prescribe_write(doctor, path.text, "-1", runtime.text);
	}
}

static void check_compaction(struct doctor *doctor)
{
	struct line path = host_path(doctor, "/proc/sys/vm/compact_unevictable_allowed");
	struct line allowed = read_line(path.text, NULL);

	if (!*allowed.text) {
		find(doctor, "compaction", VERDICT_UNKNOWN, "cannot read %s", path.text);
	} else if (!strcmp(allowed.text, "0")) {
		find(doctor, "compaction", VERDICT_OK, "locked memory is not compacted");
	} else {
		find(doctor, "compaction", VERDICT_WARNING,
		     "the kernel may move locked memory, and the real-time thread then waits");
		prescribe_write(doctor, path.text, "0", allowed.text);
	}
}

static void check_daemon(struct doctor *doctor)
{
	bool has_priority = number_at(doctor->status, "priority");
	bool is_pinned = has_value_at(doctor->status, "cpu");
	bool is_locked = is_true_at(doctor->status, "memory_locked");

	if (!doctor->status) {
		find(doctor, "daemon", VERDICT_UNKNOWN,
		     "enipd cannot be reached; assuming CPU %d and priority %d", doctor->cpu,
		     doctor->priority);
		return;
	}
	find(doctor, "daemon",
	     has_priority && is_pinned && is_locked ? VERDICT_OK : VERDICT_WARNING,
	     "the real-time thread is %spinned and %s; memory is %slocked", is_pinned ? "" : "not ",
	     has_priority ? "has SCHED_FIFO" : "has ordinary priority", is_locked ? "" : "not ");
	if (!is_pinned)
		advise(doctor, "set realtime.cpu to a CPU that enipd may use");
	if (!has_priority)
		advise(doctor,
		       "set realtime.priority to 80, and run enipd as root or with CAP_SYS_NICE");
	if (!is_locked)
		advise(doctor, "run enipd as root or with CAP_IPC_LOCK");
}

void examine_kernel(struct doctor *doctor)
{
	check_daemon(doctor);
	check_preemption(doctor);
	check_isolation(doctor);
	check_throttling(doctor);
	check_compaction(doctor);
}
