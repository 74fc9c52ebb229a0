/* Connections to one input: what they share, and what the end of one means for the others. */
#include "scanner.h"

#define FIRST_GROUP 0xefc00220U /* 239.192.2.32, for 192.168.1.10/24 */

static struct opened join(struct device_rig *rig, enum point_type type,
			  enum connection_type input_type)
{
	struct opened opened =
		scanner_open(rig, rig_register(rig, HMI), io_request(type, input_type));

	scanner_feed(rig, &opened);
	rig_run_for(rig, 0);
	return opened;
}

static bool is_sent_to(struct device_rig *rig, const struct opened *opened)
{
	mock_port_forget_sent(rig->port);
	rig_run_for(rig, RPI);
	return mock_port_count_of(rig->port, opened->granted.input_id);
}

static void an_owner_and_15_listeners_share_one_stream(void **state)
{
	struct device_rig *rig = *state;
	struct opened owner = join(rig, POINT_OWNER, TYPE_MULTICAST);

	assert_int_equal(owner.sockaddrs.input.endpoint.address, FIRST_GROUP);
	assert_int_equal(owner.sockaddrs.input.endpoint.port, IO_PORT);
	for (int i = 0; i < 15; i++) {
		struct opened listener =
			scanner_open(rig, rig->plc, io_request(POINT_LISTEN_ONLY, TYPE_MULTICAST));

		assert_int_equal(listener.granted.input_id, owner.granted.input_id);
		assert_int_equal(listener.sockaddrs.input.endpoint.address, FIRST_GROUP);
		assert_int_not_equal(listener.granted.output_id, owner.granted.output_id);
	}
	rig_run_for(rig, RPI);
	assert_int_equal(rig->port->sent_count, 2);
	assert_int_equal(rig->port->sent[0].route.ttl, 1);
	assert_bytes(reader_over(rig->port->sent[0].route.next_hop_mac, MAC_SIZE), "01005E400220");
	assert_int_equal(connections_packet_rate(&rig->device->connections), 17 * 100);
}

static void each_input_has_a_group_of_its_own_and_a_port_request_is_ignored(void **state)
{
	struct device_rig *rig = *state;
	struct forward_open open = io_request(POINT_INPUT_ONLY, TYPE_MULTICAST);
	struct cpf_sockaddrs wish = { .input = { true, true, { 0xefc00909, 40000 } } };

	join(rig, POINT_OWNER, TYPE_MULTICAST);
	open.path = hex("2004 2C98 2C65");

	struct endpoint group =
		scanner_try_with(rig, rig->plc, open, wish).sockaddrs.input.endpoint;

	assert_int_equal(group.address, FIRST_GROUP + 1);
	assert_int_equal(group.port, IO_PORT);
}

static void a_later_open_in_the_same_message_cannot_take_the_place_of_a_group(void **state)
{
	struct device_rig *rig = *state;
	struct opened first = { .asked = io_request(POINT_OWNER, TYPE_MULTICAST) };
	struct opened second = { .asked = io_request(POINT_INPUT_ONLY, TYPE_UNICAST) };
	struct reader part = forward_open_message(&first.asked);
	struct answer answer =
		rig_ask(rig, rig->plc,
			hex("0A02 2002 2401 0200 0600 %02zx00 %s %s", 6 + part.left, hex_text(part),
			    hex_text(forward_open_message(&second.asked))));

	assert_true(is_open(rig, &first));
	assert_int_equal(answer.items.sockaddrs.input.endpoint.address, FIRST_GROUP);
	assert_false(is_open(rig, &second));
}

static void the_block_of_groups_follows_from_the_host_number(void **state)
{
	static const struct {
		struct subnet address;
		uint32_t first;
	} cases[] = { { { 0x0a000001, 8 }, 0xefc00100 },
		      { { 0x0a000400, 8 }, 0xefc080e0 },
		      { { 0x0a000401, 8 }, 0xefc00100 },
		      { { 0x0a0000c2, 26 }, 0xefc00120 } };
	struct device_rig *rig = *state;

	FOR_EACH(row, cases)
		assert_int_equal(settings_multicast_block(&rig->device->active, row->address).first,
				 row->first);
}

static void a_joiner_must_match_the_running_stream(void **state)
{
	struct device_rig *rig = *state;
	struct forward_open running = io_request(POINT_OWNER, TYPE_MULTICAST);
	struct forward_open matching = io_request(POINT_INPUT_ONLY, TYPE_MULTICAST), open;

	running.trigger = matching.trigger = TRIGGER_CHANGE_OF_STATE;
	running.input.variable = matching.input.variable = true;
	scanner_open(rig, rig->plc, running);

	open = matching;
	open.input.rpi_us = 20000;

	struct cip_result result = scanner_try(rig, rig->plc, open).result;
	struct rpi_proposal output, input;

	assert_int_equal(result.extended[0], CM_RPI_UNACCEPTABLE);
	assert_true(rpi_proposals_get(&result, &output, &input));
	assert_int_equal(output.advice, RPI_FINE);
	assert_int_equal(input.advice, RPI_REQUIRED);
	assert_int_equal(input.rpi_us, 10000);

	open = matching;
	open.input.size--;
	assert_refused(rig, open, CM_SHARED_SIZE);
	open = matching;
	open.input.variable = false;
	assert_refused(rig, open, CM_SHARED_SIZE_TYPE);
	open = matching;
	open.input.priority = PRIORITY_LOW;
	assert_refused(rig, open, CM_SHARED_PRIORITY);
	open = matching;
	open.transport_class = open.output.size = 0;
	open.input.size -= IO_COUNT_SIZE;
	assert_refused(rig, open, CM_SHARED_CLASS);
	open = matching;
	open.trigger = TRIGGER_CYCLIC;
	assert_refused(rig, open, CM_SHARED_TRIGGER);
	open = matching;
	open.path = hex("4301" MONITOR_PATH);
	assert_refused(rig, open, CM_SHARED_INHIBIT);
	scanner_open(rig, rig->plc, matching);
}

static void another_subnet_gets_multicast_only_with_a_higher_ttl(void **state)
{
	struct device_rig *rig = *state;
	struct forward_open open = io_request(POINT_OWNER, TYPE_MULTICAST);

	assert_int_equal(scanner_try(rig, rig_register(rig, FAR_AWAY), open).result.extended[0],
			 CM_MULTICAST_OFF_SUBNET);
	rig_restart(rig, "network.multicast_ttl=4");
	scanner_open(rig, rig_register(rig, FAR_AWAY), open);
	assert_int_equal(rig->port->sent[0].route.ttl, 4);
}

static void a_stream_is_handed_over_without_a_break(void **state)
{
	struct device_rig *rig = *state;
	struct opened owner = join(rig, POINT_OWNER, TYPE_MULTICAST);
	struct opened silent = join(rig, POINT_INPUT_ONLY, TYPE_MULTICAST);
	struct opened monitor = join(rig, POINT_INPUT_ONLY, TYPE_MULTICAST);
	struct opened listener = join(rig, POINT_LISTEN_ONLY, TYPE_MULTICAST);

	rig_run_for(rig, RPI / 3);
	scanner_close(rig, &owner);
	scanner_keep_alive(rig, 10 * RPI, &monitor, &listener);
	assert_false(is_open(rig, &silent));
	assert_true(is_open(rig, &listener));
	assert_int_equal(mock_port_count_of(rig->port, owner.granted.input_id), 11);
	for (size_t i = 0; i < rig->port->sent_count; i++) {
		assert_int_equal(mock_port_packet(rig->port, i, (struct io_format){ 0 }).sequence,
				 i + 1);
		assert_int_equal(rig->port->sent[i].time_ns, START_NS + i * RPI);
	}
}

static void listeners_go_with_the_last_connection_they_depend_on(void **state)
{
	struct device_rig *rig = *state;
	struct opened owner = join(rig, POINT_OWNER, TYPE_UNICAST);
	struct opened monitor = join(rig, POINT_INPUT_ONLY, TYPE_UNICAST);
	struct opened multicast = join(rig, POINT_LISTEN_ONLY, TYPE_MULTICAST);
	struct opened unicast = join(rig, POINT_LISTEN_ONLY, TYPE_UNICAST);

	scanner_keep_alive(rig, TIMEOUT, &monitor, &multicast, &unicast);
	assert_false(is_open(rig, &owner));
	assert_true(is_sent_to(rig, &multicast));
	scanner_close(rig, &monitor);
	assert_int_equal(connections_open(&rig->device->connections), 0);
	assert_int_equal(rt_next_deadline(rig->rt), TIME_NEVER);
}

static void a_stream_of_listeners_stops_with_its_last(void **state)
{
	struct device_rig *rig = *state;
	struct opened owner = join(rig, POINT_OWNER, TYPE_UNICAST);
	struct opened listener = join(rig, POINT_LISTEN_ONLY, TYPE_MULTICAST);

	scanner_keep_alive(rig, TIMEOUT, &owner);
	assert_false(is_sent_to(rig, &listener));
	assert_true(is_sent_to(rig, &owner));
}

static void an_owners_timeout_silences_its_multicast_and_nothing_else(void **state)
{
	struct device_rig *rig = *state;
	struct opened monitor = join(rig, POINT_INPUT_ONLY, TYPE_MULTICAST);
	struct opened owner = join(rig, POINT_OWNER, TYPE_MULTICAST);
	struct opened listener = join(rig, POINT_LISTEN_ONLY, TYPE_MULTICAST);
	struct opened unicast = join(rig, POINT_INPUT_ONLY, TYPE_UNICAST);

	scanner_keep_alive(rig, TIMEOUT, &monitor, &listener, &unicast);
	assert_false(is_open(rig, &monitor) || is_open(rig, &listener));
	assert_false(is_sent_to(rig, &owner));
	assert_true(is_sent_to(rig, &unicast));
}

static void two_owners_of_one_input_are_independent(void **state)
{
	struct device_rig *rig = *state;
	struct opened first = join(rig, POINT_OWNER, TYPE_MULTICAST);
	struct forward_open open = io_request(POINT_OWNER, TYPE_MULTICAST);

	open.path = hex(SECOND_OWNER_PATH);

	struct opened second = scanner_open(rig, rig->plc, open);

	scanner_keep_alive(rig, TIMEOUT, &second);
	assert_false(is_sent_to(rig, &first));
	assert_true(is_sent_to(rig, &second));
	assert_int_equal(application_read(rig->application, 160, rig->now).status.state, ENIPD_RUN);
}

static void a_timeout_that_crosses_a_close_leaves_nobody_on_a_dead_stream(void **state)
{
	struct device_rig *rig = *state;
	struct opened owner = join(rig, POINT_OWNER, TYPE_MULTICAST);
	struct opened monitor =
		scanner_open(rig, rig->plc, io_request(POINT_INPUT_ONLY, TYPE_MULTICAST));

	rig_ask(rig, owner.session, forward_close_message(owner.asked.triad));
	engine_catch_up(rig->rt, rig->now += TIMEOUT);
	rig_run_for(rig, 0);
	assert_false(is_open(rig, &monitor));
}

static void a_timeout_that_crosses_a_close_spares_the_successor(void **state)
{
	struct device_rig *rig = *state;
	struct opened owner = join(rig, POINT_OWNER, TYPE_MULTICAST);

	rig_ask(rig, owner.session, forward_close_message(owner.asked.triad));

	struct opened successor =
		scanner_try(rig, rig->plc, io_request(POINT_OWNER, TYPE_MULTICAST));

	engine_catch_up(rig->rt, rig->now += TIMEOUT);
	assert_true(is_sent_to(rig, &successor));
	assert_true(is_open(rig, &successor));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		DEVICE_TEST(an_owner_and_15_listeners_share_one_stream),
		DEVICE_TEST(each_input_has_a_group_of_its_own_and_a_port_request_is_ignored),
		DEVICE_TEST(a_later_open_in_the_same_message_cannot_take_the_place_of_a_group),
		DEVICE_TEST(the_block_of_groups_follows_from_the_host_number),
		DEVICE_TEST(a_joiner_must_match_the_running_stream),
		DEVICE_TEST(another_subnet_gets_multicast_only_with_a_higher_ttl),
		DEVICE_TEST(a_stream_is_handed_over_without_a_break),
		DEVICE_TEST(listeners_go_with_the_last_connection_they_depend_on),
		DEVICE_TEST(a_stream_of_listeners_stops_with_its_last),
		DEVICE_TEST(an_owners_timeout_silences_its_multicast_and_nothing_else),
		DEVICE_TEST(two_owners_of_one_input_are_independent),
		DEVICE_TEST(a_timeout_that_crosses_a_close_leaves_nobody_on_a_dead_stream),
		DEVICE_TEST(a_timeout_that_crosses_a_close_spares_the_successor),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
