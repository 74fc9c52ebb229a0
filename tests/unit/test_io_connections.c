/* Class 0 and Class 1 connections, from the Forward_Open to the packets and back. */
#include "scanner.h"

static const struct io_format modeless = { .has_count = true };

static uint16_t status_word(struct device_rig *rig)
{
	return rig_get(rig, CIP_CLASS_IDENTITY, 1, 5);
}

static void an_owner_exchanges_data_until_it_closes(void **state)
{
	struct device_rig *rig = *state;

	application_write(rig->application, 100, hex("11223344"), rig->now);

	struct opened owner = scanner_open(rig, rig->plc, io_request(POINT_OWNER, TYPE_UNICAST));

	assert_true(owner.sockaddrs.output.present);
	assert_int_equal(owner.sockaddrs.output.endpoint.port, IO_PORT);
	assert_int_equal(status_word(rig), 0x71);
	scanner_keep_alive(rig, 10 * RPI, &owner);
	assert_int_equal(status_word(rig), 0x61);
	rig_expect_assembly(rig, 150, ENIPD_RUN, "AAAAAAAA");
	assert_bytes(mock_port_packet(rig->port, 0, modeless).data, "11223344");

	scanner_close(rig, &owner);
	rig_expect_assembly(rig, 150, ENIPD_NOT_CONNECTED, "00000000");
	rig_run_for(rig, 10 * RPI);
	assert_int_equal(mock_port_count_of(rig->port, owner.granted.input_id), 11);
	assert_int_equal(status_word(rig), 0x30);
	assert_false(session_is_over(rig->device, rig->plc, rig->now));
}

static void every_legal_path_opens_the_same_connection(void **state)
{
	static const char *const paths[] = {
		"2004 2C96 2C64",
		"2004 2496 2C64",
		"2004 2496 2004 2464",
		"2004 2497 2004 2496 2004 2464",
		"2004 2497 3003 2496 3003 2464 3003",
		"21000400 25009700 2D009600 2E0064000000",
		"2004 2400 2C96 2C64",
		ZERO_KEY OWNER_PATH,
		ZERO_KEY "43FF" OWNER_PATH,
		"5102 C4090000" ZERO_KEY OWNER_PATH,
		"0100" OWNER_PATH,
		OWNER_PATH "8000",
		OWNER_PATH "8001 3412",
	};
	struct device_rig *rig = *state;

	FOR_EACH(path, paths) {
		struct opened owner = scanner_open(rig, rig->plc, owner_with_path(*path));

		scanner_feed(rig, &owner);
		rig_expect_assembly(rig, 150, ENIPD_RUN, "AAAAAAAA");
		assert_int_equal(mock_port_count_of(rig->port, owner.granted.input_id), 1);
		scanner_close(rig, &owner);
	}
}

static void an_owner_can_do_without_inputs(void **state)
{
	static const struct {
		const char *path;
		enum connection_type input_type;
	} forms[] = {
		{ "2004 2C96", TYPE_NULL },
		{ "2004 2497 2C96", TYPE_NULL },
		{ "2004 2497 2C96 8001 3412", TYPE_NULL },
		{ "2004 2497 2C96 2C98", TYPE_UNICAST },
	};
	struct device_rig *rig = *state;

	FOR_EACH(form, forms) {
		struct forward_open open = owner_with_path(form->path);

		open.input.type = form->input_type;
		open.input.size = IO_COUNT_SIZE;

		struct opened owner = scanner_open(rig, rig->plc, open);

		scanner_feed(rig, &owner);
		rig_expect_assembly(rig, 150, ENIPD_RUN, "AAAAAAAA");
		assert_int_equal(rig->port->sent_count, form->input_type != TYPE_NULL);
		assert_refused(rig, io_request(POINT_LISTEN_ONLY, TYPE_UNICAST),
			       CM_NOTHING_TO_LISTEN_TO);
		scanner_close(rig, &owner);
	}
	assert_bytes(mock_port_packet(rig->port, 0, modeless).data, "");
}

static void a_heartbeat_may_have_any_usual_size_or_be_null(void **state)
{
	static const uint16_t sizes[] = { 0, 2, 6 };
	struct device_rig *rig = *state;

	FOR_EACH(size, sizes) {
		struct forward_open open = io_request(POINT_INPUT_ONLY, TYPE_UNICAST);

		open.output.size = *size;

		struct opened monitor = scanner_open(rig, rig->plc, open);

		scanner_keep_alive(rig, 2 * TIMEOUT, &monitor);
		assert_int_equal(rt_totals(rig->rt).rejected, 0);
		scanner_close(rig, &monitor);
	}

	struct forward_open open = owner_with_path("2004 2C65");

	open.output = (struct direction){ 0 };

	struct opened unwatched = scanner_open(rig, rig->plc, open);

	rig_run_for(rig, 11 * SECONDS);
	assert_int_equal(mock_port_count_of(rig->port, unwatched.granted.input_id), 1101);
}

static void points_that_share_a_heartbeat_are_told_apart_by_their_input(void **state)
{
	struct device_rig *rig = *state;
	struct forward_open open = io_request(POINT_INPUT_ONLY, TYPE_UNICAST);

	application_write(rig->application, 101, hex("01010101"), rig->now);
	open.path = hex("2004 2401 2C98 2C65");
	scanner_open(rig, rig->plc, open);
	assert_bytes(mock_port_packet(rig->port, 0, modeless).data, "01010101");
}

static void headers_follow_the_configuration_and_class_0_has_no_count(void **state)
{
	struct device_rig *rig = *state;
	struct forward_open open = io_request(POINT_OWNER, TYPE_UNICAST);

	rig_restart(rig, "connection owner.input_header=run-idle",
		    "connection owner.output_header=none");
	application_write(rig->application, 100, hex("11223344"), rig->now);
	open.transport_class = 0;
	open.output.size = 4;
	open.input.size = 8;

	struct io_packet packet = { scanner_open(rig, rig->plc, open).granted.output_id,
				    .data = hex("01020304") };

	mock_port_deliver_packet(rig->port, PLC, packet, (struct io_format){ 0 });
	rig_expect_assembly(rig, 150, ENIPD_RUN, "01020304");
	assert_bytes(mock_port_packet(rig->port, 0, (struct io_format){ 0 }).data,
		     "01000000 11223344");
}

static void a_variable_size_may_stop_short_of_the_assembly(void **state)
{
	struct device_rig *rig = *state;
	struct forward_open open = io_request(POINT_OWNER, TYPE_UNICAST);

	application_write(rig->application, 100, hex("11223344"), rig->now);
	open.output.variable = open.input.variable = true;
	open.output.size--;
	open.input.size--;

	struct opened owner = scanner_open(rig, rig->plc, open);

	scanner_feed(rig, &owner);
	rig_expect_assembly(rig, 150, ENIPD_RUN, "AAAAAA00");
	assert_bytes(mock_port_packet(rig->port, 0, modeless).data, "112233");
}

static void a_large_open_fills_a_frame_and_no_more(void **state)
{
	struct device_rig *rig = *state;
	struct forward_open open = owner_with_path("2004 2CAA 2C6E");

	open.large = true;
	open.output.size = IO_MAX_CONNECTION_SIZE;
	open.input.size = IO_MAX_CONNECTION_SIZE + 1;
	assert_refused(rig, open, CM_BAD_INPUT_SIZE);
	open.input.size--;

	struct opened owner = scanner_open(rig, rig->plc, open);

	scanner_keep_alive(rig, RPI, &owner);
	assert_int_equal(rig->port->sent[0].size, IO_MAX_PACKET_SIZE);
	assert_int_equal(application_read(rig->application, 170, rig->now).status.size, 1448);
}

static void inputs_go_to_the_asked_port_but_only_of_the_asking_host(void **state)
{
	struct device_rig *rig = *state;
	struct forward_open open = io_request(POINT_OWNER, TYPE_UNICAST);
	struct cpf_sockaddrs elsewhere = { .input = { true, true, { HMI, 40000 } } };

	open.input.priority = PRIORITY_URGENT;
	assert_int_equal(scanner_try_with(rig, rig->plc, open, elsewhere).result.status, CIP_OK);
	rig_run_for(rig, 0);

	const struct udp_route *route = &rig->port->sent[0].route;

	assert_int_equal(route->destination.address, PLC);
	assert_int_equal(route->destination.port, 40000);
	assert_int_equal(route->source.address, DEVICE_ADDRESS);
	assert_int_equal(route->source.port, IO_PORT);
	assert_int_equal(route->dscp, 55);
	assert_bytes(reader_over(route->next_hop_mac, MAC_SIZE), "0200 C0A80114");
}

static void a_stream_follows_its_next_hop_and_keeps_the_last_known(void **state)
{
	static const struct {
		enum next_hop answer;
		bool has_macs;
	} steps[] = { { NEXT_HOP_UNKNOWN, false },
		      { NEXT_HOP_KNOWN, true },
		      { NEXT_HOP_UNKNOWN, true },
		      { NEXT_HOP_ELSEWHERE, false } };
	struct device_rig *rig = *state;

	rig->next_hop = NEXT_HOP_UNKNOWN;
	scanner_open(rig, rig->plc, io_request(POINT_OWNER, TYPE_UNICAST));
	FOR_EACH(step, steps) {
		rig->next_hop = step->answer;
		assert_int_equal(streams_reroute(rig->device), step->answer != NEXT_HOP_UNKNOWN);
		mock_port_forget_sent(rig->port);
		rig_run_for(rig, RPI);
		assert_int_equal(rig->port->sent_count, 1);
		assert_int_equal(rig->port->sent[0].route.has_macs, step->has_macs);
	}
}

static void the_inhibit_time_comes_from_the_path_or_the_rpi(void **state)
{
	static const struct {
		char *setting;
		const char *segment;
		int64_t change_leaves_after;
	} cases[] = {
		{ "connection owner.change_of_state=at-once", "", RPI / 4 },
		{ "connection owner.change_of_state=at-once", "4303", 3 * MS },
		{ "connection owner.change_of_state=at-once", "5102 F4010000", 500 * US },
		{ "connection owner.change_of_state=at-once", "4300", 100 * US },
		{ "connection owner.change_of_state=at-rpi", "4303", RPI },
	};
	struct device_rig *rig = *state;

	FOR_EACH(row, cases) {
		struct forward_open open = io_request(POINT_OWNER, TYPE_UNICAST);

		rig_restart(rig, row->setting);
		open.trigger = TRIGGER_CHANGE_OF_STATE;
		open.path = hex("%s" OWNER_PATH, row->segment);
		scanner_open(rig, rig->plc, open);
		application_write(rig->application, 100, hex("11223344"), rig->now);
		rig_run_for(rig, RPI);
		assert_int_equal(rig->port->sent_count, 2);
		assert_int_equal(rig->port->sent[1].time_ns - START_NS, row->change_leaves_after);
	}
}

static void each_multiplier_gives_its_timeout(void **state)
{
	struct device_rig *rig = *state;

	for (unsigned code = 0; code <= MAX_TIMEOUT_MULTIPLIER; code++) {
		struct forward_open open = io_request(POINT_OWNER, TYPE_UNICAST);

		open.multiplier = code;
		open.output.rpi_us = 2501;

		struct opened owner = scanner_open(rig, rig_register(rig, PLC), open);

		scanner_feed(rig, &owner);
		rig_run_for(rig, 2501 * US * (4 << code) - 1);
		assert_true(is_open(rig, &owner));
		rig_run_for(rig, 1);
		assert_false(is_open(rig, &owner));
		session_close(rig->device, owner.session);
	}
}

static void after_a_timeout_the_scanner_can_come_back(void **state)
{
	struct device_rig *rig = *state;
	struct opened lost =
		scanner_open(rig, rig_register(rig, PLC), io_request(POINT_OWNER, TYPE_UNICAST));

	scanner_feed(rig, &lost);
	rig_run_for(rig, TIMEOUT);
	rig_expect_assembly(rig, 150, ENIPD_TIMED_OUT, "00000000");
	assert_int_equal(rt_next_deadline(rig->rt), TIME_NEVER);
	assert_contains(captured_log_take().last.text,
			"lost 192.168.1.20 on connection 'owner': no packet for 40 ms");
	assert_int_equal(rig_get(rig, CIP_CLASS_CONNECTION_MANAGER, 1, 8), 1);
	assert_int_equal(status_word(rig), 0x20);
	assert_true(session_is_over(rig->device, lost.session, rig->now));
	assert_false(session_is_over(rig->device, rig->plc, rig->now));

	struct opened again = scanner_open(rig, rig->plc, io_request(POINT_OWNER, TYPE_UNICAST));

	scanner_feed(rig, &again);
	rig_expect_assembly(rig, 150, ENIPD_RUN, "AAAAAAAA");
	assert_int_equal(status_word(rig), 0x61);
}

static void a_scanner_that_never_sends_is_pointed_to_its_firewall(void **state)
{
	struct device_rig *rig = *state;

	scanner_open(rig, rig->plc, io_request(POINT_OWNER, TYPE_UNICAST));
	rig_run_for(rig, 10 * SECONDS);
	assert_contains(rig_last_incident(rig), "UDP port 2222");
}

static void io_outlives_its_session_and_only_its_host_may_close_it(void **state)
{
	struct device_rig *rig = *state;
	struct opened owner =
		scanner_open(rig, rig_register(rig, PLC), io_request(POINT_OWNER, TYPE_UNICAST));

	session_close(rig->device, owner.session);

	struct answer answer =
		rig_ask(rig, rig_register(rig, HMI), forward_close_message(owner.asked.triad));

	assert_int_equal(answer.reply.result.status, CIP_NOT_PERMITTED);
	assert_int_equal(answer.reply.result.extended_count, 0);
	scanner_keep_alive(rig, 2 * TIMEOUT, &owner);
	rig_expect_assembly(rig, 150, ENIPD_RUN, "AAAAAAAA");
	owner.session = rig->plc;
	scanner_close(rig, &owner);
}

static void a_message_can_set_an_output_only_while_nobody_owns_it(void **state)
{
	struct device_rig *rig = *state;
	struct opened owner = scanner_open(rig, rig->plc, io_request(POINT_OWNER, TYPE_UNICAST));

	assert_int_not_equal(
		rig_ask(rig, rig->plc, hex("1003 2004 2496 3003 EEEEEEEE")).reply.result.status,
		CIP_OK);
	rig_expect_assembly(rig, 150, ENIPD_NOT_CONNECTED, "00000000");
	/* The real-time thread has not yet heard of the close when the Set comes. */
	rig_ask(rig, rig->plc, forward_close_message(owner.asked.triad));
	assert_answer(rig, "1003 2004 2496 3003 01020304", "90 00 00 00");
	rig_expect_assembly(rig, 150, ENIPD_EXPLICIT, "01020304");
}

static void a_silent_application_shows_in_the_status_word(void **state)
{
	struct device_rig *rig = *state;

	rig_restart(rig, "assembly 100.watchdog=70ms");
	application_write(rig->application, 100, hex("11223344"), rig->now);
	rig_run_for(rig, 70 * MS);
	assert_int_equal(status_word(rig), 0x030);
	rig_run_for(rig, DEVICE_TICK_NS);
	assert_int_equal(status_word(rig), 0x130);
	assert_contains(captured_log_take().last.text, "not written for 70 ms");
	application_write(rig->application, 100, hex("11223344"), rig->now);
	rig_run_for(rig, DEVICE_TICK_NS);
	assert_int_equal(status_word(rig), 0x030);
}

static void a_silent_application_can_close_its_connections(void **state)
{
	struct device_rig *rig = *state;

	rig_restart(rig, "assembly 100.watchdog=25ms", "assembly 100.on_watchdog=close");
	assert_refused(rig, io_request(POINT_OWNER, TYPE_UNICAST), CM_NO_APPLICATION_DATA);
	application_write(rig->application, 100, hex("11223344"), rig->now);

	struct opened owner = scanner_open(rig, rig->plc, io_request(POINT_OWNER, TYPE_UNICAST));

	scanner_keep_alive(rig, DEVICE_TICK_NS, &owner);
	assert_int_equal(rig->port->sent_count, 3);
	assert_false(is_open(rig, &owner));
	rig_expect_assembly(rig, 150, ENIPD_NOT_CONNECTED, "00000000");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		DEVICE_TEST(an_owner_exchanges_data_until_it_closes),
		DEVICE_TEST(every_legal_path_opens_the_same_connection),
		DEVICE_TEST(an_owner_can_do_without_inputs),
		DEVICE_TEST(a_heartbeat_may_have_any_usual_size_or_be_null),
		DEVICE_TEST(points_that_share_a_heartbeat_are_told_apart_by_their_input),
		DEVICE_TEST(headers_follow_the_configuration_and_class_0_has_no_count),
		DEVICE_TEST(a_variable_size_may_stop_short_of_the_assembly),
		DEVICE_TEST(a_large_open_fills_a_frame_and_no_more),
		DEVICE_TEST(inputs_go_to_the_asked_port_but_only_of_the_asking_host),
		DEVICE_TEST(a_stream_follows_its_next_hop_and_keeps_the_last_known),
		DEVICE_TEST(the_inhibit_time_comes_from_the_path_or_the_rpi),
		DEVICE_TEST(each_multiplier_gives_its_timeout),
		DEVICE_TEST(after_a_timeout_the_scanner_can_come_back),
		DEVICE_TEST(a_scanner_that_never_sends_is_pointed_to_its_firewall),
		DEVICE_TEST(io_outlives_its_session_and_only_its_host_may_close_it),
		DEVICE_TEST(a_message_can_set_an_output_only_while_nobody_owns_it),
		DEVICE_TEST(a_silent_application_shows_in_the_status_word),
		DEVICE_TEST(a_silent_application_can_close_its_connections),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
