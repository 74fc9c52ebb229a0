/* The commands on port 44818, their statuses, and the framing of the TCP stream. */
#include "scanner.h"

#define PREFIX "00000000 0000"
#define GET_VENDOR_ITEMS "0200 0000 0000 B200 0800 0E03 2001 2401 3001"

static struct encap_reply command(struct device_rig *rig, struct session *session, uint16_t code,
				  const char *data)
{
	struct encap_header header = { .command = code, .session = session->handle, .context = 7 };

	return rig_send(rig, session, encap_message(header, hex("%s", data)));
}

static struct reader datagram_reply(struct device_rig *rig, struct reader datagram,
				    int64_t *delay_ns)
{
	struct writer reply = new_writer(SESSION_MAX_MESSAGE_SIZE);

	*delay_ns = datagram_receive(rig->device, datagram, &reply);
	return reader_of_written(&reply);
}

static void the_lists_are_the_same_on_udp_and_on_tcp_without_a_session(void **state)
{
	static const struct {
		uint16_t command;
		const char *data;
	} lists[] = {
		{ ENCAP_LIST_IDENTITY, "0100 0C00 2600 0100 0002 AF12 C0A8010A 0000000000000000"
				       "FEFF 2B00 0700 0203 3000 44332211 04 44656D6F 03" },
		{ ENCAP_LIST_SERVICES,
		  "0100 0001 1400 0100 2001 436F6D6D756E69636174696F6E73 0000" },
		{ ENCAP_LIST_INTERFACES, "0000" },
	};
	struct device_rig *rig = *state;
	struct session *session = rig_connect(rig, HMI);
	int64_t delay_ns;

	FOR_EACH(list, lists) {
		struct encap_header header = { .command = list->command, .context = 1000 };
		struct reader request = encap_message(header, hex("%s", ""));
		struct reader expected = encap_message(header, hex("%s", list->data));

		assert_same_bytes(datagram_reply(rig, request, &delay_ns), expected);
		assert_int_equal(delay_ns, list->command == ENCAP_LIST_IDENTITY ? SECONDS : 0);
		assert_same_bytes(rig_receive(rig, session, &request), expected);
	}
}

static void the_broadcast_delay_is_held_within_its_range(void **state)
{
	static const int64_t limits_ms[][2] = {
		{ 0, 2000 }, { 1, 500 }, { 501, 501 }, { 2001, 2000 }, { 0x10000 + 600, 600 }
	};
	int64_t delay_ns;

	FOR_EACH(limit, limits_ms) {
		struct encap_header header = { ENCAP_LIST_IDENTITY, .context = (*limit)[0] };

		datagram_reply(*state, encap_message(header, hex("%s", "")), &delay_ns);
		assert_int_equal(delay_ns, (*limit)[1] * MS);
	}
}

static void other_datagrams_get_no_reply(void **state)
{
	static const char *const datagrams[] = {
		"6300 0000 00000000 00000000 0000000000000000 000000",
		"6300 0200 00000000 00000000 0000000000000000 00000000 0000",
		"6300 0000 00000000 01000000 0000000000000000 00000000",
		"6300 0000 00000000 00000000 0000000000000000 01000000",
		"6500 0400 00000000 00000000 0000000000000000 00000000 01000000",
		"6600 0000 00000000 00000000 0000000000000000 00000000",
		"6F00 0000 00000000 00000000 0000000000000000 00000000",
		"C800 0000 00000000 00000000 0000000000000000 00000000",
	};
	int64_t delay_ns;

	FOR_EACH(datagram, datagrams)
		assert_bytes(datagram_reply(*state, hex("%s", *datagram), &delay_ns), "");
}

static void a_failed_registration_keeps_its_data_and_makes_no_session(void **state)
{
	static const struct {
		const char *data;
		enum encap_status status;
	} cases[] = {
		{ "0200 0000", ENCAP_BAD_VERSION },
		{ "0100 0100", ENCAP_BAD_VERSION },
		{ "0100", ENCAP_BAD_LENGTH },
		{ "0100 0000 00", ENCAP_BAD_LENGTH },
	};
	struct device_rig *rig = *state;
	struct session *session = rig_connect(rig, HMI);

	FOR_EACH(row, cases) {
		struct encap_reply reply = command(rig, session, ENCAP_REGISTER_SESSION, row->data);

		assert_int_equal(reply.header.status, row->status);
		assert_int_equal(reply.header.session, 0);
		assert_bytes(reply.data, "0100 0000");
	}
	assert_int_equal(
		command(rig, session, ENCAP_SEND_RR_DATA, PREFIX GET_VENDOR_ITEMS).header.status,
		ENCAP_BAD_SESSION);
}

static void a_second_registration_leaves_the_first_alive(void **state)
{
	struct device_rig *rig = *state;
	uint32_t handle = rig->plc->handle;
	struct encap_reply reply = command(rig, rig->plc, ENCAP_REGISTER_SESSION, "0100 0000");

	assert_int_equal(reply.header.status, ENCAP_BAD_COMMAND);
	assert_int_equal(reply.header.session, handle);
	assert_bytes(command(rig, rig->plc, ENCAP_SEND_RR_DATA, PREFIX GET_VENDOR_ITEMS).data,
		     PREFIX "0200 0000 0000 B200 0600 8E000000 FEFF");
}

static void a_handle_is_good_only_on_its_own_tcp_connection(void **state)
{
	static const uint16_t commands[] = { ENCAP_SEND_RR_DATA, ENCAP_SEND_UNIT_DATA };
	struct device_rig *rig = *state;
	struct session *other = rig_register(rig, PLC);

	FOR_EACH(code, commands) {
		struct encap_header header = { *code, .session = rig->plc->handle };
		struct encap_reply reply =
			rig_send(rig, other, encap_message(header, hex(PREFIX GET_VENDOR_ITEMS)));

		assert_int_equal(reply.header.status, ENCAP_BAD_SESSION);
		assert_bytes(reply.data, "");
	}
}

static void faults_get_a_bare_header_and_the_connection_stays(void **state)
{
	static const struct {
		uint16_t command;
		const char *data;
		enum encap_status status;
	} cases[] = {
		{ 0xc8, "0102", ENCAP_BAD_COMMAND },
		{ ENCAP_SEND_RR_DATA, PREFIX "02", ENCAP_BAD_LENGTH },
		{ ENCAP_SEND_UNIT_DATA, "", ENCAP_BAD_LENGTH },
		{ ENCAP_SEND_RR_DATA, "01000000 0000" GET_VENDOR_ITEMS, ENCAP_MALFORMED },
		{ ENCAP_SEND_RR_DATA, PREFIX "0000", ENCAP_MALFORMED },
		{ ENCAP_SEND_RR_DATA, PREFIX "0200 0000 0000 B200 0900 0E00", ENCAP_MALFORMED },
		{ ENCAP_SEND_RR_DATA, PREFIX "0200 A100 0400 01000000 B100 0200 0000",
		  ENCAP_MALFORMED },
	};
	struct device_rig *rig = *state;

	FOR_EACH(row, cases) {
		struct encap_reply reply = command(rig, rig->plc, row->command, row->data);

		assert_int_equal(reply.header.status, row->status);
		assert_bytes(reply.data, "");
		assert_false(session_is_over(rig->device, rig->plc, rig->now));
	}
}

static void some_messages_are_consumed_in_silence(void **state)
{
	struct device_rig *rig = *state;
	const struct encap_header headers[] = {
		{ .command = ENCAP_NOP },
		{ ENCAP_SEND_RR_DATA, .session = rig->plc->handle, .options = 1 },
		{ ENCAP_SEND_RR_DATA, .session = rig->plc->handle, .status = 1 },
		{ ENCAP_SEND_UNIT_DATA, .session = rig->plc->handle },
	};

	FOR_EACH(header, headers) {
		assert_false(rig_send(rig, rig->plc,
				      encap_message(*header, hex(PREFIX GET_VENDOR_ITEMS)))
				     .present);
		assert_false(session_is_over(rig->device, rig->plc, rig->now));
	}
}

static void unregistering_ends_this_connection_whatever_its_header_holds(void **state)
{
	struct device_rig *rig = *state;
	struct session *other = rig_register(rig, HMI);
	struct encap_header header = { ENCAP_UNREGISTER_SESSION, .session = rig->plc->handle,
				       .status = 1, .options = 1 };

	assert_false(rig_send(rig, other, encap_message(header, hex("%s", ""))).present);
	assert_true(session_is_over(rig->device, other, rig->now));
	assert_false(session_is_over(rig->device, rig->plc, rig->now));
}

static void append_message(struct writer *stream, struct encap_header header, struct reader data)
{
	struct reader message = encap_message(header, data);

	write_bytes(stream, message.next, message.left);
}

static void the_replies_are_the_same_however_the_stream_is_cut(void **state)
{
	struct device_rig *rig = *state;
	struct encap_header send = { ENCAP_SEND_RR_DATA, .session = rig->plc->handle };
	struct writer stream = new_writer(16384), expected = new_writer(256);
	struct dice dice = { 12 };

	for (int i = 0; i < 2; i++) {
		struct encap_header too_long = send;

		too_long.status = ENCAP_BAD_LENGTH;
		append_message(&stream, send, roll_bytes(&dice, SESSION_MAX_MESSAGE_SIZE));
		append_message(&expected, too_long, hex("%s", ""));
		append_message(&stream, (struct encap_header){ 0 }, roll_bytes(&dice, 5));
		append_message(&stream, send, hex(PREFIX GET_VENDOR_ITEMS));
		append_message(&expected, send,
			       hex(PREFIX "0200 0000 0000 B200 0600 8E000000 FEFF"));
	}
	for (size_t longest = 1; longest < 2 * stream.length; longest += longest / 2 + 1) {
		struct reader unsent = reader_of_written(&stream),
			      pending = reader_over(stream.start, 0);
		struct writer replies = new_writer(expected.length);

		while (unsent.left) {
			size_t piece = 1 + roll_below(&dice, longest);

			pending.left += read_part(&unsent, MIN(piece, unsent.left)).left;

			struct reader written = rig_receive(rig, rig->plc, &pending);

			write_bytes(&replies, written.next, written.left);
		}
		assert_int_equal(pending.left, 0);
		assert_same_bytes(reader_of_written(&replies), reader_of_written(&expected));
	}
}

static void requests_wait_while_there_is_no_room_for_a_reply(void **state)
{
	struct device_rig *rig = *state;
	struct writer stream = new_writer(2 * ENCAP_HEADER_SIZE);
	struct writer replies = new_writer(SESSION_MAX_MESSAGE_SIZE);

	for (int i = 0; i < 2; i++)
		encap_header_write(&stream,
				   &(struct encap_header){ .command = ENCAP_LIST_INTERFACES });

	struct reader pending = reader_of_written(&stream);

	session_receive(rig->device, rig->plc, &pending, &replies, rig->now);
	assert_int_equal(replies.length, ENCAP_HEADER_SIZE + 2);
	assert_int_equal(pending.left, ENCAP_HEADER_SIZE);
}

static void an_impossible_length_ends_the_connection(void **state)
{
	struct device_rig *rig = *state;
	struct reader stream = hex("0000 E8FF 00000000 00000000 0000000000000000 00000000");

	assert_bytes(rig_receive(rig, rig->plc, &stream), "");
	assert_true(session_is_over(rig->device, rig->plc, rig->now));
}

static void only_a_whole_message_restarts_the_inactivity_timer(void **state)
{
	struct device_rig *rig = *state;
	struct session *unregistered = rig_connect(rig, HMI);
	struct reader fragment = hex("0000");

	rig->now += 100 * SECONDS;
	command(rig, rig->plc, ENCAP_NOP, "");
	rig_receive(rig, unregistered, &fragment);
	assert_false(session_is_over(rig->device, unregistered, START_NS + 120 * SECONDS - 1));
	assert_true(session_is_over(rig->device, unregistered, START_NS + 120 * SECONDS));
	assert_false(session_is_over(rig->device, rig->plc, START_NS + 220 * SECONDS - 1));
}

static void a_new_inactivity_timeout_applies_at_once(void **state)
{
	struct device_rig *rig = *state;

	assert_answer(rig, "1003 20F5 2401 300D 110E", "90 00 09 00");
	assert_answer(rig, "1003 20F5 2401 300D 0200", "90 00 00 00");
	assert_true(session_is_over(rig->device, rig->plc, rig->now + 2 * SECONDS));
	assert_answer(rig, "1003 20F5 2401 300D 0000", "90 00 00 00");
	assert_false(session_is_over(rig->device, rig->plc, rig->now + 86400 * SECONDS));
}

static void past_the_session_limit_a_client_is_told_why(void **state)
{
	struct device_rig *rig = *state;

	rig_restart(rig, "limits.sessions=1");

	struct session *late = rig_connect(rig, HMI);

	assert_int_equal(command(rig, late, ENCAP_REGISTER_SESSION, "0100 0000").header.status,
			 ENCAP_NO_MEMORY);
	assert_contains(rig_last_incident(rig), "limits.sessions");
	session_close(rig->device, rig->plc);
	assert_int_equal(command(rig, late, ENCAP_REGISTER_SESSION, "0100 0000").header.status,
			 ENCAP_OK);
}

static void the_longest_silent_unregistered_connection_gives_way(void **state)
{
	struct device_rig *rig = *state;
	struct session *spares[SESSION_SPARES];

	rig_restart(rig, "limits.sessions=1");
	assert_null(session_to_evict(rig->device));
	FOR_EACH(spare, spares) {
		rig->now++;
		*spare = rig_connect(rig, HMI);
	}
	assert_null(session_open(rig->device, (struct endpoint){ HMI, 1 }, rig->now));
	command(rig, spares[0], ENCAP_NOP, "");
	assert_ptr_equal(session_to_evict(rig->device), spares[1]);
}

static uint32_t try_to_register(struct device_rig *rig, uint32_t address)
{
	return command(rig, rig_connect(rig, address), ENCAP_REGISTER_SESSION, "0100 0000")
		.header.status;
}

static void readers_give_way_to_the_plc_and_the_idlest_goes_first(void **state)
{
	struct device_rig *rig = *state;
	struct session *readers[3];

	rig_restart_from(rig, "[access]\n change = 192.168.1.20\n[limits]\n sessions = 4\n", NULL);
	FOR_EACH(reader, readers) {
		rig->now++;
		*reader = rig_register(rig, HMI);
	}
	scanner_open(rig, readers[0], explicit_request());
	rig->now++;
	command(rig, readers[2], ENCAP_NOP, "");
	rig->now++;
	command(rig, readers[1], ENCAP_NOP, "");
	assert_int_equal(try_to_register(rig, HMI), ENCAP_NO_MEMORY);

	for (int i = ARRAY_SIZE(readers); i--;) {
		assert_false(session_is_over(rig->device, readers[i], rig->now));
		assert_int_equal(try_to_register(rig, PLC), ENCAP_OK);
		assert_true(session_is_over(rig->device, readers[i], rig->now));
		session_close(rig->device, readers[i]);
		assert_int_equal(rig->device->sessions.registered, 4);
	}
	assert_int_equal(try_to_register(rig, PLC), ENCAP_NO_MEMORY);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		DEVICE_TEST(the_lists_are_the_same_on_udp_and_on_tcp_without_a_session),
		DEVICE_TEST(the_broadcast_delay_is_held_within_its_range),
		DEVICE_TEST(other_datagrams_get_no_reply),
		DEVICE_TEST(a_failed_registration_keeps_its_data_and_makes_no_session),
		DEVICE_TEST(a_second_registration_leaves_the_first_alive),
		DEVICE_TEST(a_handle_is_good_only_on_its_own_tcp_connection),
		DEVICE_TEST(faults_get_a_bare_header_and_the_connection_stays),
		DEVICE_TEST(some_messages_are_consumed_in_silence),
		DEVICE_TEST(unregistering_ends_this_connection_whatever_its_header_holds),
		DEVICE_TEST(the_replies_are_the_same_however_the_stream_is_cut),
		DEVICE_TEST(requests_wait_while_there_is_no_room_for_a_reply),
		DEVICE_TEST(an_impossible_length_ends_the_connection),
		DEVICE_TEST(only_a_whole_message_restarts_the_inactivity_timer),
		DEVICE_TEST(a_new_inactivity_timeout_applies_at_once),
		DEVICE_TEST(past_the_session_limit_a_client_is_told_why),
		DEVICE_TEST(the_longest_silent_unregistered_connection_gives_way),
		DEVICE_TEST(readers_give_way_to_the_plc_and_the_idlest_goes_first),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
