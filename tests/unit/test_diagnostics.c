/* The Message Router's traffic counters, and the diagnostic classes. */
#include "scanner.h"

#define INTERFACE "2100 5003 2401"
#define FIRST_IO "2100 5203 2401"
#define LISTS "2100 5403"
#define CREATE "0803" LISTS "2400"
#define GET_VENDOR "0E03 2001 2401 3001"

static struct reader value_of(struct device_rig *rig, const char *request)
{
	struct cip_reply reply = rig_ask(rig, rig->plc, hex("%s", request)).reply;

	assert_int_equal(reply.result.status, CIP_OK);
	return reply.data;
}

/* That also ends the session of the connection. */
static void time_out(struct device_rig *rig)
{
	rig_run_for(rig, 2 * TIMEOUT);
	session_close(rig->device, rig->plc);
	rig->plc = rig_register(rig, PLC);
}

/* All twenty by one request, which counts as received and not yet as sent. */
static void read_traffic(struct device_rig *rig, uint16_t counts[120])
{
	struct writer w = new_writer(64);

	cip_request_begin(&w, CIP_GET_ATTRIBUTE_LIST, &(struct cip_path){ 2, .instance = 1 });
	write_le16(&w, 20);
	for (int id = 100; id < 120; id++)
		write_le16(&w, id);

	struct reader list = rig_ask(rig, rig->plc, reader_of_written(&w)).reply.data;

	assert_int_equal(read_le16(&list), 20);
	for (int id = 100; id < 120; id++) {
		assert_int_equal(read_le32(&list), id);
		counts[id] = read_le16(&list);
	}
}

static void traffic_is_counted_by_kind_and_by_second(void **state)
{
	static const char *const requests[] = { GET_VENDOR, "0E03 2001 2401 3063",
						"0E03 2063 2401 3001", "1003 20F5 2401 300D 00" };
	struct device_rig *rig = *state;
	struct opened explicit = scanner_open(rig, rig->plc, explicit_request());
	struct opened owner = scanner_open(rig, rig->plc, io_request(POINT_OWNER, TYPE_UNICAST));
	uint16_t counts[120];

	FOR_EACH(request, requests) {
		rig_ask(rig, rig->plc, hex("%s", *request));
		scanner_send_connected(rig, &explicit, request - requests, hex("%s", *request));
	}
	scanner_keep_alive(rig, 20 * RPI, &owner);
	scanner_close(rig, &owner);
	read_traffic(rig, counts);
	assert_int_equal(counts[106] + counts[107], 0);

	rig_run_for(rig, SECONDS);
	read_traffic(rig, counts);

	uint16_t in = owner.sequence, out = counts[109];
	uint16_t rates[] = { in, out, 4, 4, 8, 8, in + 12, out + 12 };
	uint16_t totals[] = { in, out, 4, 2, 1, 4, 9, 2, 1, 8, in + 13, out + 12 };

	assert_in_range(out, 20, 21);
	assert_memory_equal(&counts[100], rates, sizeof(rates));
	assert_memory_equal(&counts[108], totals, sizeof(totals));

	rig_run_for(rig, 2 * SECONDS);
	read_traffic(rig, counts);
	assert_int_equal(counts[106] + counts[107], 0);
}

static void a_rate_saturates_and_a_total_wraps(void **state)
{
	struct device_rig *rig = *state;

	rig_restart(rig, "attribute 2.1.103.size=4");
	rig->device->traffic.messages[TRAFFIC_CONNECTED] =
		(struct traffic_counts){ .received = 0x10005, .sent = 0x10005 };
	rig_run_for(rig, SECONDS + DEVICE_TICK_NS);
	assert_int_equal(rig_get(rig, 2, 1, 102), 0xffff);
	assert_int_equal(rig_get(rig, 2, 1, 103), 0x10005);
	assert_int_equal(rig_get(rig, 2, 1, 110), 5);
}

static void the_interface_counts_connections_and_clears_only_traffic(void **state)
{
	struct device_rig *rig = *state;
	struct opened explicit = scanner_open(rig, rig->plc, explicit_request());
	struct opened owner = scanner_open(rig, rig->plc, io_request(POINT_OWNER, TYPE_UNICAST));

	session_close(rig->device, rig_register(rig, HMI));
	scanner_send_connected(rig, &explicit, 1, hex(GET_VENDOR));
	assert_refused(rig, io_request(POINT_OWNER, TYPE_UNICAST), CM_OWNERSHIP_CONFLICT);
	scanner_close(rig, &explicit);
	scanner_feed(rig, &owner);
	time_out(rig);

	assert_bytes(value_of(rig, "0E04" INTERFACE "3002"),
		     "0100 0000 0100 0000 0100 0100 0200 0100");
	assert_bytes(value_of(rig, "4C04" INTERFACE "3004"), "01000000 01000000 05000000 06000000");
	assert_bytes(value_of(rig, "0E04" INTERFACE "3004"), "00000000 00000000 01000000 01000000");

	struct reader io = value_of(rig, "4C04" INTERFACE "3003");

	assert_in_range(read_le32(&io), 4, 5);
	assert_bytes(io, "01000000 0000 0000");
	assert_bytes(value_of(rig, "0E04" INTERFACE "3003"), "00000000 00000000 0000 0000");
	assert_answer(rig, "4C04" INTERFACE "3002", "CC 00 08 00");
	assert_answer(rig, "4C04" INTERFACE "3005", "CC 00 14 00");
	assert_int_not_equal(rig_get(rig, 2, 1, 109), 0);
}

static void an_io_connection_can_be_read_after_its_timeout(void **state)
{
	struct device_rig *rig = *state;

	assert_answer(rig, "0103" FIRST_IO, "81 00 05 00");

	struct opened owner = scanner_open(rig, rig->plc, io_request(POINT_OWNER, TYPE_MULTICAST));

	scanner_feed(rig, &owner);
	rig_run_for(rig, MS);

	struct reader ids = value_of(rig, "0E04" FIRST_IO "3002");
	struct reader live = value_of(rig, "0E04" FIRST_IO "3001");

	assert_int_equal(read_le32(&ids), owner.granted.input_id);
	assert_int_equal(read_le32(&ids), owner.granted.output_id);
	assert_bytes(ids, "10270000 10270000 10270000 10270000 06280000 0A480000"
			  "0A01A8C0 AE08 1401A8C0 AE08 2002C0EF 00000000 0100");
	read_le32(&live);
	assert_bytes(live, "01000000 0000 0000 0000 0000 0300 0000 0000 0000 0000");

	time_out(rig);

	struct reader ended = value_of(rig, "4C04" FIRST_IO "3001");

	assert_in_range(read_le32(&ended), 4, 5);
	assert_bytes(ended, "01000000 0000 0000 0100 0000 0400 0100 0302 0100 0200");
	assert_bytes(value_of(rig, "0E04" FIRST_IO "3001"),
		     "00000000 00000000 0000 0000 0000 0000 0400 0000 0000 0100 0200");
}

static void every_open_connection_has_an_instance_whatever_came_before(void **state)
{
	struct device_rig *rig = *state;

	for (int i = 0; i < 40; i++) {
		struct opened explicit = scanner_open(rig, rig->plc, explicit_request());
		struct opened owner =
			scanner_open(rig, rig->plc, io_request(POINT_OWNER, TYPE_UNICAST));
		struct reader ids = value_of(rig, "0E04" FIRST_IO "3002");

		assert_int_equal(read_le32(&ids), owner.granted.input_id);
		assert_int_equal(rig_get(rig, 0x353, 1, 1), explicit.granted.output_id);
		scanner_close(rig, &explicit);
		scanner_close(rig, &owner);
		assert_int_equal(rig_get(rig, 0x353, 0, 2), 0);
	}
}

static void a_list_is_a_snapshot_of_the_explicit_connections(void **state)
{
	struct device_rig *rig = *state;
	struct opened explicit = scanner_open(rig, rig->plc, explicit_request());

	scanner_send_connected(rig, &explicit, 1, hex(GET_VENDOR));

	const struct reader record = value_of(rig, "0103 2100 5303 2401");
	struct reader rest = record;

	assert_int_equal(read_le32(&rest), explicit.granted.output_id);
	assert_bytes(read_part(&rest, 6), "1401A8C0 50C3");
	assert_int_equal(read_le32(&rest), explicit.granted.input_id);
	assert_bytes(rest, "0A01A8C0 12AF 01000000 01000000");

	assert_answer(rig, CREATE, "88000000 0100");
	scanner_close(rig, &explicit);
	assert_same_bytes(value_of(rig, "0E04" LISTS "2401 3002"), record);
	assert_answer(rig, CREATE, "88000000 0200");
	assert_answer(rig, "0103" LISTS "2402", "81000000 0000");
	assert_answer(rig, "4B03" LISTS "2402 0000 0500", "CB000000 0000");
	assert_answer(rig, CREATE, "88 00 02 00");
	assert_answer(rig, "0903" LISTS "2401", "89 00 00 00");
	assert_answer(rig, "0903" LISTS "2401", "89 00 05 00");
}

static void a_list_is_read_in_parts_and_ends_with_its_session(void **state)
{
	struct device_rig *rig = *state;
	struct session *hmi = rig_register(rig, HMI);

	for (int i = 0; i < 3; i++)
		scanner_open(rig, rig->plc, explicit_request());
	assert_bytes(rig_ask(rig, hmi, hex(CREATE)).reply.data, "0100");

	struct reader part = value_of(rig, "4B03" LISTS "2401 0200 0500");

	assert_int_equal(read_le16(&part), 1);
	assert_same_bytes(part, value_of(rig, "0103 2100 5303 2403"));
	assert_answer(rig, "4B03" LISTS "2401 0400 0100", "CB 00 20 00");
	session_close(rig->device, hmi);
	assert_answer(rig, "0103" LISTS "2401", "81 00 05 00");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		DEVICE_TEST(traffic_is_counted_by_kind_and_by_second),
		DEVICE_TEST(a_rate_saturates_and_a_total_wraps),
		DEVICE_TEST(the_interface_counts_connections_and_clears_only_traffic),
		DEVICE_TEST(an_io_connection_can_be_read_after_its_timeout),
		DEVICE_TEST(every_open_connection_has_an_instance_whatever_came_before),
		DEVICE_TEST(a_list_is_a_snapshot_of_the_explicit_connections),
		DEVICE_TEST(a_list_is_read_in_parts_and_ends_with_its_session),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
