/* What the engine sends, and when. */
#include "engine_rig.h"
#include "rt/engine.h"

enum {
	FIRST_ID = 0x1000
};

static const struct io_format with_header = { .has_count = true, .has_run_idle = true };

static struct stream_spec stream_of(struct engine_rig *rig, enum trigger trigger,
				    int64_t interval_ns)
{
	return (struct stream_spec){ .input = image_find(rig->image, INPUT),
				     .data_size = 2,
				     .format = with_header,
				     .trigger = trigger,
				     .interval_ns = interval_ns,
				     .route.has_macs = true };
}

static void start(struct engine_rig *rig, unsigned number, struct stream_spec spec)
{
	spec.connection_id = FIRST_ID + number;
	rt_start_stream(rig->rt, number, &spec);
	engine_run_for(rig, 0);
}

static void start_cyclic(struct engine_rig *rig, unsigned number, int64_t interval_ns)
{
	start(rig, number, stream_of(rig, TRIGGER_CYCLIC, interval_ns));
}

static void write_input(struct engine_rig *rig, const char *data)
{
	application_write(rig->application, INPUT, hex("%s", data), rig->now);
}

static struct io_packet sent(struct engine_rig *rig, size_t index)
{
	return mock_port_packet(rig->xdp, index, with_header);
}

#define assert_sent_at_us(rig, ...) \
	assert_times(rig, (int64_t[]){ __VA_ARGS__ }, ARRAY_SIZE(((int64_t[]){ __VA_ARGS__ })))

static void assert_times(struct engine_rig *rig, const int64_t *times_us, size_t count)
{
	assert_that(rig->xdp->sent_count == count, "%zu packets, not %zu", rig->xdp->sent_count,
		    count);
	for (size_t i = 0; i < count; i++)
		assert_int_equal(rig->xdp->sent[i].time_ns - START_NS, times_us[i] * US);
}

static void the_first_packet_goes_with_the_commit_and_is_number_1(void **state)
{
	struct engine_rig *rig = *state;
	struct stream_spec spec = stream_of(rig, TRIGGER_CYCLIC, SECONDS);

	write_input(rig, "AABB");
	rt_start_stream(rig->rt, 0, &spec);
	rt_step(rig->rt, rig->now, true);
	assert_int_equal(rig->xdp->sent_count, 0);
	assert_true(rt_settle(rig->rt, rig->now));
	assert_true(bell_rang(image_producer_bell(rig->image)));
	assert_sent_at_us(rig, 0);
	assert_bytes(reader_over(rig->xdp->sent[0].payload, rig->xdp->sent[0].size),
		     "0200 0280 0800 00000000 01000000 B100 0800 0100 01000000 AABB");
}

static void lateness_does_not_move_the_next_deadline(void **state)
{
	struct engine_rig *rig = *state;

	start_cyclic(rig, 0, MS);
	engine_stall_for(rig, 1300 * US);
	engine_run_for(rig, 1700 * US);
	assert_sent_at_us(rig, 0, 1300, 2000, 3000);
	assert_int_equal(rt_totals(rig->rt).missed_slots, 0);
	assert_int_equal(histogram_quantile(rt_totals(rig->rt).lateness, 1), 300 * US);
}

static void missed_slots_are_counted_and_never_made_up(void **state)
{
	struct engine_rig *rig = *state;

	start_cyclic(rig, 0, MS);
	engine_stall_for(rig, 10500 * US);
	engine_run_for(rig, 1500 * US);
	assert_sent_at_us(rig, 0, 10500, 11000, 12000);
	assert_int_equal(rt_totals(rig->rt).missed_slots, 9);
	assert_int_equal(sent(rig, 1).sequence, 2);
}

static void each_of_many_intervals_is_held_exactly(void **state)
{
	static const int64_t intervals[] = { 100 * US, 333 * US, MS, MS, 7 * MS, 7001 * US };
	struct engine_rig *rig = *state;
	int64_t last[ARRAY_SIZE(intervals)] = { 0 };

	for (size_t i = 0; i < ARRAY_SIZE(intervals); i++) {
		start_cyclic(rig, i, intervals[i]);
		engine_run_for(rig, 77 * US);
	}
	engine_run_for(rig, 100 * MS);
	for (size_t i = 0; i < rig->xdp->sent_count; i++) {
		struct io_packet packet = sent(rig, i);
		unsigned number = packet.connection_id - FIRST_ID;
		int64_t gap = rig->xdp->sent[i].time_ns - last[number];

		/* The second packet may come early, to fall in with its batch. */
		if (packet.sequence > 1)
			assert_in_range(gap, packet.sequence == 2 ? 1 : intervals[number],
					intervals[number]);
		last[number] += gap;
	}
	for (size_t i = 0; i < ARRAY_SIZE(intervals); i++)
		assert_in_range(rig->now - last[i], 0, intervals[i] - 1);
}

static void full_batches_leave_together_and_are_spread_over_the_period(void **state)
{
	struct engine_rig *rig = *state;

	for (unsigned i = 0; i < 4 * PORT_BATCH; i++)
		start_cyclic(rig, i, MS);
	mock_port_forget_sent(rig->xdp);
	engine_run_for(rig, MS);
	assert_int_equal(rig->xdp->sent_count, 4 * PORT_BATCH);
	for (size_t i = 0; i < rig->xdp->sent_count; i++) {
		assert_int_equal(rig->xdp->sent[i].time_ns - START_NS,
				 (i / PORT_BATCH + 1) * 250 * US);
		assert_int_equal(rig->xdp->sent[i].flush - rig->xdp->sent[0].flush, i / PORT_BATCH);
	}
}

static void a_crowd_of_orders_does_not_hold_up_a_running_stream(void **state)
{
	struct engine_rig *rig = *state;
	struct stream_spec slow = stream_of(rig, TRIGGER_CYCLIC, SECONDS);

	start_cyclic(rig, 0, MS);
	for (unsigned i = 1; i < 100; i++)
		rt_start_stream(rig->rt, i, &slow);
	rt_commit(rig->rt);
	rig->now += MS;
	assert_true(rt_step(rig->rt, rig->now, true));
	assert_int_equal(sent(rig, 1).connection_id, FIRST_ID);
	assert_in_range(rig->xdp->sent_count, 3, 20);
}

static void both_counters_wrap(void **state)
{
	struct engine_rig *rig = *state;

	start_cyclic(rig, 0, MS);
	rig->rt->producers.streams[0].sequence = UINT32_MAX - 1;
	rig->rt->producers.streams[0].count = UINT16_MAX - 1;
	engine_run_for(rig, 3 * MS);
	for (uint32_t i = 1; i <= 3; i++) {
		assert_int_equal(sent(rig, i).sequence, i - 2);
		assert_int_equal(sent(rig, i).count, (uint16_t)(i - 2));
	}
}

static void a_failed_send_is_counted_and_the_schedule_goes_on(void **state)
{
	struct engine_rig *rig = *state;

	start_cyclic(rig, 0, MS);
	rig->xdp->refuses = true;
	engine_run_for(rig, 2 * MS);
	rig->xdp->refuses = false;
	engine_run_for(rig, MS);
	assert_sent_at_us(rig, 0, 3000);
	assert_int_equal(sent(rig, 1).sequence, 2);
	assert_int_equal(rt_totals(rig->rt).send_errors, 2);
	assert_int_equal(rt_stream_traffic(rig->rt, 0).errors, 2);
	assert_int_equal(rt_stream_traffic(rig->rt, 0).packets, 2);
}

static void the_socket_stands_in_until_the_next_hop_is_known(void **state)
{
	struct engine_rig *rig = *state;
	struct stream_spec spec = stream_of(rig, TRIGGER_CYCLIC, MS);

	spec.route.has_macs = false;
	start(rig, 0, spec);
	rt_route_stream(rig->rt, 0, &(struct udp_route){ .has_macs = true, .dscp = 55 });
	engine_run_for(rig, MS);
	assert_int_equal(rig->socket->sent_count, 1);
	assert_sent_at_us(rig, 1000);
	assert_int_equal(sent(rig, 0).sequence, 2);
	assert_int_equal(rig->xdp->sent[0].route.dscp, 55);
}

static void a_stopped_stream_is_silent_and_its_number_starts_afresh(void **state)
{
	struct engine_rig *rig = *state;

	start_cyclic(rig, 0, MS);
	assert_int_equal(application_read(rig->application, INPUT, rig->now).status.state,
			 ENIPD_RUN);
	rt_stop_stream(rig->rt, 0);
	rt_stop_stream(rig->rt, 0);
	engine_run_for(rig, 5 * MS);
	assert_int_equal(rt_next_deadline(rig->rt), TIME_NEVER);
	assert_int_equal(application_read(rig->application, INPUT, rig->now).status.state,
			 ENIPD_NOT_CONNECTED);
	start_cyclic(rig, 0, MS);
	assert_sent_at_us(rig, 0, 5000);
	assert_int_equal(sent(rig, 1).sequence, 1);
}

static void a_heartbeat_stream_has_a_count_and_no_data(void **state)
{
	struct engine_rig *rig = *state;

	start(rig, 0, (struct stream_spec){ .format.has_count = true, .interval_ns = MS });
	assert_bytes(mock_port_packet(rig->socket, 0, (struct io_format){ 0 }).data, "0100");
}

static void a_change_goes_at_once_and_a_keep_alive_does_not_count(void **state)
{
	struct engine_rig *rig = *state;

	write_input(rig, "0001");
	start(rig, 0, stream_of(rig, TRIGGER_CHANGE_OF_STATE, 10 * MS));
	engine_run_for(rig, 13 * MS);
	write_input(rig, "0002");
	engine_run_for(rig, MS);
	write_input(rig, "0002");
	engine_run_for(rig, 10 * MS);
	assert_sent_at_us(rig, 0, 10000, 13000, 23000);
	for (size_t i = 0; i < 4; i++) {
		assert_int_equal(sent(rig, i).sequence, i + 1);
		assert_int_equal(sent(rig, i).count, 1 + i / 2);
	}
	assert_bytes(sent(rig, 2).data, "0002");
}

static void changes_within_the_inhibit_time_leave_as_one_when_it_ends(void **state)
{
	struct engine_rig *rig = *state;
	struct stream_spec spec = stream_of(rig, TRIGGER_CHANGE_OF_STATE, 10 * MS);

	spec.inhibit_ns = 2500 * US;
	start(rig, 0, spec);
	write_input(rig, "0001");
	engine_run_for(rig, MS);
	write_input(rig, "0002");
	engine_run_for(rig, 12 * MS);
	assert_sent_at_us(rig, 0, 2500, 12500);
	assert_bytes(sent(rig, 1).data, "0002");
	assert_int_equal(sent(rig, 1).count, 2);
}

static void a_late_keep_alive_still_starts_a_whole_inhibit_time(void **state)
{
	struct engine_rig *rig = *state;
	struct stream_spec spec = stream_of(rig, TRIGGER_CHANGE_OF_STATE, 10 * MS);

	spec.inhibit_ns = 8 * MS;
	start(rig, 0, spec);
	engine_stall_for(rig, 15 * MS);
	write_input(rig, "0001");
	engine_run_for(rig, 10 * MS);
	assert_sent_at_us(rig, 0, 15000, 23000);
}

static void an_application_trigger_sends_every_write(void **state)
{
	struct engine_rig *rig = *state;

	write_input(rig, "0001");
	start(rig, 0, stream_of(rig, TRIGGER_APPLICATION, 10 * MS));
	engine_run_for(rig, MS);
	write_input(rig, "0001");
	engine_run_for(rig, 10 * MS);
	assert_sent_at_us(rig, 0, 1000, 11000);
	assert_int_equal(sent(rig, 1).count, 2);
	assert_int_equal(sent(rig, 2).count, 2);
}

static void every_triggered_stream_hears_of_a_change(void **state)
{
	struct engine_rig *rig = *state;

	start_cyclic(rig, 0, SECONDS);
	start(rig, 1, stream_of(rig, TRIGGER_CHANGE_OF_STATE, SECONDS));
	start(rig, 2, stream_of(rig, TRIGGER_CHANGE_OF_STATE, SECONDS));
	write_input(rig, "0001");
	engine_run_for(rig, 0);
	for (unsigned i = 0; i < 3; i++)
		assert_int_equal(mock_port_count_of(rig->xdp, FIRST_ID + i), i ? 2 : 1);
}

static void the_header_says_run_only_while_the_application_writes(void **state)
{
	struct engine_rig *rig = *state;
	struct stream_spec spec = stream_of(rig, TRIGGER_CYCLIC, 10 * MS);

	spec.input = image_find(rig->image, WATCHED_INPUT);
	start(rig, 0, spec);
	application_write(rig->application, WATCHED_INPUT, hex("AABB"), rig->now);
	engine_run_for(rig, 30 * MS);
	for (size_t i = 0; i < 4; i++)
		assert_int_equal(sent(rig, i).run, i == 1 || i == 2);
}

/* A scanner may drop a packet with a repeated count unread, header and all. */
static void a_change_between_run_and_idle_is_new_data(void **state)
{
	struct engine_rig *rig = *state;
	struct stream_spec spec = stream_of(rig, TRIGGER_CHANGE_OF_STATE, 30 * MS);

	spec.input = image_find(rig->image, WATCHED_INPUT);
	start(rig, 0, spec);
	application_write(rig->application, WATCHED_INPUT, hex("0000"), rig->now);
	engine_run_for(rig, 30 * MS);
	assert_sent_at_us(rig, 0, 0, 30000);
	for (size_t i = 0; i < 3; i++) {
		assert_int_equal(sent(rig, i).run, i == 1);
		assert_int_equal(sent(rig, i).count, i + 1);
	}
}

static void a_stream_can_fall_silent_while_its_application_is_overdue(void **state)
{
	struct engine_rig *rig = *state;
	struct stream_spec spec = stream_of(rig, TRIGGER_CYCLIC, 10 * MS);

	spec.input = image_find(rig->image, WATCHED_INPUT);
	spec.silent_when_overdue = true;
	application_write(rig->application, WATCHED_INPUT, hex("AABB"), rig->now);
	start(rig, 0, spec);
	engine_run_for(rig, 55 * MS);
	application_write(rig->application, WATCHED_INPUT, hex("AABB"), rig->now);
	engine_run_for(rig, 5 * MS);
	assert_sent_at_us(rig, 0, 10000, 20000, 60000);
}

static void a_ring_with_no_room_for_starts_still_takes_every_stop(void **state)
{
	struct engine_rig *rig = *state;

	for (unsigned i = 0; i < ENGINE_CAPACITY; i++)
		start_cyclic(rig, i, MS);
	while (rt_has_room(rig->rt, 1))
		rt_route_stream(rig->rt, 0, &(struct udp_route){ 0 });
	for (unsigned i = 0; i < ENGINE_CAPACITY; i++) {
		rt_stop_stream(rig->rt, i);
		rt_stop_consumer(rig->rt, i);
	}
	assert_true(rt_settle(rig->rt, rig->now));
	assert_int_equal(rt_next_deadline(rig->rt), TIME_NEVER);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ENGINE_TEST(the_first_packet_goes_with_the_commit_and_is_number_1),
		ENGINE_TEST(lateness_does_not_move_the_next_deadline),
		ENGINE_TEST(missed_slots_are_counted_and_never_made_up),
		ENGINE_TEST(each_of_many_intervals_is_held_exactly),
		ENGINE_TEST(full_batches_leave_together_and_are_spread_over_the_period),
		ENGINE_TEST(a_crowd_of_orders_does_not_hold_up_a_running_stream),
		ENGINE_TEST(both_counters_wrap),
		ENGINE_TEST(a_failed_send_is_counted_and_the_schedule_goes_on),
		ENGINE_TEST(the_socket_stands_in_until_the_next_hop_is_known),
		ENGINE_TEST(a_stopped_stream_is_silent_and_its_number_starts_afresh),
		ENGINE_TEST(a_heartbeat_stream_has_a_count_and_no_data),
		ENGINE_TEST(a_change_goes_at_once_and_a_keep_alive_does_not_count),
		ENGINE_TEST(changes_within_the_inhibit_time_leave_as_one_when_it_ends),
		ENGINE_TEST(a_late_keep_alive_still_starts_a_whole_inhibit_time),
		ENGINE_TEST(an_application_trigger_sends_every_write),
		ENGINE_TEST(every_triggered_stream_hears_of_a_change),
		ENGINE_TEST(the_header_says_run_only_while_the_application_writes),
		ENGINE_TEST(a_change_between_run_and_idle_is_new_data),
		ENGINE_TEST(a_stream_can_fall_silent_while_its_application_is_overdue),
		ENGINE_TEST(a_ring_with_no_room_for_starts_still_takes_every_stop),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
