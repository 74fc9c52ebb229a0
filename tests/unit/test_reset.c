/* What a session does between accepting a Reset or a stored Set and being done with it. */
#include "scanner.h"

#define RESET "0502 2001 2401"
#define SET_TTL "1003 20F5 2401 3008 05"
#define OWNED_AND_IDLE 0x0071

static void a_reset_waits_for_its_session_but_not_for_ever(void **state)
{
	struct device_rig *rig = *state;
	struct session *hmi = rig_register(rig, HMI);

	assert_bytes(rig_ask(rig, hmi, hex(RESET "02")).items.data, "85 00 00 00");
	assert_answer(rig, RESET, "85 00 10 00");
	assert_int_equal(rig->device->objects.reset.action, RESET_FACTORY_KEEP_NETWORK);
	assert_int_equal(scanner_try(rig, rig->plc, explicit_request()).result.status,
			 CIP_DEVICE_STATE_CONFLICT);
	assert_false(session_is_over(rig->device, hmi, rig->now + 30 * SECONDS - 1));
	assert_true(session_is_over(rig->device, hmi, rig->now + 30 * SECONDS));

	session_close(rig->device, hmi);
	assert_true(rig->device->objects.reset.accepted);
	assert_null(rig->device->objects.reset.session);
}

static void close_unheard_by_the_thread(struct device_rig *rig, const struct opened *opened)
{
	struct reader request = forward_close_message(opened->asked.triad);

	assert_int_equal(rig_ask(rig, rig->plc, request).reply.result.status, CIP_OK);
}

static void a_running_owner_refuses_it_only_until_its_close_is_answered(void **state)
{
	struct device_rig *rig = *state;
	struct opened owner = scanner_open(rig, rig->plc, io_request(POINT_OWNER, TYPE_UNICAST));
	struct opened monitor =
		scanner_open(rig, rig->plc, io_request(POINT_INPUT_ONLY, TYPE_UNICAST));

	scanner_keep_alive(rig, 3 * RPI, &owner, &monitor);
	assert_answer(rig, RESET, "85 00 10 00");
	close_unheard_by_the_thread(rig, &owner);
	assert_answer(rig, RESET, "85 00 00 00");
}

static void a_new_owner_inherits_nothing_from_the_last_in_its_place(void **state)
{
	struct device_rig *rig = *state;
	struct opened old = scanner_open(rig, rig->plc, io_request(POINT_OWNER, TYPE_UNICAST));

	scanner_keep_alive(rig, 3 * RPI, &old);
	close_unheard_by_the_thread(rig, &old);

	struct opened new = scanner_try(rig, rig->plc, io_request(POINT_OWNER, TYPE_UNICAST));
	struct connection_traffic traffic =
		connection_traffic(rig->device, connections_find(rig->device, new.asked.triad));

	assert_int_equal(traffic.sent.packets, 0);
	assert_int_equal(traffic.received.packets, 0);
	assert_int_equal(rig_get(rig, CIP_CLASS_IDENTITY, 1, 5), OWNED_AND_IDLE);
	assert_answer(rig, RESET, "85 00 00 00");
}

static void only_three_types_are_known_by_default(void **state)
{
	struct device_rig *rig = *state;

	for (int type = 3; type <= UINT8_MAX; type++)
		assert_bytes(rig_ask(rig, rig->plc, hex(RESET "%02x", type)).items.data,
			     "85002000");
	assert_false(rig->device->objects.reset.accepted);
}

static void a_repeated_class_3_request_hears_that_its_set_was_not_stored(void **state)
{
	struct device_rig *rig = *state;
	struct opened explicit = scanner_open(rig, rig->plc, explicit_request());
	struct reader stream = send_data_message(
		rig->plc, &(struct cpf_message){ .connected = true,
						 .connection_id = explicit.granted.output_id,
						 .count = 7,
						 .data = hex(SET_TTL) });
	struct writer held = new_writer(2 * SESSION_MAX_MESSAGE_SIZE);

	rig->device->stores_settings = true;
	session_receive(rig->device, rig->plc, &stream, &held, rig->now);
	assert_int_equal(rig->plc->awaited_version, 1);
	session_release_reply(rig->plc, false);
	assert_bytes(reader_over(held.start + held.length - 4, 4), "90 00 19 00");
	assert_bytes(answer_of(scanner_send_connected(rig, &explicit, 7, hex(SET_TTL))).items.data,
		     "90 00 19 00");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		DEVICE_TEST(a_reset_waits_for_its_session_but_not_for_ever),
		DEVICE_TEST(a_running_owner_refuses_it_only_until_its_close_is_answered),
		DEVICE_TEST(a_new_owner_inherits_nothing_from_the_last_in_its_place),
		DEVICE_TEST(only_three_types_are_known_by_default),
		DEVICE_TEST(a_repeated_class_3_request_hears_that_its_set_was_not_stored),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
