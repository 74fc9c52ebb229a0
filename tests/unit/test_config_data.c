/* Configuration data in a Forward_Open, and null opens. */
#include "scanner.h"

static struct forward_open null_request(const char *path)
{
	struct forward_open open = owner_with_path(path);

	open.output = open.input = (struct direction){ .connection_id = 5 };
	return open;
}

static void configuration_is_applied_last_and_held_while_in_use(void **state)
{
	struct device_rig *rig = *state;
	struct forward_open refused = owner_with_path(OWNER_PATH "8001 EEEE");
	struct forward_open monitor = io_request(POINT_INPUT_ONLY, TYPE_UNICAST);

	refused.input.rpi_us = 1;
	assert_refused(rig, refused, CM_RPI_UNSUPPORTED);
	rig_expect_assembly(rig, 151, ENIPD_NOT_CONNECTED, "0000");
	scanner_open(rig, rig->plc, io_request(POINT_INPUT_ONLY, TYPE_UNICAST));
	scanner_open(rig, rig->plc, owner_with_path(OWNER_PATH "8001 3412"));
	monitor.path = hex(MONITOR_PATH "8001 EEEE");
	assert_refused(rig, monitor, CM_OWNERSHIP_CONFLICT);
	rig_expect_assembly(rig, 151, ENIPD_EXPLICIT, "3412");
	monitor.path = hex(MONITOR_PATH "8001 3412");
	scanner_open(rig, rig->plc, monitor);
}

static void an_odd_configuration_comes_with_a_pad(void **state)
{
	struct device_rig *rig = *state;

	rig_restart(rig, "assembly 151.size=3");
	scanner_open(rig, rig->plc, owner_with_path(OWNER_PATH "8002 010203EE"));
	rig_expect_assembly(rig, 151, ENIPD_EXPLICIT, "010203");
}

static void a_null_open_pings_or_configures_and_opens_nothing(void **state)
{
	struct device_rig *rig = *state;
	struct opened ping = scanner_open(rig, rig->plc, null_request(ZERO_KEY "2001 2401"));

	assert_int_equal(ping.granted.output_id, 5);
	assert_false(ping.sockaddrs.output.present);
	scanner_open(rig, rig->plc, null_request("2004 2497 8001 3412"));
	rig_expect_assembly(rig, 151, ENIPD_EXPLICIT, "3412");
	assert_int_equal(connections_open(&rig->device->connections), 0);
}

static void only_its_opener_can_reconfigure_a_running_connection(void **state)
{
	struct device_rig *rig = *state;
	struct opened owner = scanner_open(rig, rig->plc, owner_with_path(OWNER_PATH "8001 3412"));
	struct forward_open change = null_request("2004 2497 8001 7856"),
			    ping = null_request("2001 2401");

	assert_refused(rig, change, CM_OWNERSHIP_CONFLICT);
	change.triad = ping.triad = owner.asked.triad;
	assert_refused(rig, ping, CM_NULL_OPEN_UNSUPPORTED);
	assert_int_equal(scanner_try(rig, rig_register(rig, HMI), change).result.status,
			 CIP_NOT_PERMITTED);
	rig_expect_assembly(rig, 151, ENIPD_EXPLICIT, "3412");
	scanner_open(rig, rig->plc, change);
	rig_expect_assembly(rig, 151, ENIPD_EXPLICIT, "7856");
	assert_true(is_open(rig, &owner));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		DEVICE_TEST(configuration_is_applied_last_and_held_while_in_use),
		DEVICE_TEST(an_odd_configuration_comes_with_a_pad),
		DEVICE_TEST(a_null_open_pings_or_configures_and_opens_nothing),
		DEVICE_TEST(only_its_opener_can_reconfigure_a_running_connection),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
