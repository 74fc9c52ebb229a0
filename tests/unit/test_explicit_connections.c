/* Class 3. */
#include "scanner.h"

#define GET_VENDOR "0E03 2001 2401 3001"

static struct reader ask(struct device_rig *rig, const struct opened *opened, uint16_t count,
			 const char *request)
{
	struct answer answer =
		answer_of(scanner_send_connected(rig, opened, count, hex("%s", request)));

	assert_int_equal(answer.items.connection_id, opened->granted.input_id);
	assert_int_equal(answer.items.count, count);
	return answer.items.data;
}

static void any_count_but_the_last_is_a_new_request(void **state)
{
	static const uint16_t counts[] = { 0, UINT16_MAX, 0, 9, 8 };
	struct device_rig *rig = *state;
	struct opened opened = scanner_open(rig, rig->plc, explicit_request());
	uint64_t updates = 0;

	assert_false(opened.sockaddrs.output.present);
	FOR_EACH(count, counts) {
		assert_bytes(ask(rig, &opened, *count, "1003 2004 2496 3003 01020304"), "90000000");
		assert_bytes(ask(rig, &opened, *count, "1003 2004 2496 3003 01020304"), "90000000");
		assert_int_equal(application_read(rig->application, 150, rig->now).status.updates,
				 ++updates);
	}
}

static void each_connection_resends_its_own_reply(void **state)
{
	struct device_rig *rig = *state;
	struct opened all[16];

	for (size_t i = 0; i < ARRAY_SIZE(all); i++) {
		all[i] = scanner_open(rig, rig->plc, explicit_request());
		ask(rig, &all[i], 1, "0E03 2002 2401 3003");
	}
	assert_refused(rig, explicit_request(), CM_OUT_OF_CONNECTIONS);
	assert_contains(rig_last_incident(rig), "limits.explicit_connections");
	for (size_t i = 0; i < ARRAY_SIZE(all); i++)
		assert_same_bytes(ask(rig, &all[i], 1, GET_VENDOR), hex("8E000000 %02zx00", i + 1));
}

static void a_reply_must_fit_the_size_asked_for(void **state)
{
	struct device_rig *rig = *state;
	struct forward_open open = explicit_request();

	open.large = true;
	open.path = hex("0100 2002 2401");
	for (int spare = -1; spare <= 0; spare++) {
		open.input.size = IO_COUNT_SIZE + CIP_REPLY_HEADER_SIZE + IO_MAX_DATA_SIZE + spare;

		struct opened opened = scanner_open(rig, rig->plc, open);
		struct reader reply = ask(rig, &opened, 1, "0E03 2004 246E 3003");

		assert_bytes(read_part(&reply, CIP_REPLY_HEADER_SIZE),
			     spare ? "8E001100" : "8E000000");
		assert_int_equal(reply.left, spare ? 0 : IO_MAX_DATA_SIZE);
		scanner_close(rig, &opened);
	}
}

static void the_largest_size_gets_no_more_than_our_buffer_holds(void **state)
{
	struct device_rig *rig = *state;
	struct forward_open open = explicit_request();

	open.large = true;
	open.output.size = open.input.size = UINT16_MAX;

	struct opened opened = scanner_open(rig, rig->plc, open);

	assert_bytes(ask(rig, &opened, 1, "0302 2004 246E 0300 0300 0300 0300"), "83001100");
}

static void a_request_counts_only_on_the_session_that_opened(void **state)
{
	struct device_rig *rig = *state;
	struct opened opened = scanner_open(rig, rig->plc, explicit_request());
	struct opened io = scanner_open(rig, rig->plc, io_request(POINT_OWNER, TYPE_UNICAST));

	assert_false(scanner_send_connected(rig, &io, 1, hex(GET_VENDOR)).present);
	opened.session = rig_register(rig, PLC);
	assert_false(scanner_send_connected(rig, &opened, 1, hex(GET_VENDOR)).present);
	session_close(rig->device, rig->plc);
	assert_false(is_open(rig, &opened));
	assert_true(is_open(rig, &io));
}

static void a_connection_cannot_close_itself(void **state)
{
	struct device_rig *rig = *state;
	struct opened opened = scanner_open(rig, rig->plc, explicit_request());

	assert_bytes(ask(rig, &opened, 1, hex_text(forward_close_message(opened.asked.triad))),
		     "CE000800");
	assert_true(is_open(rig, &opened));
}

static void the_first_request_may_take_ten_seconds(void **state)
{
	struct device_rig *rig = *state;
	struct opened opened = scanner_open(rig, rig->plc, explicit_request());

	rig_run_for(rig, 10 * SECONDS - 1);
	assert_true(is_open(rig, &opened));
	rig_run_for(rig, DEVICE_TICK_NS);
	assert_false(is_open(rig, &opened));
	assert_contains(rig_last_incident(rig), "no request for 10 s");
}

static void duplicates_feed_the_watchdog_and_silence_ends_the_session(void **state)
{
	struct device_rig *rig = *state;
	struct opened opened = scanner_open(rig, rig->plc, explicit_request());

	for (int i = 0; i < 10; i++) {
		rig_run_for(rig, TIMEOUT - 1);
		assert_bytes(ask(rig, &opened, 1, GET_VENDOR), "8E000000 FEFF");
	}
	rig_run_for(rig, TIMEOUT + DEVICE_TICK_NS);
	assert_false(is_open(rig, &opened));
	assert_contains(rig_last_incident(rig), "no request for 40 ms");
	assert_true(session_is_over(rig->device, rig->plc, rig->now));
}

static void a_session_with_another_connection_survives_a_timeout(void **state)
{
	struct device_rig *rig = *state;
	struct opened opened = scanner_open(rig, rig->plc, explicit_request());

	scanner_open(rig, rig->plc, io_request(POINT_OWNER, TYPE_UNICAST));
	ask(rig, &opened, 1, GET_VENDOR);
	rig_run_for(rig, TIMEOUT + DEVICE_TICK_NS);
	assert_false(scanner_send_connected(rig, &opened, 2, hex(GET_VENDOR)).present);
	assert_false(session_is_over(rig->device, rig->plc, rig->now));
}

static void the_longest_timeout_does_not_overflow(void **state)
{
	struct device_rig *rig = *state;
	struct forward_open open = explicit_request();

	open.output.rpi_us = UINT32_MAX;
	open.multiplier = MAX_TIMEOUT_MULTIPLIER;

	struct opened opened = scanner_open(rig, rig->plc, open);
	int64_t end = rig->now + UINT32_MAX * US * 512;

	device_tick(rig->device, end - 1);
	assert_true(is_open(rig, &opened));
	device_tick(rig->device, end);
	assert_false(is_open(rig, &opened));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		DEVICE_TEST(any_count_but_the_last_is_a_new_request),
		DEVICE_TEST(each_connection_resends_its_own_reply),
		DEVICE_TEST(a_reply_must_fit_the_size_asked_for),
		DEVICE_TEST(the_largest_size_gets_no_more_than_our_buffer_holds),
		DEVICE_TEST(a_request_counts_only_on_the_session_that_opened),
		DEVICE_TEST(a_connection_cannot_close_itself),
		DEVICE_TEST(the_first_request_may_take_ten_seconds),
		DEVICE_TEST(duplicates_feed_the_watchdog_and_silence_ends_the_session),
		DEVICE_TEST(a_session_with_another_connection_survives_a_timeout),
		DEVICE_TEST(the_longest_timeout_does_not_overflow),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
