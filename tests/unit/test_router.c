/* The Message Router: its order of checks, the common services, and requests within requests. */
#include "device_rig.h"

#define GET_VENDOR "0E03 2001 2401 3001"
#define GET_NOTHING "0E03 2001 2401 3063"
#define GET_LARGE_INPUT "0E03 2004 246E 3003"
#define MULTIPLE "0A02 2002 2401"
#define UNCONNECTED_SEND "5202 2006 2401 0A05"
#define WRONG_KEY "3404 0100 0000 0000 0000"

struct exchange_case {
	const char *request, *reply;
};

static void assert_answers(struct device_rig *rig, const struct exchange_case *cases, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		const char *got =
			hex_text(rig_ask(rig, rig->plc, hex("%s", cases[i].request)).items.data);

		assert_that(!strcmp(got, hex_text(hex("%s", cases[i].reply))), "%s got %s, not %s",
			    cases[i].request, got, cases[i].reply);
	}
}

/* Each request also has every fault that is checked after its own. */
static void the_first_of_several_faults_is_reported(void **state)
{
	static const struct exchange_case cases[] = {
		{ "", "80 00 26 00" },
		{ "3309" WRONG_KEY "2063", "B3 00 26 00" },
		{ "3307" WRONG_KEY "2063 E000", "B3 00 04 00" },
		{ "3308" WRONG_KEY "2063 2463 3063", "B3 00 25 01 1401" },
		{ "3303 2063 2463 3063", "B3 00 05 00" },
		{ "3303 2001 2463 3063", "B3 00 08 00" },
		{ "1003 2001 2463 3063", "90 00 05 00" },
		{ "1003 2001 2401 3063", "90 00 14 00" },
		{ "1003 2001 2401 3001", "90 00 0E 00" },
		{ "1003 20F5 2401 300D FF", "90 00 13 00" },
		{ "1003 20F5 2401 300D FFFFFF", "90 00 15 00" },
		{ "1003 20F5 2401 300D FFFF", "90 00 09 00" },
	};

	assert_answers(*state, cases, ARRAY_SIZE(cases));
}

static void every_form_of_path_reaches_its_object(void **state)
{
	static const struct exchange_case cases[] = {
		{ "0E03 2001 2401 3007", "8E 00 00 00 04 44656D6F" },
		{ "0E06 21000100 25000100 31000100", "8E 00 00 00 FEFF" },
		{ "0E08 3404 FEFF 2B00 0700 8201 2001 2401 3001", "8E 00 00 00 FEFF" },
		{ GET_VENDOR "0000", "8E 00 00 00 FEFF" },
		{ "0E03 2004 2C64 3004", "8E 00 00 00 0400" },
		{ "0E03 2004 2400 3002", "8E 00 00 00 AA00" },
		{ "0E02 2004 3003", "8E 00 00 00 0700" },
		{ "0E06 21000003 260000000100 3003", "8E 00 05 00" },
		{ "0E05 2004 260064000100 3003", "8E 00 05 00" },
		{ "0E05 2001 2401 320001000100", "8E 00 14 00" },
		{ "1803 2001 2401 2801", "98 00 08 00" },
		{ "5402 2006 2400", "D4 00 08 00" },
	};

	assert_answers(*state, cases, ARRAY_SIZE(cases));
}

static void get_all_of_the_identity_is_in_the_order_of_list_identity(void **state)
{
	struct device_rig *rig = *state;
	struct reader data = rig_ask(rig, rig->plc, hex("0102 2001 2401")).reply.data;

	assert_bytes(read_part(&data, 20), "FEFF 2B00 0700 0203 3000 44332211 04 44656D6F 03");
	rig_restart(rig, "identity.serial_number=auto");
	assert_int_equal(rig_get(rig, CIP_CLASS_IDENTITY, 1, 6), 0xa1a2a3a4);
}

static void attribute_lists_report_each_entry(void **state)
{
	static const struct exchange_case cases[] = {
		{ "0302 2001 2401 0200 0100 6300", "83 00 0A 00 0200 0100 0000 FEFF 6300 1400" },
		{ "0302 2001 2401 0200 0700 0300",
		  "83 00 00 00 0200 0700 0000 0444656D6F 0300 0000 0700" },
		{ "0302 2001 2401 0000", "83 00 00 00 0000" },
		{ "0302 2001 2401 0200 0100", "83 00 13 00" },
		{ "0302 2004 246E 0300 0300 0300 0300", "83 00 11 00" },
		{ "0402 20F5 2401 0100 0D00 0500", "84 00 00 00 0100 0D00 0000" },
		{ "0402 20F5 2401 0200 0D00 FFFF 0D00 0600",
		  "84 00 0A 00 0200 0D00 0900 0D00 0000" },
		{ "0402 20F5 2401 0200 6300 0000 0D00 0700", "84 00 0A 00 0100 6300 1400" },
		{ "0402 20F5 2401 0100 0D00 08", "84 00 0A 00 0100 0D00 1300" },
		{ "0402 20F5 2401 0100 0D00 090000", "84 00 0A 00 0100 0D00 1500" },
		{ "0402 20F5 2401 0200 0D00", "84 00 13 00" },
		{ "0E03 20F5 2401 300D", "8E 00 00 00 0600" },
		{ "0402 2004 2496 0200 0400 0400 0300 01020304",
		  "84 00 0A 00 0200 0400 0E00 0300 0000" },
		{ "0E03 2004 2496 3003", "8E 00 00 00 01020304" },
	};

	assert_answers(*state, cases, ARRAY_SIZE(cases));
}

static void a_multiple_service_packet_runs_every_part(void **state)
{
	static const struct exchange_case cases[] = {
		{ MULTIPLE "0200 0600 0E00" GET_VENDOR GET_NOTHING,
		  "8A 00 1E 00 0200 0600 0C00 8E000000FEFF 8E001400" },
		{ MULTIPLE "0200 0600 0700 0E" GET_VENDOR,
		  "8A 00 1E 00 0200 0600 0A00 8E002600 8E000000FEFF" },
		{ MULTIPLE "0200 0600 1000 1003 20F5 2401 300D 0900  0E03 20F5 2401 300D",
		  "8A 00 00 00 0200 0600 0A00 90000000 8E0000000900" },
		{ MULTIPLE "0000", "8A 00 00 00 0000" },
		{ MULTIPLE "0100 0400" MULTIPLE "0000", "8A 00 1E 00 0100 0400 8A000800" },
		{ MULTIPLE "0100 0400" UNCONNECTED_SEND "0800" MULTIPLE "0000 0000",
		  "8A 00 1E 00 0100 0400 8A000800" },
		{ MULTIPLE "0200 0600", "8A 00 13 00" },
		{ MULTIPLE "0100 0200" GET_VENDOR, "8A 00 20 00" },
		{ MULTIPLE "0100 0C00" GET_VENDOR, "8A 00 20 00" },
		{ MULTIPLE "0200 0E00 0600" GET_VENDOR GET_VENDOR, "8A 00 20 00" },
	};

	assert_answers(*state, cases, ARRAY_SIZE(cases));
}

static void a_part_whose_reply_does_not_fit_says_so(void **state)
{
	struct device_rig *rig = *state;
	struct reader request =
		hex(MULTIPLE "0400 0A00 1200 1A00 2200" GET_LARGE_INPUT GET_LARGE_INPUT
			    GET_LARGE_INPUT GET_VENDOR);
	struct cip_reply reply = rig_ask(rig, rig->plc, request).reply;

	assert_int_equal(reply.result.status, CIP_EMBEDDED_SERVICE_ERROR);
	assert_bytes(read_part(&reply.data, 10), "0400 0A00 BA05 6A0B 6E0B");
	read_bytes(&reply.data, 2 * (CIP_REPLY_HEADER_SIZE + IO_MAX_DATA_SIZE));
	assert_bytes(reply.data, "8E001100 8E000000FEFF");
}

static void unconnected_send_is_unwrapped_if_its_route_ends_here(void **state)
{
	static const struct exchange_case cases[] = {
		{ UNCONNECTED_SEND "0800" GET_VENDOR "0100 0100", "8E 00 00 00 FEFF" },
		{ UNCONNECTED_SEND "0800" GET_VENDOR "0000", "8E 00 00 00 FEFF" },
		{ UNCONNECTED_SEND "0800" GET_VENDOR, "8E 00 00 00 FEFF" },
		{ UNCONNECTED_SEND "0800" GET_VENDOR "0100 0100 0000", "8E 00 00 00 FEFF" },
		{ UNCONNECTED_SEND "0900" GET_VENDOR "00 00 0100 0100", "8E 00 00 00 FEFF" },
		{ UNCONNECTED_SEND "0800" GET_NOTHING "0100 0100", "8E 00 14 00" },
		{ UNCONNECTED_SEND "1400" UNCONNECTED_SEND "0800" GET_VENDOR "0000 0000",
		  "8E 00 00 00 FEFF" },
		{ UNCONNECTED_SEND "0800" GET_VENDOR "0100 0101", "D2 00 01 01 1103 0100" },
		{ UNCONNECTED_SEND "0800" GET_VENDOR "0200 0100 0100", "D2 00 01 01 1103 0200" },
		{ UNCONNECTED_SEND "0A00" GET_VENDOR, "D2 00 13 00" },
	};

	assert_answers(*state, cases, ARRAY_SIZE(cases));
}

static void assembly_data_passes_by_explicit_messages(void **state)
{
	struct device_rig *rig = *state;

	application_write(rig->application, 100, hex("11223344"), rig->now);
	assert_answer(rig, "0E03 2004 2464 3003", "8E 00 00 00 11223344");
	assert_answer(rig, "1003 2004 2464 3003 01020304", "90 00 0E 00");
	assert_answer(rig, "1003 2004 2496 3003 01020304", "90 00 00 00");
	assert_answer(rig, "1003 2004 2496 3003 EEEEEE", "90 00 13 00");
	assert_answer(rig, "1003 2004 2496 3003 EEEEEEEE 0000", "90 00 15 00");
	rig_run_for(rig, 0);

	struct reading reading = application_read(rig->application, 150, rig->now);

	assert_int_equal(reading.status.state, ENIPD_EXPLICIT);
	assert_bytes(reading.data, "01020304");
}

static void every_listed_class_answers_for_its_revision(void **state)
{
	struct device_rig *rig = *state;
	struct reader list = rig_ask(rig, rig->plc, hex("0E03 2002 2401 3001")).reply.data;
	size_t count = read_le16(&list);

	assert_true(count >= 4);
	assert_int_equal(list.left, 2 * count);
	while (list.left)
		assert_int_not_equal(rig_get(rig, read_le16(&list), 0, 1), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		DEVICE_TEST(the_first_of_several_faults_is_reported),
		DEVICE_TEST(every_form_of_path_reaches_its_object),
		DEVICE_TEST(get_all_of_the_identity_is_in_the_order_of_list_identity),
		DEVICE_TEST(attribute_lists_report_each_entry),
		DEVICE_TEST(a_multiple_service_packet_runs_every_part),
		DEVICE_TEST(a_part_whose_reply_does_not_fit_says_so),
		DEVICE_TEST(unconnected_send_is_unwrapped_if_its_route_ends_here),
		DEVICE_TEST(assembly_data_passes_by_explicit_messages),
		DEVICE_TEST(every_listed_class_answers_for_its_revision),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
