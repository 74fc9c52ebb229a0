#include "rt/pacer.h"

#include "base/util.h"

#define MIN_GUARD_NS (5 * NS_PER_US)
#define FIRST_GUARD_NS (20 * NS_PER_US)
#define MAX_GUARD_NS (100 * NS_PER_US)
#define NAPS_FROM_NS (5 * PACER_MAX_NAP_NS)
#define FULL_CREDIT_NS (10 * NS_PER_MS)
#define ACCOUNT_EVERY_NS (500 * NS_PER_US)
#define LOAD_WINDOW_NS (250 * NS_PER_MS)

/* The guard settles where one wake-up in GUARD_UP_NS / GUARD_DOWN_NS is later than it. */
enum {
	GUARD_UP_NS = 2000,
	GUARD_DOWN_NS = 20
};

enum {
	MIN_TELLING_BATCH = 16, /* in a smaller one, the system call is most of the cost */
	COST_STEPS = 32,
	FIRST_FRAME_COST_NS = 1000,
};

struct pacer pacer_begin(int share_percent, int64_t now, int64_t cpu_ns)
{
	return (struct pacer){ .guard_ns = FIRST_GUARD_NS,
			       .share_percent = share_percent,
			       .credit_ns = FULL_CREDIT_NS,
			       .accounted_at_ns = now,
			       .accounted_cpu_ns = cpu_ns,
			       .window_start_ns = now };
}

void pacer_note_wake_up(struct pacer *pacer, int64_t late_ns)
{
	if (late_ns > pacer->guard_ns)
		pacer->guard_ns = MIN(pacer->guard_ns + GUARD_UP_NS, MAX_GUARD_NS);
	else
		pacer->guard_ns = MAX(pacer->guard_ns - GUARD_DOWN_NS, MIN_GUARD_NS);
}

void pacer_note_spin(struct pacer *pacer, int64_t duration_ns)
{
	pacer->window_work_ns -= duration_ns;
}

void pacer_note_step(struct pacer *pacer, unsigned sent, unsigned received, int64_t duration_ns)
{
	pacer->window_packets += sent + received;
	if (sent < MIN_TELLING_BATCH)
		return;

	/* Equal steps up and down settle at the median, which a stall does not move. */
	int64_t cost_ns = pacer->frame_cost_ns ? pacer->frame_cost_ns : FIRST_FRAME_COST_NS;
	int64_t step_ns = cost_ns / COST_STEPS;

	pacer->window_has_batch = true;
	pacer->frame_cost_ns = cost_ns + (duration_ns / sent > cost_ns ? step_ns + 1 : -step_ns);
}

bool pacer_wants_account(const struct pacer *pacer, int64_t now)
{
	/* With nearly all the credit left, it cannot run low in that time. */
	int64_t interval_ns = pacer_can_poll(pacer) ? FULL_CREDIT_NS / 4 : ACCOUNT_EVERY_NS;

	return now - pacer->accounted_at_ns >= interval_ns || pacer->credit_ns < 0;
}

void pacer_account(struct pacer *pacer, int64_t now, int64_t cpu_ns)
{
	int64_t earned = (now - pacer->accounted_at_ns) * pacer->share_percent / 100;
	int64_t spent = cpu_ns - pacer->accounted_cpu_ns;
	int64_t window = now - pacer->window_start_ns;

	pacer->credit_ns = MIN(pacer->credit_ns + earned - spent, FULL_CREDIT_NS);
	pacer->accounted_at_ns = now;
	pacer->accounted_cpu_ns = cpu_ns;

	pacer->window_work_ns += spent;
	if (window >= LOAD_WINDOW_NS) {
		pacer->load_percent = MAX(pacer->window_work_ns, 0) * 100 / window;
		pacer->packet_rate = pacer->window_packets * NS_PER_S / window;
		/* Or a bad spell would keep out the connections that could correct it. */
		if (!pacer->window_has_batch)
			pacer->frame_cost_ns = 0;
		pacer->window_has_batch = false;
		pacer->window_start_ns = now;
		pacer->window_work_ns = pacer->window_packets = 0;
	}
}

int64_t pacer_guard(const struct pacer *pacer)
{
	/* It shrinks over the credit's lower half, so that precision fades and does not flap. */
	int64_t half = FULL_CREDIT_NS / 2;

	return pacer->guard_ns * MIN(MAX(pacer->credit_ns, 0), half) / half;
}

int64_t pacer_nap_end(int64_t now, int64_t target_ns)
{
	int64_t left_ns = target_ns - now;

	if (left_ns > NAPS_FROM_NS + PACER_MAX_NAP_NS)
		return target_ns - NAPS_FROM_NS;
	return now + left_ns / howmany(left_ns, PACER_MAX_NAP_NS);
}

bool pacer_can_poll(const struct pacer *pacer)
{
	return pacer->credit_ns > FULL_CREDIT_NS * 3 / 4;
}

int64_t pacer_rest(const struct pacer *pacer)
{
	return pacer->credit_ns < 0 ? -pacer->credit_ns * 100 / pacer->share_percent + MIN_GUARD_NS
				    : 0;
}
