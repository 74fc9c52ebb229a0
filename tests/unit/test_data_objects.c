/* The views of an assembly's data: members, parameters, registers and vendor attributes. */
#include "scanner.h"

#define SET_DONE "90 00 00 00"
#define SET_CONTROL_TIMEOUT "1003 2004 2400 3064"
#define SET_OUTPUTS "1003 2004 2496 3003"

/* clang-format off */
static const char described_device[] =
	"[assembly 100]\n direction = input\n size = 4\n"
	"[assembly 150]\n direction = output\n size = 4\n"
	"[assembly 151]\n direction = config\n size = 2\n"
	"[assembly 200]\n direction = shared\n size = 4\n"
	"[connection owner]\n type = exclusive-owner\n input = 100\n output = 150\n config = 151\n"
	"[signal run]\n assembly = 150\n type = BOOL\n offset = 0\n bit = 1\n"
	"[signal speed]\n assembly = 150\n type = INT\n offset = 2\n min = -5\n max = 500\n"
	" default = 7\n units = rpm\n help = Hi\n"
	"[signal level]\n assembly = 100\n type = REAL\n"
	"[register 1]\n assembly = 100\n offset = 1\n size = 2\n"
	"[register 2]\n assembly = 150\n offset = 2\n"
	"[register 4]\n assembly = 150\n size = 2\n masked = yes\n"
	"[attribute 0x70.1.1]\n signal = speed\n"
	"[attribute 0x70.3.1]\n value = 01 02 03\n"
	"[attribute 0x70.3.2]\n assembly = 200\n"
	"[service 0x70.3.0x4b]\n from = 200\n to = 150\n";
/* clang-format on */

static struct device_rig *described(void **state)
{
	rig_restart_from(*state, described_device, NULL);
	return *state;
}

static void members_are_signals_and_the_padding_between(void **state)
{
	struct device_rig *rig = described(state);

	assert_int_equal(rig_get(rig, 4, 150, 1), 4);
	assert_answer(rig, "0E03 2004 2496 3002",
		      "8E000000 0100 0000  0100 0600 200F 2401 3001  0E00 0000"
		      "1000 0600 200F 2402 3001");
	assert_answer(rig, "1804 2004 2496 3002 2803", "98000000 0E00 0000");
	assert_answer(rig, SET_OUTPUTS "FDFF 0000", SET_DONE);
	assert_answer(rig, "1804 2004 2496 3003 2802", "98000000 00");
	assert_answer(rig, "1804 2004 2496 3003 2803", "98000000 FF3F");
	assert_answer(rig, "1904 2004 2496 3003 2802 01", "99000000");
	assert_answer(rig, "1904 2004 2496 3003 2804 3400", "99000000");
	rig_expect_assembly(rig, 150, ENIPD_EXPLICIT, "FFFF 3400");
}

static void member_services_refuse_what_does_not_fit(void **state)
{
	struct device_rig *rig = described(state);

	assert_answer(rig, "1804 2004 2496 3003 2800", "98 00 28 00");
	assert_answer(rig, "1804 2004 2496 3003 2805", "98 00 28 00");
	assert_answer(rig, "1803 2004 2496 3003", "98 00 04 00");
	assert_answer(rig, "1804 2004 2496 3001 2801", "98 00 08 00");
	assert_answer(rig, "1804 2004 2496 3004 2801", "98 00 08 00");
	assert_answer(rig, "1904 2004 2496 3002 2801 00", "99 00 29 00");
	assert_answer(rig, "1904 2004 2464 3003 2801 00000000", "99 00 29 00");
	assert_answer(rig, "1904 2004 2496 3003 2804 00", "99 00 13 00");
	assert_answer(rig, "1904 2004 2496 3003 2804 000000", "99 00 15 00");
	assert_answer(rig, "0102 2004 2496", "81 00 08 00");
	assert_answer(rig, "0E03 2004 24C8 3003", "8E 00 05 00");
}

static void a_parameter_describes_its_signal(void **state)
{
	struct device_rig *rig = described(state);

	assert_int_equal(rig_get(rig, 0x0f, 0, 2), 3);
	assert_int_equal(rig_get(rig, 0x0f, 0, 8), 0x0003);
	assert_answer(rig, "0102 200F 2402",
		      "81000000 0000 00 0000 C3 02 05 7370656564 03 72706D 02 4869 FBFF F401 0700"
		      "0100 0100 0100 0000 0000 0000 0000 0000 00");
	assert_int_equal(rig_get(rig, 0x0f, 3, 4), 0x0010);
	application_write(rig->application, 100, hex("0000C03F"), rig->now);
	assert_answer(rig, "0E03 200F 2403 3001", "8E000000 0000C03F");
	assert_answer(rig, "0E03 200F 2404 3001", "8E 00 05 00");
}

static void a_parameter_takes_only_values_in_its_range(void **state)
{
	struct device_rig *rig = described(state);

	assert_answer(rig, "1003 200F 2402 3001 FBFF", SET_DONE);
	assert_answer(rig, "1003 200F 2401 3001 01", SET_DONE);
	assert_answer(rig, "1003 200F 2401 3001 02", "90 00 09 00");
	assert_answer(rig, "1003 200F 2402 3001 FAFF", "90 00 09 00");
	assert_answer(rig, "1003 200F 2402 3001 F501", "90 00 09 00");
	assert_answer(rig, "1003 200F 2402 3001 00", "90 00 13 00");
	assert_answer(rig, "1003 200F 2402 3001 000000", "90 00 15 00");
	assert_answer(rig, "1003 200F 2402 300A 0000", "90 00 0E 00");
	assert_answer(rig, "1003 200F 2403 3001 00000000", "90 00 0E 00");
	rig_expect_assembly(rig, 150, ENIPD_EXPLICIT, "0200 FBFF");
}

static void an_assembly_cannot_take_a_number_that_is_in_use(void **state)
{
	struct device_rig *rig = *state;

	rig_restart(rig, "assembly 150.renumber=100-160");
	assert_answer(rig, "1003 200F 2401 3001 6500", "90 00 09 00");
	assert_answer(rig, "1003 200F 2401 3001 9800", "90 00 09 00");
	assert_answer(rig, "1003 200F 2401 3001 A100", "90 00 09 00");
	assert_int_equal(rig_get(rig, 0x0f, 1, 1), 150);
	assert_answer(rig, "1003 200F 2401 3001 9B00", SET_DONE);
	assert_int_equal(rig_get(rig, 0x0f, 1, 1), 155);
	assert_int_equal(rig_get(rig, 4, 150, 4), 4);
}

static void without_sections_the_registers_are_the_first_input_and_output(void **state)
{
	struct device_rig *rig = *state;

	assert_int_equal(rig_get(rig, 7, 0, 3), 2);
	assert_int_equal(rig_get(rig, 7, 1, 1), 1);
	application_write(rig->application, 100, hex("01020304"), rig->now);
	assert_int_equal(rig_get(rig, 7, 1, 1), 0);
	assert_int_equal(rig_get(rig, 7, 1, 4), 0x04030201);
	assert_answer(rig, "1003 2007 2402 3004 05060708", SET_DONE);
	rig_expect_assembly(rig, 150, ENIPD_EXPLICIT, "05060708");
}

static void a_register_changes_only_its_own_bits(void **state)
{
	struct device_rig *rig = described(state);

	assert_answer(rig, SET_OUTPUTS "F000 1111", SET_DONE);
	assert_answer(rig, "1003 2007 2402 3004 2233", SET_DONE);
	assert_answer(rig, "1003 2007 2404 3004 0F00 3300", SET_DONE);
	assert_answer(rig, "1003 2007 2404 3004 FFFF", "90 00 13 00");
	assert_answer(rig, "1003 2007 2402 3004 000000", "90 00 15 00");
	assert_answer(rig, "1003 2007 2401 3004 0000", "90 00 0E 00");
	assert_answer(rig, "0E03 2007 2403 3004", "8E 00 05 00");
	assert_answer(rig, "0E03 2007 2404 3004", "8E000000 0F00 3300");
	rig_expect_assembly(rig, 150, ENIPD_EXPLICIT, "C300 2233");
}

static void an_owner_keeps_every_view_from_its_outputs(void **state)
{
	struct device_rig *rig = described(state);
	struct opened owner = scanner_open(rig, rig->plc, io_request(POINT_OWNER, TYPE_UNICAST));

	scanner_keep_alive(rig, RPI, &owner);
	assert_answer(rig, "1904 2004 2496 3003 2804 0000", "99 00 10 00");
	assert_answer(rig, "1003 200F 2402 3001 0000", "90 00 10 00");
	assert_answer(rig, "1003 2007 2402 3004 0000", "90 00 10 00");
	assert_answer(rig, "1003 2007 2404 3004 0000 FFFF", "90 00 10 00");
	assert_answer(rig, "1003 2070 2401 3001 0000", "90 00 10 00");
	assert_answer(rig, "1003 2070 2401 3001 FF7F", "90 00 10 00");
	assert_answer(rig, "4B02 2070 2403", "CB 00 10 00");
	assert_answer(rig, "5002 2044 2401 0000 0100 0000", "D0 00 10 00");
	rig_expect_assembly(rig, 150, ENIPD_RUN, "AAAAAAAA");
}

static void each_set_restarts_the_control_timeout(void **state)
{
	struct device_rig *rig = *state;

	rig_restart(rig, "objects.control_timeout=required", "assembly 150.on_loss=01 02 03 04");
	assert_answer(rig, SET_OUTPUTS "11111111", "90 00 0C 00");
	assert_answer(rig, SET_CONTROL_TIMEOUT "0200", SET_DONE);
	for (int i = 0; i < 3; i++) {
		assert_answer(rig, SET_OUTPUTS "11111111", SET_DONE);
		rig_run_for(rig, 1999 * MS);
		rig_expect_assembly(rig, 150, ENIPD_EXPLICIT, "11111111");
	}
	rig_run_for(rig, DEVICE_TICK_NS + MS);
	rig_expect_assembly(rig, 150, ENIPD_TIMED_OUT, "01020304");
	assert_int_equal(rig_get(rig, 4, 150, 3), 0x04030201);
	assert_int_equal(rig_get(rig, 7, 0, 100), 2);

	assert_answer(rig, SET_OUTPUTS "22222222", SET_DONE);
	rig_expect_assembly(rig, 150, ENIPD_EXPLICIT, "22222222");
	assert_answer(rig, SET_CONTROL_TIMEOUT "0000", SET_DONE);
	rig_expect_assembly(rig, 150, ENIPD_TIMED_OUT, "01020304");
}

static void the_control_timeout_leaves_a_later_owner_alone(void **state)
{
	struct device_rig *rig = *state;

	assert_answer(rig, SET_CONTROL_TIMEOUT "0100", SET_DONE);
	assert_answer(rig, SET_OUTPUTS "11111111", SET_DONE);

	struct opened owner = scanner_open(rig, rig->plc, io_request(POINT_OWNER, TYPE_UNICAST));

	for (int i = 0; i < 150; i++) {
		scanner_keep_alive(rig, RPI, &owner);
		rig_expect_assembly(rig, 150, ENIPD_RUN, "AAAAAAAA");
	}
}

static void a_vendor_class_has_the_instances_that_its_sections_name(void **state)
{
	struct device_rig *rig = described(state);

	assert_answer(rig, "0102 2070 2400", "81000000 0100 0300 0200");
	assert_answer(rig, "0102 2070 2402", "81 00 05 00");
	assert_answer(rig, "0E03 2070 2401 3002", "8E 00 14 00");
	assert_answer(rig, "1003 2070 2403 3001 000000", "90 00 0E 00");
	assert_answer(rig, "1003 2070 2403 3002 0A0B0C0D", SET_DONE);
	assert_answer(rig, "0102 2070 2403", "81000000 010203 0A0B0C0D");
	assert_answer(rig, "4B02 2070 2401", "CB 00 08 00");
	assert_answer(rig, "4B02 2070 2403 00", "CB 00 15 00");
	assert_answer(rig, "4B02 2070 2403", "CB 00 00 00");
	rig_expect_assembly(rig, 150, ENIPD_EXPLICIT, "0A0B0C0D");
}

static void a_write_just_after_the_control_timeout_starts_from_the_safe_state(void **state)
{
	struct device_rig *rig = described(state);

	assert_answer(rig, SET_CONTROL_TIMEOUT "0100", SET_DONE);
	assert_answer(rig, SET_OUTPUTS "1111 1111", SET_DONE);
	rig->now += SECONDS + MS; /* with no tick */
	assert_answer(rig, "1003 2007 2402 3004 2222", SET_DONE);
	rig_expect_assembly(rig, 150, ENIPD_EXPLICIT, "0000 2222");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		DEVICE_TEST(members_are_signals_and_the_padding_between),
		DEVICE_TEST(member_services_refuse_what_does_not_fit),
		DEVICE_TEST(a_parameter_describes_its_signal),
		DEVICE_TEST(a_parameter_takes_only_values_in_its_range),
		DEVICE_TEST(an_assembly_cannot_take_a_number_that_is_in_use),
		DEVICE_TEST(without_sections_the_registers_are_the_first_input_and_output),
		DEVICE_TEST(a_register_changes_only_its_own_bits),
		DEVICE_TEST(an_owner_keeps_every_view_from_its_outputs),
		DEVICE_TEST(each_set_restarts_the_control_timeout),
		DEVICE_TEST(the_control_timeout_leaves_a_later_owner_alone),
		DEVICE_TEST(a_vendor_class_has_the_instances_that_its_sections_name),
		DEVICE_TEST(a_write_just_after_the_control_timeout_starts_from_the_safe_state),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
