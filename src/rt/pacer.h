/*
 * How the real-time thread spends its time between deadlines.
 *
 * Waking from a sleep takes tens of microseconds, so the thread wakes a guard early and spins the
 * rest. A short sleep ends far more punctually than a long one, so the last millisecond is slept in
 * naps.
 *
 * But the kernel stops real-time tasks for 50 ms at a stretch once they have used up their
 * share of a second. So CPU time is paid for from a small credit: when that runs low the spinning
 * stops, and when it runs out the thread takes a short rest.
 */
#pragma once

#include <stdbool.h>

#include "base/clock.h"

/* KVM polls for this long before it takes a halted CPU away; a real CPU stays in shallow idle. */
#define PACER_MAX_NAP_NS (195 * NS_PER_US)

struct pacer {
	int64_t guard_ns;
	int share_percent;
	int64_t credit_ns;
	int64_t accounted_at_ns, accounted_cpu_ns;

	int64_t window_start_ns, window_work_ns, window_packets;

	/* Of the last whole window. The load leaves spinning out. */
	unsigned load_percent;
	int64_t packet_rate;

	int64_t frame_cost_ns; /* of sending one of a batch; 0 unless that has been seen lately */
	bool window_has_batch;
};

/* share_percent is the most of one CPU that the thread may use. */
struct pacer pacer_begin(int share_percent, int64_t now, int64_t cpu_ns);

/* A sleep ended this long after it should have. */
void pacer_note_wake_up(struct pacer *pacer, int64_t late_ns);
void pacer_note_spin(struct pacer *pacer, int64_t duration_ns);

/* A step of this duration sent and received so many packets. */
void pacer_note_step(struct pacer *pacer, unsigned sent, unsigned received, int64_t duration_ns);

/* Reading the thread's CPU time is a system call, so it is done only when this says so. */
bool pacer_wants_account(const struct pacer *pacer, int64_t now);
void pacer_account(struct pacer *pacer, int64_t now, int64_t cpu_ns);

int64_t pacer_guard(const struct pacer *pacer);

/* When to wake next on the way to target_ns, which lies ahead. */
int64_t pacer_nap_end(int64_t now, int64_t target_ns);

/* Whether there is credit to spare beyond what the whole guard needs. */
bool pacer_can_poll(const struct pacer *pacer);

/* How long the thread must sleep now, whatever is waiting; usually 0. */
int64_t pacer_rest(const struct pacer *pacer);
