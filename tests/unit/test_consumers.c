/* Which packets the engine accepts, what they do to the outputs, and the watchdogs. */
#include "engine_rig.h"

enum {
	ID = 0x12345678,
	PEER = 0x0a000002
};

#define TIMEOUT (40 * MS)

static const struct io_format with_header = { .has_count = true, .has_run_idle = true };

static struct consumer_spec owner(struct engine_rig *rig)
{
	return (struct consumer_spec){ .connection_id = ID,
				       .peer = PEER,
				       .output = image_find(rig->image, OUTPUT),
				       .data_size = 2,
				       .format = with_header,
				       .timeout_ns = TIMEOUT,
				       .dependent_stream = RT_NO_STREAM };
}

static void start(struct engine_rig *rig, struct consumer_spec spec)
{
	rt_start_consumer(rig->rt, 3, &spec);
	engine_run_for(rig, 0);
}

static struct io_packet running(uint32_t sequence, uint16_t count, const char *data)
{
	return (struct io_packet){ ID, sequence, count, true, hex("%s", data) };
}

static void take_in_format(struct engine_rig *rig, struct io_packet packet, struct io_format format)
{
	mock_port_deliver_packet(rig->xdp, PEER, packet, format);
	engine_run_for(rig, 0);
}

static void take(struct engine_rig *rig, struct io_packet packet)
{
	take_in_format(rig, packet, with_header);
}

static struct enipd_status expect(struct engine_rig *rig, enum enipd_state state, const char *data)
{
	struct reading reading = application_read(rig->application, OUTPUT, rig->now);

	assert_int_equal(reading.status.state, state);
	assert_bytes(reading.data, data);
	return reading.status;
}

static struct rt_timeout expect_timeout_in(struct engine_rig *rig, int64_t duration_ns)
{
	struct rt_timeout timeout;

	engine_run_for(rig, duration_ns - 1);
	assert_false(rt_next_timeout(rig->rt, &timeout));
	engine_run_for(rig, 1);
	assert_true(bell_rang(rt_timeout_bell(rig->rt)));
	assert_that(rt_next_timeout(rig->rt, &timeout), "no timeout");
	assert_int_equal(timeout.consumer, 3);
	assert_int_equal(timeout.connection_id, ID);
	return timeout;
}

static void the_first_packet_counts_whatever_its_numbers(void **state)
{
	struct engine_rig *rig = *state;

	start(rig, owner(rig));
	expect(rig, ENIPD_NOT_CONNECTED, "0000");
	take(rig, running(0x90000000, 0, "AABB"));
	assert_int_equal(expect(rig, ENIPD_RUN, "AABB").arrival_ns, rig->now);
	assert_int_equal(rt_consumer_state(rig->rt, 3), ENIPD_RUN);
}

static void both_counters_wrap_and_gaps_pass(void **state)
{
	struct engine_rig *rig = *state;

	start(rig, owner(rig));
	take(rig, running(UINT32_MAX, UINT16_MAX, "0001"));
	take(rig, running(0, 0, "0002"));
	expect(rig, ENIPD_RUN, "0002");
	take(rig, running(INT32_MAX, UINT16_MAX - 5, "0003"));
	assert_int_equal(expect(rig, ENIPD_RUN, "0003").updates, 3);
}

static void bad_packets_neither_drive_outputs_nor_feed_the_watchdog(void **state)
{
	struct engine_rig *rig = *state;
	struct io_packet same_slot = running(9, 9, "EEEE");

	same_slot.connection_id += rt_id_mask(ENGINE_CAPACITY) + 1;
	start(rig, owner(rig));
	take(rig, running(0, 1, "AABB"));
	engine_run_for(rig, 10 * MS);
	take(rig, running(0, 2, "EEEE"));
	take(rig, running(UINT32_MAX, 2, "EEEE"));
	take(rig, running(1, 2, "EE"));
	take(rig, running(1, 2, "EEEEEE"));
	take_in_format(rig, running(1, 2, "EE"), (struct io_format){ 0 });
	mock_port_deliver_packet(rig->xdp, PEER + 1, running(1, 2, "EEEE"), with_header);
	mock_port_deliver(rig->xdp, PEER, hex("0200"));
	take(rig, same_slot);
	expect(rig, ENIPD_RUN, "AABB");
	assert_int_equal(rt_consumer_traffic(rig->rt, 3).errors, 6);
	assert_int_equal(rt_totals(rig->rt).rejected, 8);
	expect_timeout_in(rig, TIMEOUT - 10 * MS);
}

static void a_repeated_count_feeds_the_watchdog_but_is_not_new_data(void **state)
{
	struct engine_rig *rig = *state;

	start(rig, owner(rig));
	take(rig, running(1, 7, "AABB"));
	for (uint32_t sequence = 2; sequence < 10; sequence++) {
		engine_run_for(rig, TIMEOUT - 1);
		take(rig, running(sequence, 7, "EEEE"));
		assert_int_equal(expect(rig, ENIPD_RUN, "AABB").updates, 1);
	}
	expect_timeout_in(rig, TIMEOUT);
	expect(rig, ENIPD_TIMED_OUT, "0000");
	assert_int_equal(rt_consumer_state(rig->rt, 3), ENIPD_NOT_CONNECTED);
}

static void every_class_0_packet_is_new_data(void **state)
{
	struct engine_rig *rig = *state;
	struct consumer_spec spec = owner(rig);

	spec.format = (struct io_format){ 0 };
	start(rig, spec);
	take_in_format(rig, running(1, 0, "0001"), spec.format);
	take_in_format(rig, running(2, 0, "0002"), spec.format);
	expect(rig, ENIPD_RUN, "0002");
}

static void idle_is_taken_from_every_packet_and_feeds_the_watchdog(void **state)
{
	struct engine_rig *rig = *state;
	struct io_packet idle = running(2, 7, "EEEE");

	idle.run = false;
	start(rig, owner(rig));
	take(rig, running(1, 7, "AABB"));
	for (; idle.sequence < 6; idle.sequence++) {
		take(rig, idle);
		engine_run_for(rig, TIMEOUT - 1);
		expect(rig, ENIPD_IDLE, "1D1E");
	}
	assert_int_equal(rt_consumer_state(rig->rt, 3), ENIPD_IDLE);
	take(rig, running(6, 7, "CCDD"));
	expect(rig, ENIPD_RUN, "CCDD");
}

static void a_variable_size_takes_short_data_and_empty_as_idle(void **state)
{
	struct engine_rig *rig = *state;
	struct consumer_spec spec = owner(rig);

	spec.variable = true;
	spec.format.has_run_idle = false;
	start(rig, spec);
	take_in_format(rig, running(1, 1, "AA"), spec.format);
	take_in_format(rig, running(2, 2, "EEEEEE"), spec.format);
	assert_int_equal(expect(rig, ENIPD_RUN, "AA00").size, 1);
	take_in_format(rig, running(3, 3, ""), spec.format);
	expect(rig, ENIPD_IDLE, "1D1E");
}

static void a_heartbeat_is_watched_but_owns_nothing(void **state)
{
	struct engine_rig *rig = *state;
	struct consumer_spec spec = owner(rig);

	spec.output = NULL;
	spec.data_size = 0;
	spec.format.has_run_idle = false;
	start(rig, spec);
	take_in_format(rig, running(1, 1, ""), spec.format);
	assert_int_equal(rt_consumer_state(rig->rt, 3), ENIPD_RUN);
	expect_timeout_in(rig, TIMEOUT);
}

static void the_first_packet_may_take_ten_seconds(void **state)
{
	struct engine_rig *rig = *state;

	start(rig, owner(rig));
	assert_int_equal(expect_timeout_in(rig, 10 * SECONDS).stopped_stream, RT_NO_STREAM);
}

static void the_longest_timeout_is_exact(void **state)
{
	struct engine_rig *rig = *state;
	struct consumer_spec spec = owner(rig);

	spec.timeout_ns = UINT32_MAX * US * 512;
	start(rig, spec);
	expect_timeout_in(rig, spec.timeout_ns);
	start(rig, spec);
	take(rig, running(1, 1, "AABB"));
	expect_timeout_in(rig, spec.timeout_ns);
}

static void both_ports_are_drained_before_a_watchdog_is_judged(void **state)
{
	struct engine_rig *rig = *state;
	struct mock_port *ports[] = { rig->xdp, rig->socket };
	struct rt_timeout timeout;
	uint32_t sequence = 1;

	start(rig, owner(rig));
	take(rig, running(sequence, 1, "AABB"));
	FOR_EACH(port, ports) {
		rig->now += 10 * TIMEOUT;
		for (int i = 0; i < 10 * PORT_BATCH; i++)
			mock_port_deliver(*port, PEER, hex("00"));
		mock_port_deliver_packet(*port, PEER, running(++sequence, 2, "CCDD"), with_header);
		rt_step(rig->rt, rig->now, false);
		assert_false(rt_next_timeout(rig->rt, &timeout));
		expect(rig, ENIPD_RUN, "CCDD");
	}
}

static void a_packet_that_waited_out_a_stall_saves_the_connection_but_is_not_live(void **state)
{
	struct engine_rig *rig = *state;

	start(rig, owner(rig));
	take(rig, running(1, 1, "AABB"));
	mock_port_deliver_packet(rig->xdp, PEER, running(2, 2, "CCDD"), with_header);
	engine_stall_for(rig, TIMEOUT + MS);
	expect(rig, ENIPD_TIMED_OUT, "0000");
	take(rig, running(3, 2, "CCDD"));
	expect(rig, ENIPD_RUN, "CCDD");
	expect_timeout_in(rig, TIMEOUT);
}

static void a_stall_after_the_clock_was_read_is_no_timeout(void **state)
{
	struct engine_rig *rig = *state;
	int64_t began_ns = rig->now;

	start(rig, owner(rig));
	take(rig, running(1, 1, "AABB"));
	rig->now += 10 * TIMEOUT;
	mock_port_deliver_packet(rig->xdp, PEER, running(2, 2, "CCDD"), with_header);
	rt_step(rig->rt, began_ns, true);
	expect(rig, ENIPD_RUN, "CCDD");
	expect_timeout_in(rig, TIMEOUT);
}

static void fill_port(struct mock_port *port)
{
	for (int i = 0; i < 8 * PORT_BATCH; i++)
		mock_port_deliver(port, PEER, hex("00"));
}

static void packets_that_a_full_port_dropped_are_not_silence(void **state)
{
	struct engine_rig *rig = *state;
	struct mock_port *ports[] = { rig->xdp, rig->socket };

	FOR_EACH(port, ports) {
		start(rig, owner(rig));
		take(rig, running(1, 1, "AABB"));
		fill_port(*port);
		engine_stall_for(rig, 10 * TIMEOUT);
		expect(rig, ENIPD_TIMED_OUT, "0000");
		take(rig, running(2, 1, "AABB"));
		expect(rig, ENIPD_RUN, "AABB");

		fill_port(*port);
		engine_stall_for(rig, 10 * TIMEOUT);
		expect_timeout_in(rig, TIMEOUT);
	}
}

/* The kernel's default limit, at the 4 KiB that some drivers charge for each frame. */
static void a_small_socket_buffer_is_full_sooner(void **state)
{
	struct engine_rig *rig = *state;

	start(rig, owner(rig));
	take(rig, running(1, 1, "AABB"));
	for (int i = 0; i < 2 * 212992 / (4096 + 256); i++)
		mock_port_deliver(rig->socket, PEER, hex("00"));
	engine_stall_for(rig, 10 * TIMEOUT);
	expect(rig, ENIPD_TIMED_OUT, "0000");
	expect_timeout_in(rig, TIMEOUT);
}

static void a_port_that_filled_after_the_clock_was_read_is_no_timeout(void **state)
{
	struct engine_rig *rig = *state;

	start(rig, owner(rig));
	take(rig, running(1, 1, "AABB"));
	mock_port_deliver_packet(rig->xdp, PEER, running(2, 2, "CCDD"), with_header);
	fill_port(rig->xdp);
	rt_step(rig->rt, rig->now += TIMEOUT, true);
	engine_stall_for(rig, 10 * TIMEOUT);
	expect_timeout_in(rig, TIMEOUT);
}

static void a_flood_puts_a_timeout_off_only_once(void **state)
{
	struct engine_rig *rig = *state;
	struct rt_timeout timeout;

	start(rig, owner(rig));
	take(rig, running(1, 1, "AABB"));
	for (int i = 0; i < 4; i++) {
		assert_false(rt_next_timeout(rig->rt, &timeout));
		fill_port(rig->socket);
		engine_stall_for(rig, TIMEOUT / 2);
	}
	assert_true(rt_next_timeout(rig->rt, &timeout));
}

static void a_timeout_stops_its_stream_without_the_daemon_thread(void **state)
{
	struct engine_rig *rig = *state;
	struct consumer_spec spec = owner(rig);

	spec.dependent_stream = 5;
	rt_start_stream(rig->rt, 5, &(struct stream_spec){ .token = 77, .interval_ns = 3 * MS });
	start(rig, spec);
	take(rig, running(1, 1, "AABB"));

	struct rt_timeout timeout = expect_timeout_in(rig, TIMEOUT);

	assert_int_equal(timeout.stopped_stream, 5);
	assert_int_equal(timeout.stream_token, 77);
	assert_int_equal(rt_next_deadline(rig->rt), TIME_NEVER);

	/* The daemon's own stop, and a late packet, leave the reason as it is. */
	rt_stop_consumer(rig->rt, 3);
	take(rig, running(2, 2, "EEEE"));
	expect(rig, ENIPD_TIMED_OUT, "0000");
}

static void a_consumer_that_was_told_to_stop_spares_the_next_use_of_its_stream(void **state)
{
	struct engine_rig *rig = *state;
	struct stream_spec stream = { .connection_id = 1, .interval_ns = SECONDS };
	struct consumer_spec spec = owner(rig);

	spec.dependent_stream = 5;
	rt_start_stream(rig->rt, 5, &stream);
	start(rig, spec);
	take(rig, running(1, 1, "AABB"));
	rt_start_stream(rig->rt, 6, &stream);
	rt_commit(rig->rt);

	/* These arrive in the middle of the step in which the watchdog runs out. */
	stream.connection_id = 2;
	rt_stop_consumer(rig->rt, 3);
	rt_stop_stream(rig->rt, 5);
	rt_start_stream(rig->rt, 5, &stream);
	rig->socket->commits_during_send = rig->rt;
	rt_step(rig->rt, rig->now += TIMEOUT, true);
	engine_run_for(rig, SECONDS);
	assert_int_equal(mock_port_count_of(rig->socket, 2), 2);
}

static void consumers_can_start_ahead_of_their_streams(void **state)
{
	struct engine_rig *rig = *state;
	struct consumer_spec spec = owner(rig);

	rt_start_stream(rig->rt, 5, &(struct stream_spec){ .interval_ns = MS });
	rt_start_consumer(rig->rt, 3, &spec);
	rt_commit_consumers(rig->rt);
	mock_port_deliver_packet(rig->xdp, PEER, running(1, 1, "AABB"), with_header);
	engine_catch_up(rig->rt, rig->now);
	expect(rig, ENIPD_RUN, "AABB");
	assert_int_equal(rig->socket->sent_count, 0);
}

static void a_stop_makes_outputs_safe_and_the_next_owner_starts_afresh(void **state)
{
	struct engine_rig *rig = *state;

	start(rig, owner(rig));
	take(rig, running(100, 1, "AABB"));
	rt_stop_consumer(rig->rt, 3);
	take(rig, running(101, 2, "EEEE"));
	expect(rig, ENIPD_NOT_CONNECTED, "0000");
	assert_int_equal(rt_next_deadline(rig->rt), TIME_NEVER);
	start(rig, owner(rig));
	take(rig, running(1, 1, "CCDD"));
	expect(rig, ENIPD_RUN, "CCDD");
	assert_int_equal(rt_consumer_traffic(rig->rt, 3).packets, 1);
}

static void a_new_owner_clears_what_a_message_had_set(void **state)
{
	struct engine_rig *rig = *state;

	assembly_publish(owner(rig).output, ENIPD_EXPLICIT, "ab", 2, rig->now, TIME_NEVER);
	start(rig, owner(rig));
	expect(rig, ENIPD_NOT_CONNECTED, "0000");
}

static void all_consumers_can_time_out_at_once(void **state)
{
	struct engine_rig *rig = *state;
	bool reported[ENGINE_CAPACITY] = { false };
	struct rt_timeout timeout;

	for (unsigned i = 0; i < ENGINE_CAPACITY; i++)
		rt_start_consumer(rig->rt, i,
				  &(struct consumer_spec){ .connection_id = i,
							   .dependent_stream = RT_NO_STREAM });
	engine_run_for(rig, 10 * SECONDS);
	for (unsigned i = 0; i < ENGINE_CAPACITY; i++) {
		assert_that(rt_next_timeout(rig->rt, &timeout), "only %u timeouts", i);
		assert_false(reported[timeout.consumer]);
		reported[timeout.consumer] = true;
	}
	assert_false(rt_next_timeout(rig->rt, &timeout));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ENGINE_TEST(the_first_packet_counts_whatever_its_numbers),
		ENGINE_TEST(both_counters_wrap_and_gaps_pass),
		ENGINE_TEST(bad_packets_neither_drive_outputs_nor_feed_the_watchdog),
		ENGINE_TEST(a_repeated_count_feeds_the_watchdog_but_is_not_new_data),
		ENGINE_TEST(every_class_0_packet_is_new_data),
		ENGINE_TEST(idle_is_taken_from_every_packet_and_feeds_the_watchdog),
		ENGINE_TEST(a_variable_size_takes_short_data_and_empty_as_idle),
		ENGINE_TEST(a_heartbeat_is_watched_but_owns_nothing),
		ENGINE_TEST(the_first_packet_may_take_ten_seconds),
		ENGINE_TEST(the_longest_timeout_is_exact),
		ENGINE_TEST(both_ports_are_drained_before_a_watchdog_is_judged),
		ENGINE_TEST(a_packet_that_waited_out_a_stall_saves_the_connection_but_is_not_live),
		ENGINE_TEST(a_stall_after_the_clock_was_read_is_no_timeout),
		ENGINE_TEST(packets_that_a_full_port_dropped_are_not_silence),
		ENGINE_TEST(a_small_socket_buffer_is_full_sooner),
		ENGINE_TEST(a_port_that_filled_after_the_clock_was_read_is_no_timeout),
		ENGINE_TEST(a_flood_puts_a_timeout_off_only_once),
		ENGINE_TEST(a_timeout_stops_its_stream_without_the_daemon_thread),
		ENGINE_TEST(a_consumer_that_was_told_to_stop_spares_the_next_use_of_its_stream),
		ENGINE_TEST(consumers_can_start_ahead_of_their_streams),
		ENGINE_TEST(a_stop_makes_outputs_safe_and_the_next_owner_starts_afresh),
		ENGINE_TEST(a_new_owner_clears_what_a_message_had_set),
		ENGINE_TEST(all_consumers_can_time_out_at_once),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
