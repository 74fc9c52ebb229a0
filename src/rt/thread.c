/* The real-time thread itself: its scheduling, and the loop that sleeps, spins and steps. */
#include <poll.h>
#include <stdio.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>

#include "bpf/steer.h"
#include "rt/engine.h"
#include "rt/pacer.h"

enum {
	STACK_SIZE = 256 * 1024, /* locked whole */
	MAX_SHARE_PERCENT = 93,
	SHARE_MARGIN_PERCENT = 2,
};

enum {
	WAIT_BELL,
	WAIT_SOCKET,
	WAIT_FIRST_XDP
};

#define MAX_SLEEP_NS (100 * NS_PER_MS) /* for the heartbeat */
#define SOCKET_CHECK_NS NS_PER_MS
#define DEAF_NS (100 * NS_PER_US)

struct loop {
	struct rt *rt;
	struct pacer pacer;
	struct pollfd waits[WAIT_FIRST_XDP + STEER_MAX_QUEUES];
	unsigned wait_count;
	int64_t read_socket_at_ns;
};

static long read_kernel_setting(const char *path, long otherwise)
{
	FILE *file = fopen(path, "re");
	char text[32];

	if (!file)
		return otherwise;

	long value = fgets(text, sizeof(text), file) ? strtol(text, NULL, 10) : otherwise;

	fclose(file);
	return value;
}

static int permitted_share_percent(bool busy_poll)
{
	long runtime = read_kernel_setting("/proc/sys/kernel/sched_rt_runtime_us", 950000);
	long period = read_kernel_setting("/proc/sys/kernel/sched_rt_period_us", 1000000);

	/* Unless the CPU is ours alone, there is the kernel's own work on it to leave room for. */
	if (runtime <= 0 || period <= 0)
		return busy_poll ? 100 : MAX_SHARE_PERCENT;
	return MIN(MAX(runtime * 100 / period - SHARE_MARGIN_PERCENT, 1), MAX_SHARE_PERCENT);
}

static void wait_on(struct loop *loop, const int *descriptors, unsigned count)
{
	for (unsigned i = 0; i < count; i++)
		loop->waits[loop->wait_count++] = (struct pollfd){ descriptors[i], POLLIN, 0 };
}

static void sleep_until(struct loop *loop, int64_t wake_ns, int64_t now)
{
	struct timespec duration = timespec_from_ns(MIN(wake_ns - now, MAX_SLEEP_NS));
	/* Not a timerfd: on PREEMPT_RT only a thread's own timeout ends in the hard interrupt. */
	int ready = ppoll(loop->waits, loop->wait_count, &duration, NULL);
	eventfd_t rings;

	/* Only a nap ever ends at the guard. */
	if (ready == 0 && wake_ns - now <= PACER_MAX_NAP_NS)
		pacer_note_wake_up(&loop->pacer, clock_now() - wake_ns);
	if (loop->waits[WAIT_BELL].revents)
		eventfd_read(loop->waits[WAIT_BELL].fd, &rings);
	if (loop->waits[WAIT_SOCKET].revents)
		loop->read_socket_at_ns = 0;
	else if (loop->rt->xdp_port)
		loop->read_socket_at_ns = MIN(wake_ns, now + MAX_SLEEP_NS) + SOCKET_CHECK_NS;
}

static void sleep_for(int64_t duration_ns)
{
	struct timespec duration = timespec_from_ns(duration_ns);

	clock_nanosleep(CLOCK_MONOTONIC, 0, &duration, NULL);
}

static void pass_time(struct loop *loop)
{
	struct rt *rt = loop->rt;
	int64_t send_ns = deadlines_earliest(&rt->producers.deadlines);
	int64_t spin_from_ns = send_ns - pacer_guard(&loop->pacer);
	int64_t now = clock_now();
	bool has_credit = pacer_can_poll(&loop->pacer);

	if (now < spin_from_ns && rt->busy_poll && has_credit)
		return;
	if (now < spin_from_ns && !has_credit && spin_from_ns - now < DEAF_NS) {
		/* Being woken by each packet costs more than we have, and the wait is short. */
		sleep_for(spin_from_ns - now);
	} else if (now < spin_from_ns) {
		int64_t wake_ns = pacer_nap_end(now, spin_from_ns);

		sleep_until(loop, MIN(wake_ns, rt_next_deadline(rt)), now);
	} else if (now < send_ns) {
		while (clock_now() < send_ns)
			;
		pacer_note_spin(&loop->pacer, send_ns - now);
	}
}

static void keep_within_share(struct loop *loop, int64_t now)
{
	if (!pacer_wants_account(&loop->pacer, now))
		return;
	pacer_account(&loop->pacer, clock_now(), clock_read(CLOCK_THREAD_CPUTIME_ID));
	counter_set(&loop->rt->load_percent, loop->pacer.load_percent);
	counter_set(&loop->rt->packet_rate, loop->pacer.packet_rate);
	counter_set(&loop->rt->frame_cost_ns, loop->pacer.frame_cost_ns);

	if (pacer_rest(&loop->pacer))
		sleep_for(pacer_rest(&loop->pacer));
}

static bool take_step(struct loop *loop, int64_t now, bool read_socket)
{
	struct rt *rt = loop->rt;
	uint64_t sent = counter_get(&rt->producers.sent);
	uint64_t received = counter_get(&rt->consumers.received);
	bool more = rt_step(rt, now, read_socket);

	sent = counter_get(&rt->producers.sent) - sent;
	received = counter_get(&rt->consumers.received) - received;
	if (sent || received)
		pacer_note_step(&loop->pacer, sent, received, clock_now() - now);
	else if (rt->busy_poll)
		pacer_note_spin(&loop->pacer, clock_now() - now);
	return more;
}

static void *run(void *argument)
{
	struct rt *rt = argument;
	struct loop loop = { .rt = rt };

	prctl(PR_SET_TIMERSLACK, 1); /* matters only without SCHED_FIFO */
	wait_on(&loop, &(int){ image_producer_bell(rt->image) }, 1);
	wait_on(&loop, rt->socket_port->descriptors, 1);
	if (rt->xdp_port)
		wait_on(&loop, rt->xdp_port->descriptors, rt->xdp_port->descriptor_count);
	loop.pacer =
		pacer_begin(rt->share_percent, clock_now(), clock_read(CLOCK_THREAD_CPUTIME_ID));

	while (!atomic_load_explicit(&rt->stopping, memory_order_relaxed)) {
		int64_t now = clock_now();
		/* Beside XDP the socket is nearly always empty, and looking costs a system call. */
		bool read_socket = now >= loop.read_socket_at_ns;
		bool more = take_step(&loop, now, read_socket);

		if (read_socket && rt->xdp_port && !more)
			loop.read_socket_at_ns = now + SOCKET_CHECK_NS;
		keep_within_share(&loop, now);
		if (!more)
			pass_time(&loop);
	}
	return NULL;
}

static void pin(struct rt *rt, struct rt_scheduling *scheduling, struct error *warning)
{
	cpu_set_t cpus;

	CPU_ZERO(&cpus);
	CPU_SET(scheduling->cpu, &cpus);
	if (pthread_setaffinity_np(rt->thread, sizeof(cpus), &cpus)) {
		fail(warning,
		     "the real-time thread is not pinned: CPU %d is offline or outside our cpuset; "
		     "set realtime.cpu to another",
		     scheduling->cpu);
		scheduling->cpu = -1;
	}
}

static void raise_priority(struct rt *rt, struct rt_scheduling *scheduling, struct error *warning)
{
	struct sched_param parameters = { .sched_priority = scheduling->priority };
	int cause = scheduling->priority
			    ? pthread_setschedparam(rt->thread, SCHED_FIFO, &parameters)
			    : 0;

	if (cause) {
		fail(warning,
		     "no SCHED_FIFO (%s), so other programs can delay I/O; run as root, or grant "
		     "CAP_SYS_NICE",
		     strerror(cause));
		scheduling->priority = 0;
	}
}

bool rt_start(struct rt *rt, struct rt_scheduling *scheduling, struct error *cpu_warning,
	      struct error *priority_warning, struct error *error)
{
	pthread_attr_t attributes;

	rt->busy_poll = scheduling->busy_poll;
	rt->share_percent = permitted_share_percent(rt->busy_poll);
	image_heartbeat(rt->image, clock_now());
	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, STACK_SIZE);

	int cause = pthread_create(&rt->thread, &attributes, run, rt);

	pthread_attr_destroy(&attributes);
	if (cause)
		return fail(error,
			    "cannot start the real-time thread: %s; raise the limits on processes "
			    "and locked memory",
			    strerror(cause));
	rt->started = true;
	/* From here, as the thread may not have run yet when we say that we are ready. */
	pthread_setname_np(rt->thread, "enipd-rt");
	pin(rt, scheduling, cpu_warning);
	raise_priority(rt, scheduling, priority_warning);
	return true;
}

void rt_stop_thread(struct rt *rt)
{
	if (!rt->started)
		return;
	atomic_store(&rt->stopping, true);
	eventfd_write(image_producer_bell(rt->image), 1);
	pthread_join(rt->thread, NULL);
	rt->started = false;
	atomic_store(&rt->stopping, false);
}
