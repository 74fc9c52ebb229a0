/* Seeded damage to good requests: whatever comes in, what goes out is well formed. */
#include "scanner.h"

enum {
	ROUNDS = 15000,
	ROUNDS_PER_DEVICE = 500,
	ROUNDS_PER_CONNECTION = 20
};

static struct reader roll_request(struct dice *dice)
{
	static const char *const requests[] = {
		"0E08 3404 FEFF 2B00 0700 8201 2001 2401 3007",
		"0102 2002 2400",
		"0302 2004 246E 0300 0300 0400 0300",
		"0402 2004 2496 0200 0400 0400 0300 01020304",
		"1003 2004 2497 3003 0102",
		"0A02 2002 2401 0200 0600 0E00 0E03 2004 246E 3003 0102 2006 2401",
		"5202 2006 2401 0A05 0800 0E03 2001 2401 3001 0100 0100",
		"4E02 2006 2401 0A05 0100 0100 00000000 0200 2004 2401",
	};
	unsigned choice = roll_below(dice, 2 * ARRAY_SIZE(requests));

	if (choice < ARRAY_SIZE(requests))
		return hex("%s", requests[choice]);

	struct forward_open open = choice % 4 < POINT_TYPES ? io_request(choice % 4, TYPE_MULTICAST)
							    : explicit_request();

	open.large = roll_below(dice, 2);
	open.triad = (struct triad){ roll_below(dice, 16), 1, 0 };
	if (roll_below(dice, 2))
		open.path = hex(ZERO_KEY "4301 %s 8001 3412", hex_text(open.path));
	return forward_open_message(&open);
}

static void every_request_gets_a_reply_to_its_service(void **state)
{
	struct device_rig *rig = *state;
	struct dice dice = { 13 };
	unsigned successes = 0;

	for (int round = 0; round < ROUNDS; round++) {
		struct reader request = mutate(&dice, roll_request(&dice));
		struct cip_reply reply = rig_ask(rig, rig->plc, request).reply;
		uint8_t service = read_u8(&request) & ~CIP_REPLY;

		if (service != CIP_UNCONNECTED_SEND)
			assert_int_equal(reply.service, service);
		successes += reply.result.status == CIP_OK;
		rig_run_for(rig, 100 * US);
		if (round % ROUNDS_PER_CONNECTION == 0)
			connections_close_all(rig->device);
		if (round % ROUNDS_PER_DEVICE == 0)
			rig_restart_from(rig, NULL, NULL);
	}
	assert_in_range(successes, ROUNDS / 20, ROUNDS / 2);
}

static void every_connected_reply_fits_its_connection(void **state)
{
	struct device_rig *rig = *state;
	struct dice dice = { 14 };

	for (int round = 0; round < ROUNDS / ROUNDS_PER_CONNECTION / 4; round++) {
		struct forward_open open = explicit_request();

		open.large = true;
		open.input.size = 6 + roll_below(&dice, round % 2 ? 30 : 3000);

		struct opened opened = scanner_open(rig, rig->plc, open);

		for (int count = 0; count < ROUNDS_PER_CONNECTION; count++) {
			struct reader request = mutate(&dice, roll_request(&dice));
			struct answer answer =
				answer_of(scanner_send_connected(rig, &opened, count, request));

			assert_true(IO_COUNT_SIZE + answer.items.data.left <= open.input.size);
		}
		scanner_close(rig, &opened);
	}
}

static void a_damaged_stream_yields_only_whole_replies(void **state)
{
	struct device_rig *rig = *state;
	struct dice dice = { 15 };
	unsigned served = 0, refused = 0;

	for (int round = 0; round < ROUNDS / 3; round++) {
		struct session *session = rig_register(rig, HMI);
		struct cpf_message message = {
			.sockaddrs.input = { round % 2, true, { HMI, 4000 } },
			.data = roll_request(&dice)
		};
		struct reader stream = mutate(&dice, send_data_message(session, &message));
		struct reader replies = rig_receive(rig, session, &stream);

		while (replies.left) {
			struct encap_reply reply = { .present = true };

			assert_true(encap_header_read(&replies, &reply.header));
			reply.data = read_part(&replies, reply.header.length);
			assert_that(!replies.failed, "a reply is cut short");
			if (reply.header.status != ENCAP_OK) {
				refused++;
			} else if (reply.header.command == ENCAP_SEND_RR_DATA) {
				answer_of(reply);
				served++;
			}
		}
		session_close(rig->device, session);
		connections_close_all(rig->device);
		rig_run_for(rig, 0);
	}
	assert_true(served > ROUNDS / 30 && refused > ROUNDS / 30);
	assert_int_equal(rig->device->sessions.registered, 1);
}

static void damaged_packets_never_end_a_connection_that_is_fed(void **state)
{
	struct device_rig *rig = *state;
	struct opened owner = scanner_open(rig, rig->plc, io_request(POINT_OWNER, TYPE_UNICAST));
	struct dice dice = { 16 };

	for (int round = 0; round < ROUNDS / 3; round++) {
		scanner_feed(rig, &owner);
		mock_port_deliver(
			rig->port, HMI,
			mutate(&dice, rig->port->inbox[rig->port->inbox_count - 1].payload));
		rig_run_for(rig, MS);
	}
	assert_true(is_open(rig, &owner));
	assert_int_equal(rt_totals(rig->rt).rejected, ROUNDS / 3);
	assert_int_equal(rt_totals(rig->rt).received, ROUNDS / 3);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		DEVICE_TEST(every_request_gets_a_reply_to_its_service),
		DEVICE_TEST(every_connected_reply_fits_its_connection),
		DEVICE_TEST(a_damaged_stream_yields_only_whole_replies),
		DEVICE_TEST(damaged_packets_never_end_a_connection_that_is_fed),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
