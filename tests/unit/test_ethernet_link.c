/* Speed and duplex of the Ethernet Link object, on a NIC that the test plays. */
#include <errno.h>
#include <stdlib.h>

#include "device_rig.h"

#define GET(attribute) "0e 03 20f6 2401 30" attribute
#define SET(attribute) "10 03 20f6 2401 30" attribute
#define GOT "8e 00 00 00 "
#define SET_GIVES(status) "90 00 " status " 00"

static struct {
	struct link_medium medium;
	struct link_counters counters;
	unsigned changes;
	int refusal;
} nic;

static void read_medium(struct host *host, struct link_medium *medium)
{
	*medium = nic.medium;
}

static void read_counters(struct host *host, struct link_counters *counters)
{
	*counters = nic.counters;
}

static int set_medium(struct host *host, struct link_mode mode)
{
	if (nic.refusal)
		return nic.refusal;
	nic.changes++;
	nic.medium.negotiates = !mode.speed;
	nic.medium.speed = mode.speed ?: 1000;
	nic.medium.full_duplex = mode.full_duplex || !mode.speed;
	return 0;
}

static struct device_rig *with_nic(void **state, char *addressing)
{
	struct device_rig *rig = *state;

	rig_restart(rig, addressing);
	nic = (typeof(nic)){ .medium = { .speed = 1000,
					 .full_duplex = true,
					 .negotiates = true,
					 .can_negotiate = true,
					 .modes = { { 10, false }, { 100, true }, { 1000, true } },
					 .mode_count = 3 } };
	rig->host.read_medium = read_medium;
	rig->host.read_counters = read_counters;
	rig->host.set_medium = set_medium;
	return rig;
}

static struct device_rig *managed(void **state)
{
	return with_nic(state, "network.addressing=dhcp");
}

/* As a Reset does it: the host stays, and the settings go through their file. */
static void reset(struct device_rig *rig, bool to_factory)
{
	char *text = settings_encode(&rig->device->settings);
	struct settings stored;
	struct error error;

	assert_true(settings_decode(text, strlen(text), &stored, &error));
	free(text);
	if (to_factory)
		settings_forget(&stored, false);
	device_destroy(rig->device);
	rig->device = device_create(
		&(struct device_parts){ rig->config, rig->image, rig->rt, &rig->host, &stored },
		rig->now);
	rig->device->stores_settings = false;
	rig->plc = rig_register(rig, PLC);
	rig_run_for(rig, SECONDS);
}

static void a_forced_mode_waits_for_a_reset(void **state)
{
	struct device_rig *rig = managed(state);

	assert_answer(rig, GET("0b"), GOT "0b000000 02 0a00 00 6400 01");
	assert_answer(rig, GET("02"), GOT "2f000000");
	assert_answer(rig, SET("06") "0200 6400", SET_GIVES("00"));
	rig_run_for(rig, SECONDS);
	assert_answer(rig, GET("06"), GOT "0200 6400");
	assert_answer(rig, GET("01"), GOT "e8030000");

	reset(rig, false);
	assert_answer(rig, GET("01"), GOT "64000000");
	assert_answer(rig, GET("02"), GOT "33000000");
	reset(rig, false);
	assert_int_equal(nic.changes, 1);

	assert_answer(rig, SET("06") "0100 0000", SET_GIVES("00"));
	reset(rig, false);
	assert_true(nic.medium.negotiates);
}

static void a_factory_reset_undoes_only_our_own_forcing(void **state)
{
	struct device_rig *rig = managed(state);

	assert_answer(rig, SET("06") "0000 0a00", SET_GIVES("00"));
	reset(rig, false);
	assert_answer(rig, GET("02"), GOT "31000000");
	reset(rig, true);
	assert_answer(rig, GET("06"), GOT "0100 0000");

	set_medium(&rig->host, (struct link_mode){ 100, true });
	reset(rig, true);
	assert_answer(rig, GET("06"), GOT "0200 6400");
}

static void bad_modes_change_nothing(void **state)
{
	struct device_rig *rig = managed(state);

	assert_answer(rig, SET("06") "0500 0000", SET_GIVES("09"));
	assert_answer(rig, SET("06") "0000 0000", SET_GIVES("09"));
	assert_answer(rig, SET("06") "0000 6400", SET_GIVES("09"));
	assert_answer(rig, SET("06") "0200 e803", SET_GIVES("09"));
	assert_answer(rig, SET("06") "0300 0000", SET_GIVES("0c"));
	assert_answer(rig, SET("06") "0100 6400", SET_GIVES("0c"));
	nic.medium.can_negotiate = false;
	assert_answer(rig, SET("06") "0100 0000", SET_GIVES("09"));
	assert_int_equal(rig->device->settings.stored, 0);
}

static void a_driver_that_refuses_is_logged(void **state)
{
	struct device_rig *rig = managed(state);

	nic.refusal = EPERM;
	assert_answer(rig, SET("06") "0200 6400", SET_GIVES("00"));
	reset(rig, false);

	struct captured_log log = captured_log_take();

	assert_contains(log.last.text, "cannot set the speed and duplex of eth0");
	assert_answer(rig, GET("01"), GOT "e8030000");
}

static void a_replaced_interface_is_forced_and_counted_anew(void **state)
{
	struct device_rig *rig = managed(state);

	nic.counters.media[0] = 9;
	assert_answer(rig, SET("06") "0200 6400", SET_GIVES("00"));
	reset(rig, false);
	set_medium(&rig->host, (struct link_mode){ 0 });
	nic.counters.media[0] = 2;
	rig->host.link.index++;
	rig_run_for(rig, SECONDS);
	assert_int_equal(nic.medium.speed, 100);

	struct reader counters = rig_ask(rig, rig->plc, hex(GET("05"))).reply.data;

	assert_int_equal(read_le32(&counters), 2);
}

static void assert_cannot_force(struct device_rig *rig)
{
	assert_answer(rig, GET("0b"), GOT "02000000 00");
	assert_answer(rig, GET("02"), GOT "0f000000");
	assert_answer(rig, SET("06") "0200 6400", SET_GIVES("0e"));

	rig->device->settings.link_mode = (struct link_mode){ 100, true };
	rig->device->settings.stored = 1U << SETTING_LINK_MODE;
	reset(rig, false);
	assert_int_equal(nic.changes, 0);
	assert_answer(rig, GET("06"), GOT "0100 0000");
}

static void the_hosts_interface_is_left_alone(void **state)
{
	struct device_rig *rig = with_nic(state, "network.addressing=host");

	assert_cannot_force(rig);
	assert_answer(rig, SET("09") "01", SET_GIVES("0e"));
}

static void a_vlan_interface_neither_forces_nor_tags(void **state)
{
	struct device_rig *rig = managed(state);

	assert_answer(rig, "10 03 2048 2401 3001 01", SET_GIVES("00"));
	rig->host.link.is_virtual = true;
	rig->host.link.is_vlan = true;
	assert_int_equal(rig_get(rig, CIP_CLASS_QOS, 1, 1), 0);
	assert_answer(rig, "10 03 2048 2401 3001 01", SET_GIVES("09"));
	assert_cannot_force(rig);
}

static void the_last_port_stays_enabled(void **state)
{
	struct device_rig *rig = managed(state);

	assert_answer(rig, SET("09") "02", SET_GIVES("10"));
	assert_answer(rig, SET("09") "03", SET_GIVES("09"));
	assert_answer(rig, SET("09") "01", SET_GIVES("00"));
	assert_answer(rig, GET("09"), GOT "01");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		DEVICE_TEST(a_forced_mode_waits_for_a_reset),
		DEVICE_TEST(a_factory_reset_undoes_only_our_own_forcing),
		DEVICE_TEST(bad_modes_change_nothing),
		DEVICE_TEST(a_driver_that_refuses_is_logged),
		DEVICE_TEST(a_replaced_interface_is_forced_and_counted_anew),
		DEVICE_TEST(the_hosts_interface_is_left_alone),
		DEVICE_TEST(a_vlan_interface_neither_forces_nor_tags),
		DEVICE_TEST(the_last_port_stays_enabled),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
