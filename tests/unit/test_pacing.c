/* The set of deadlines, and how the pacer spends the time between them. */
#include "check.h"
#include "rt/deadlines.h"
#include "rt/pacer.h"

static void the_earliest_deadline_is_known_after_any_changes(void **state)
{
	struct deadline all[40] = { 0 };
	struct dice dice = { 9 };
	struct deadlines set;

	deadlines_init(&set, ARRAY_SIZE(all));
	for (int i = 0; i < 20000; i++) {
		struct deadline *chosen = &all[roll_below(&dice, ARRAY_SIZE(all))];
		int64_t earliest = TIME_NEVER;

		if (set.count && i % 4 == 0)
			chosen = deadlines_due(&set, TIME_NEVER - 1);
		if (chosen->position && roll_below(&dice, 2))
			deadlines_remove(&set, chosen);
		else
			deadlines_set(&set, chosen, roll_below(&dice, 100));
		FOR_EACH(deadline, all)
			if (deadline->position)
				earliest = MIN(earliest, deadline->at_ns);
		assert_int_equal(deadlines_earliest(&set), earliest);
		assert_null(deadlines_due(&set, earliest - 1));
	}
	deadlines_release(&set);
}

static void the_guard_covers_nearly_all_wake_ups(void **state)
{
	struct pacer pacer = pacer_begin(90, START_NS, 0);
	struct dice dice = { 10 };
	unsigned late = 0;

	for (int i = 0; i < 100000; i++) {
		int64_t latency = 10 * US + roll_below(&dice, 20 * US);

		late += latency > pacer_guard(&pacer);
		pacer_note_wake_up(&pacer, latency);
	}
	assert_in_range(late, 500, 1100);
	assert_in_range(pacer_guard(&pacer), 25 * US, 35 * US);
}

static void the_guard_has_bounds_and_shrugs_off_one_stall(void **state)
{
	struct pacer pacer = pacer_begin(90, START_NS, 0);

	for (int i = 0; i < 10000; i++)
		pacer_note_wake_up(&pacer, 0);
	assert_int_equal(pacer_guard(&pacer), 5 * US);
	pacer_note_wake_up(&pacer, SECONDS);
	assert_in_range(pacer_guard(&pacer), 5 * US + 1, 10 * US);
	for (int i = 0; i < 10000; i++)
		pacer_note_wake_up(&pacer, SECONDS);
	assert_int_equal(pacer_guard(&pacer), 100 * US);
}

struct outcome {
	int64_t cpu_ns, longest_rest_ns;
	struct pacer pacer;
};

/* One second of a thread that works for some of every 100 µs, after an idle hour. */
static struct outcome run_for_a_second(int share_percent, int64_t work_ns)
{
	struct outcome outcome = { .pacer = pacer_begin(share_percent, START_NS - 3600 * SECONDS,
							0) };
	struct pacer *pacer = &outcome.pacer;

	for (int64_t now = START_NS; now < START_NS + SECONDS;) {
		int64_t spin_ns = MIN(pacer_guard(pacer), 100 * US - work_ns);

		now += 100 * US;
		outcome.cpu_ns += work_ns + spin_ns;
		pacer_note_spin(pacer, spin_ns);
		if (!pacer_wants_account(pacer, now))
			continue;
		pacer_account(pacer, now, outcome.cpu_ns);
		now += pacer_rest(pacer);
		outcome.longest_rest_ns = MAX(outcome.longest_rest_ns, pacer_rest(pacer));
	}
	return outcome;
}

static void a_light_load_keeps_the_whole_guard_and_reports_only_work(void **state)
{
	struct outcome outcome = run_for_a_second(90, 20 * US);

	assert_int_equal(pacer_guard(&outcome.pacer), 20 * US);
	assert_int_equal(outcome.longest_rest_ns, 0);
	assert_in_range(outcome.pacer.load_percent, 19, 20);
}

static void spinning_gives_way_before_any_work_does(void **state)
{
	struct outcome outcome = run_for_a_second(90, 70 * US);

	assert_in_range(pacer_guard(&outcome.pacer), 19 * US, 21 * US);
	assert_int_equal(outcome.longest_rest_ns, 0);
	assert_in_range(outcome.cpu_ns, 890 * MS, 911 * MS);
}

static void an_overload_is_held_to_the_share_by_short_rests(void **state)
{
	static const int shares[] = { 10, 45, 90 };

	FOR_EACH(share, shares) {
		struct outcome outcome = run_for_a_second(*share, 100 * US);

		assert_in_range(outcome.cpu_ns, *share * 10 * MS, *share * 10 * MS + 12 * MS);
		assert_in_range(outcome.longest_rest_ns, 1, 50 * MS / *share);
	}
}

static void polling_stops_while_the_guard_is_still_whole(void **state)
{
	struct pacer pacer = pacer_begin(90, START_NS, 0);
	int64_t guard_ns = pacer_guard(&pacer), spent_ns = 0;

	while (pacer_can_poll(&pacer) && spent_ns < SECONDS) {
		spent_ns += MS;
		pacer_account(&pacer, START_NS + spent_ns, spent_ns);
	}
	assert_in_range(spent_ns, 10 * MS, 50 * MS);
	assert_int_equal(pacer_guard(&pacer), guard_ns);
}

static void the_last_millisecond_is_slept_in_even_naps(void **state)
{
	int64_t now = START_NS, target = now + 10 * MS;
	unsigned naps = 0;

	now = pacer_nap_end(now, target);
	assert_in_range(target - now, 900 * US, MS);
	for (int64_t end; now < target; now = end, naps++) {
		end = pacer_nap_end(now, target);
		assert_in_range(end - now, PACER_MAX_NAP_NS / 2, PACER_MAX_NAP_NS);
	}
	assert_int_equal(now, target);
	assert_int_equal(naps, 5);
}

static void the_cost_of_a_frame_is_the_median_of_large_batches(void **state)
{
	struct pacer pacer = pacer_begin(90, START_NS, 0);

	pacer_note_step(&pacer, 1, 0, 20 * US);
	assert_int_equal(pacer.frame_cost_ns, 0);
	for (int i = 0; i < 200; i++)
		pacer_note_step(&pacer, 32, 0, i % 5 ? 32 * 2500 : 5 * MS);
	pacer_account(&pacer, START_NS + SECONDS, 0);
	assert_in_range(pacer.frame_cost_ns, 2300, 2700);
	assert_int_equal(pacer.packet_rate, 1 + 200 * 32);
	pacer_account(&pacer, START_NS + 2 * SECONDS, 0);
	assert_int_equal(pacer.frame_cost_ns, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_earliest_deadline_is_known_after_any_changes),
		cmocka_unit_test(the_guard_covers_nearly_all_wake_ups),
		cmocka_unit_test(the_guard_has_bounds_and_shrugs_off_one_stall),
		cmocka_unit_test(a_light_load_keeps_the_whole_guard_and_reports_only_work),
		cmocka_unit_test(spinning_gives_way_before_any_work_does),
		cmocka_unit_test(polling_stops_while_the_guard_is_still_whole),
		cmocka_unit_test(the_last_millisecond_is_slept_in_even_naps),
		cmocka_unit_test(the_cost_of_a_frame_is_the_median_of_large_batches),
		cmocka_unit_test(an_overload_is_held_to_the_share_by_short_rests),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
