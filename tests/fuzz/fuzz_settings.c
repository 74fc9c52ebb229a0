/*
 * The file of stored settings. What is accepted must be written back the same, and a device must
 * run with it. The first byte chooses the device.
 */
#include <stdlib.h>

#include "daemon/addressing/addressing.h"
#include "daemon/objects/lldp.h"
#include "subject.h"

static void assert_written_back(const struct settings *settings)
{
	struct settings again;
	struct error error;
	char *first = settings_encode(settings);

	assert_that(settings_decode(first, strlen(first), &again, &error), "%s", error.text);

	char *second = settings_encode(&again);

	assert_string_equal(first, second);
	free(second);
	free(first);
}

static void read_back(struct device_rig *rig)
{
	static const char *const requests[] = {
		"0102 2001 2401",
		"0102 20F5 2401",
		"0102 20F6 2401",
		"0103 2100 0901 2401",
		"0302 2048 2401 0600 0100 0400 0500 0600 0700 0800",
		"0302 2004 2400 0200 0200 0300",
	};

	FOR_EACH(request, requests)
		rig_ask(rig, rig->plc, hex("%s", *request));
	for (size_t i = 0; i < rig->config->renumberable_count; i++)
		assert_ptr_equal(
			config_assembly(rig->config, rig->config->renumberable[i]->item.number),
			rig->config->renumberable[i]);
}

/* As the daemon does at its start. Only device.conf accepts the connection. */
static void run_with(const struct settings *stored, size_t subject)
{
	struct config *config = subject_load(subject);
	struct device_rig rig;

	config_renumber(config, stored->instances);
	subject_start(&rig, config, stored);
	address_plan_from(config, &rig.device->settings);
	lldp_wishes_of(rig.device, stored);
	scanner_try(&rig, rig.plc, io_request(POINT_OWNER, TYPE_MULTICAST));
	rig_run_for(&rig, 2 * DEVICE_TICK_NS);
	read_back(&rig);
	subject_stop(&rig);
	config_free(config);
}

void fuzz_one(struct reader input)
{
	uint8_t subject = read_u8(&input);
	struct settings settings;
	struct error error;

	if (input.failed)
		return;
	if (!settings_decode((const char *)input.next, input.left, &settings, &error)) {
		assert_int_equal(settings.stored, 0);
		return;
	}
	assert_written_back(&settings);
	run_with(&settings, subject);
}

static void save(struct settings settings, uint32_t stored, size_t subject)
{
	struct error error;

	settings.stored = stored;

	char *text = settings_encode(&settings);
	struct writer seed = new_writer(1 + strlen(text));

	assert_that(settings_decode(text, strlen(text), &settings, &error), "%s", error.text);
	write_u8(&seed, subject);
	write_bytes(&seed, text, strlen(text));
	save_seed(reader_of_written(&seed));
	free(text);
}

void make_seeds(void)
{
	const struct settings settings = {
		.inactivity_timeout_s = 120,
		.multicast_ttl = 1,
		.multicast = { 4, 0xefc00100 },
		.priority_tags = 1,
		.instances = { { 160, 161 }, { 100, 101 } },
		.ip = { .address = { DEVICE_ADDRESS, 24 },
			.gateway = HMI,
			.domain = "plant.example" },
		.host_name = "conveyor",
		.link_mode = { 100, true },
		.lldp_enable = 3,
		.lldp_interval_s = 30,
		.lldp_hold = 4,
	};

	for (uint32_t bit = 1; bit; bit <<= 1)
		save(settings, bit, 0);
	for (size_t subject = 0; subject < subject_count(); subject++)
		save(settings, UINT32_MAX, subject);
}
