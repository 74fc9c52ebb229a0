/* The Modbus object, on the usual device's large assemblies. */
#include "device_rig.h"

#define MODBUS(service) service "02 2044 2401"
#define PASS MODBUS("51")
#define PASSED "D1000000"

/* 724 holding registers, 726 input registers, and 32 bits of each kind. */
static struct device_rig *with_tables(void **state)
{
	struct device_rig *rig = *state;

	rig_restart(rig, "modbus.holding_registers=170", "modbus.input_registers=110");
	return rig;
}

static void services_are_little_endian_and_the_passthrough_is_not(void **state)
{
	struct device_rig *rig = with_tables(state);

	assert_answer(rig, MODBUS("50") "0A00 0200 3412 7856", "D0000000 0A00 0200");
	assert_answer(rig, MODBUS("4E") "0A00 0200", "CE000000 3412 7856");
	assert_answer(rig, PASS "03 000A 0002", PASSED "03 04 1234 5678");
	assert_answer(rig, PASS "06 000A ABCD", PASSED "06 000A ABCD");
	assert_answer(rig, PASS "10 000B 0002 04 0102 0304", PASSED "10 000B 0002");
	assert_answer(rig, PASS "17 000A 0003 000B 0001 02 0506", PASSED "17 06 ABCD 0506 0304");
	assert_answer(rig, MODBUS("4E") "0A00 0100", "CE000000 CDAB");
}

static void bits_are_packed_from_the_first_one_asked_for(void **state)
{
	struct device_rig *rig = *state;

	assert_answer(rig, MODBUS("4F") "0300 0A00 CDFF", "CF000000 0300 0A00");
	rig_expect_assembly(rig, 150, ENIPD_EXPLICIT, "681E 0000");
	assert_answer(rig, MODBUS("4C") "0300 0900", "CC000000 CD01");
	assert_answer(rig, PASS "05 001F FF00", PASSED "05 001F FF00");
	assert_answer(rig, PASS "05 0003 0000", PASSED "05 0003 0000");
	assert_answer(rig, PASS "0F 0010 0002 01 FE", PASSED "0F 0010 0002");
	assert_answer(rig, PASS "01 0000 0020", PASSED "01 04 601E 0280");

	application_write(rig->application, 100, hex("F0 01 34 12"), rig->now);
	assert_answer(rig, MODBUS("4B") "0400 0600", "CB000000 1F");
	assert_answer(rig, MODBUS("4D") "0100 0100", "CD000000 3412");
	assert_answer(rig, PASS "02 0004 0006", PASSED "02 01 1F");
	assert_answer(rig, PASS "04 0001 0001", PASSED "04 02 1234");
}

static void the_quantity_is_checked_before_the_address(void **state)
{
	struct device_rig *rig = with_tables(state);

	assert_int_equal(rig_ask(rig, rig->plc, hex(MODBUS("4D") "5902 7D00")).reply.data.left,
			 250);
	assert_answer(rig, MODBUS("4D") "5A02 7D00", "CD 00 16 00");
	assert_answer(rig, MODBUS("4D") "FFFF 7E00", "CD 00 03 00");
	assert_answer(rig, MODBUS("4E") "FFFF 0000", "CE 00 03 00");
	assert_answer(rig, MODBUS("4C") "0000 D007", "CC 00 16 00");
	assert_answer(rig, MODBUS("4C") "0000 D107", "CC 00 03 00");
	assert_answer(rig, MODBUS("4F") "0000 B107", "CF 00 03 00");
	assert_answer(rig, MODBUS("50") "0000 7C00", "D0 00 03 00");
	assert_answer(rig, MODBUS("50") "FFFF 0100 0000", "D0 00 16 00");
	assert_answer(rig, PASS "17 FFFF 0001 0000 0000 00", PASSED "97 03");
}

static void a_length_must_suit_its_quantity(void **state)
{
	struct device_rig *rig = *state;

	assert_answer(rig, MODBUS("4E") "0000 01", "CE 00 13 00");
	assert_answer(rig, MODBUS("4E") "0000 0100 00", "CE 00 15 00");
	assert_answer(rig, MODBUS("50") "0000 0200 1111", "D0 00 13 00");
	assert_answer(rig, MODBUS("4F") "0000 0800 1111", "CF 00 15 00");
	assert_answer(rig, PASS, "D1 00 13 00");
	rig_expect_assembly(rig, 150, ENIPD_NOT_CONNECTED, "00000000");
}

static void passthrough_exceptions_are_ordinary_replies(void **state)
{
	struct device_rig *rig = *state;

	assert_answer(rig, PASS "2B 0E01 00", PASSED "AB 01");
	assert_answer(rig, PASS "03 0002 0001", PASSED "83 02");
	assert_answer(rig, PASS "03 0000", PASSED "83 03");
	assert_answer(rig, PASS "05 0000 0001", PASSED "85 03");
	assert_answer(rig, PASS "06 0002 1111", PASSED "86 02");
	assert_answer(rig, PASS "10 0000 0001 04 1111 1111", PASSED "90 03");
	assert_answer(rig, PASS "17 0002 0001 0000 0001 02 1111", PASSED "97 02");
	rig_expect_assembly(rig, 150, ENIPD_NOT_CONNECTED, "00000000");
}

static void a_table_in_an_input_cannot_be_written(void **state)
{
	struct device_rig *rig = *state;

	rig_restart(rig, "modbus.coils=101");
	assert_answer(rig, MODBUS("4F") "0000 0100 01", "CF 00 08 00");
	assert_answer(rig, PASS "05 0000 FF00", PASSED "85 01");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		DEVICE_TEST(services_are_little_endian_and_the_passthrough_is_not),
		DEVICE_TEST(bits_are_packed_from_the_first_one_asked_for),
		DEVICE_TEST(the_quantity_is_checked_before_the_address),
		DEVICE_TEST(a_length_must_suit_its_quantity),
		DEVICE_TEST(passthrough_exceptions_are_ordinary_replies),
		DEVICE_TEST(a_table_in_an_input_cannot_be_written),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
