/* access.change: who may only read is refused every kind of change, and nothing else. */
#include "scanner.h"

static const char device[] =
	"[access]\n change = 192.168.1.20\n"
	"[assembly 100]\n direction = input\n size = 4\n"
	"[assembly 150]\n direction = output\n size = 4\n"
	"[assembly 151]\n direction = config\n size = 2\n"
	"[assembly 160]\n direction = output\n size = 4\n renumber = 160-169\n"
	"[assembly 200]\n direction = shared\n size = 2\n"
	"[signal speed]\n assembly = 150\n type = DINT\n"
	"[attribute 0x64.1.1]\n assembly = 200\n"
	"[connection owner]\n type = exclusive-owner\n input = 100\n output = 150\n config = 151\n"
	"[connection monitor]\n type = input-only\n input = 100\n heartbeat = 152\n config = 151\n"
	"[connection listener]\n type = listen-only\n input = 100\n heartbeat = 153\n config = "
	"151\n";

static const char *const changes[] = {
	"1003 2004 2496 3003 01020304",			/* outputs */
	"1003 2004 2497 3003 0102",			/* configuration */
	"0402 2004 2496 0100 0300 01020304",		/* by a list */
	"1904 2004 2496 3003 2801 01020304",		/* a member */
	"1003 2004 2400 3064 0500",			/* the Control Timeout */
	"1003 2007 2402 3004 01020304",			/* a register */
	"1003 200F 2401 3001 01020304",			/* a parameter */
	"1003 200F 2402 3001 A100",			/* an assembly's number */
	"1003 2064 2401 3001 0102",			/* a vendor attribute */
	"1003 20F5 2401 300D 3C00",			/* a stored setting */
	"1003 2048 2401 3004 01",			/* QoS */
	"4C03 20F6 2401 3004",				/* Get_and_Clear */
	"4F02 2044 2401 0000 0100 01",			/* Modbus coils */
	"5002 2044 2401 0000 0100 0102",		/* Modbus registers */
	"0502 2001 2401",				/* Reset */
	"0502 2001 2401 01",				/* to the factory's settings */
	"5202 2006 2401 0A05 0600 0502 2001 2401 0000", /* inside Unconnected_Send */
};

static struct session *start_with_reader(struct device_rig *rig)
{
	rig_restart_from(rig, device, NULL);
	return rig_register(rig, HMI);
}

static void assert_nothing_changed(struct device_rig *rig)
{
	rig_expect_assembly(rig, 150, ENIPD_NOT_CONNECTED, "00000000");
	rig_expect_assembly(rig, 151, ENIPD_NOT_CONNECTED, "0000");
	rig_expect_assembly(rig, 200, ENIPD_NOT_CONNECTED, "0000");
	assert_int_equal(rig->device->settings_version, 0);
	assert_false(rig->device->objects.reset.accepted);
	assert_contains(rig_last_incident(rig), "access.change");
}

static void assert_status(struct cip_reply reply, enum cip_status expected, const char *request)
{
	assert_that(reply.result.status == expected, "%s: status 0x%02x, not 0x%02x", request,
		    reply.result.status, expected);
}

static void each_change_is_refused_to_a_reader_and_granted_to_the_plc(void **state)
{
	struct device_rig *rig = *state;

	FOR_EACH(change, changes) {
		struct session *reader = start_with_reader(rig);
		struct opened class_3 = scanner_open(rig, reader, explicit_request());
		struct reader request = hex("%s", *change);

		assert_status(rig_ask(rig, reader, request).reply, CIP_NOT_PERMITTED, *change);
		assert_status(answer_of(scanner_send_connected(rig, &class_3, 1, request)).reply,
			      CIP_NOT_PERMITTED, *change);
		assert_nothing_changed(rig);
		assert_status(rig_ask(rig, rig->plc, request).reply, CIP_OK, *change);
	}
}

static void a_change_cannot_hide_in_another_service(void **state)
{
	struct device_rig *rig = *state;
	struct session *reader = start_with_reader(rig);
	struct reader multiple =
		hex("0A02 2002 2401 0200 0600 0E00 0E03 2004 2464 3003 1003 2004 2497 3003 0102");

	assert_bytes(rig_ask(rig, reader, multiple).reply.data,
		     "0200 0600 0E00 8E00 0000 00000000 9000 0F00");
	assert_bytes(rig_ask(rig, reader, hex("5102 2044 2401 06 0000 1234")).reply.data, "86 04");
	assert_nothing_changed(rig);
}

static void a_reader_may_neither_own_nor_configure(void **state)
{
	struct device_rig *rig = *state;
	struct forward_open opens[] = { io_request(POINT_OWNER, TYPE_UNICAST),
					io_request(POINT_INPUT_ONLY, TYPE_UNICAST),
					owner_with_path("2004 2497 8001 3412") };

	opens[1].path = hex(MONITOR_PATH "8001 3412");
	opens[2].output.type = opens[2].input.type = TYPE_NULL;
	FOR_EACH(open, opens) {
		struct session *reader = start_with_reader(rig);

		assert_int_equal(scanner_try(rig, reader, *open).result.status, CIP_NOT_PERMITTED);
		assert_nothing_changed(rig);
		assert_int_equal(scanner_try(rig, rig->plc, *open).result.status, CIP_OK);
	}
}

static void a_reader_may_read_and_listen_but_not_close_the_plcs_connection(void **state)
{
	static const char *const reads[] = { "0102 2001 2401", "0302 2004 2496 0100 0300",
					     "0E03 20F6 2401 3004", "4B02 2037 24C8 FF",
					     "4C02 2044 2401 0000 0100" };
	struct device_rig *rig = *state;
	struct session *reader = start_with_reader(rig);
	struct opened owner = scanner_open(rig, rig->plc, io_request(POINT_OWNER, TYPE_MULTICAST));

	FOR_EACH(request, reads)
		assert_status(rig_ask(rig, reader, hex("%s", *request)).reply, CIP_OK, *request);
	scanner_open(rig, reader, io_request(POINT_INPUT_ONLY, TYPE_UNICAST));
	scanner_open(rig, reader, io_request(POINT_LISTEN_ONLY, TYPE_MULTICAST));
	rig_ask(rig, reader, forward_close_message(owner.asked.triad));
	assert_true(is_open(rig, &owner));
}

static void a_reader_may_delete_only_its_own_connection_list(void **state)
{
	const struct reader create = hex("0803 2100 5403 2400"),
			    delete = hex("0903 2100 5403 2401");
	struct device_rig *rig = *state;
	struct session *reader = start_with_reader(rig);

	assert_bytes(rig_ask(rig, rig->plc, create).reply.data, "0100");
	assert_status(rig_ask(rig, reader, delete).reply, CIP_NOT_PERMITTED, "the PLC's");
	assert_nothing_changed(rig);
	assert_status(rig_ask(rig, rig->plc, delete).reply, CIP_OK, "by the PLC");

	assert_bytes(rig_ask(rig, reader, create).reply.data, "0100");
	assert_status(rig_ask(rig, reader, delete).reply, CIP_OK, "its own");

	/* So that a reader cannot keep both places from the PLC. */
	assert_bytes(rig_ask(rig, reader, create).reply.data, "0100");
	assert_status(rig_ask(rig, rig->plc, delete).reply, CIP_OK, "the reader's");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		DEVICE_TEST(each_change_is_refused_to_a_reader_and_granted_to_the_plc),
		DEVICE_TEST(a_change_cannot_hide_in_another_service),
		DEVICE_TEST(a_reader_may_neither_own_nor_configure),
		DEVICE_TEST(a_reader_may_read_and_listen_but_not_close_the_plcs_connection),
		DEVICE_TEST(a_reader_may_delete_only_its_own_connection_list),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
