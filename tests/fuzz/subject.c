#include "subject.h"

#include <glob.h>

#include "base/memory.h"
#include "daemon/host/lldp.h"

uint32_t __wrap_arc4random(void);
uint32_t __wrap_arc4random_uniform(uint32_t limit);

static struct dice chance;
static glob_t files;
static struct config **configs;

uint32_t __wrap_arc4random(void)
{
	return roll(&chance);
}

uint32_t __wrap_arc4random_uniform(uint32_t limit)
{
	return roll_below(&chance, limit);
}

size_t subject_count(void)
{
	if (!files.gl_pathc)
		assert_that(!glob("tests/fuzz/device.conf", 0, NULL, &files) &&
				    !glob("configs/profiles/*.conf", GLOB_APPEND, NULL, &files),
			    "run this from the top of the repository");
	return files.gl_pathc;
}

const char *subject_path(size_t number)
{
	number %= subject_count();
	return files.gl_pathv[number];
}

struct config *subject_load(size_t number)
{
	char *const few_connections[] = { "limits.io_connections=8",
					  "limits.explicit_connections=4" };
	struct config_source source = { subject_path(number), NULL, few_connections,
					ARRAY_SIZE(few_connections) };
	struct error error;
	struct config *config = device_config_load(&source, &error);

	assert_that(config, "%s", error.text);
	return config;
}

struct config *subject_config(size_t number)
{
	number %= subject_count();
	if (!configs)
		configs = allocate(subject_count(), sizeof(struct config *));
	if (!configs[number])
		configs[number] = subject_load(number);
	return configs[number];
}

/* The first neighbour has sent as much as can be kept, and the last nothing. */
static const struct lldp_status lldp = {
	.parameters = { [LLDP_MODE] = LLDP_BOTH, [LLDP_INTERVAL_MS] = 30000, [LLDP_HOLD] = 4 },
	.table.entries = { { true,
			     START_NS,
			     { .address_count = MAX_NEIGHBOUR_ADDRESSES,
			       .label_size = MAX_LLDP_ID_SIZE } },
			   [MAX_NEIGHBOURS - 1] = { .in_use = true } },
};

static void read_medium(struct host *host, struct link_medium *medium)
{
	*medium = (struct link_medium){ .speed = 100,
					.full_duplex = true,
					.negotiates = true,
					.can_negotiate = true,
					.is_twisted_pair = true,
					.modes = { { 10, false }, { 100, true } },
					.mode_count = 2 };
}

static int set_medium(struct host *host, struct link_mode mode)
{
	assert_that(!mode.speed || mode.speed == (mode.full_duplex ? 100 : 10), "no such mode");
	return 0;
}

void subject_start(struct device_rig *rig, struct config *config, const struct settings *stored)
{
	chance = (struct dice){ 1 };
	rig_build_with(rig, config, stored);
	rig->host.lldp = &lldp;
	rig->host.read_medium = read_medium;
	rig->host.set_medium = set_medium;
	rig->host.addressing.can_lease = rig->host.addressing.can_detect_conflicts = true;
}

struct session *subject_reconnect(struct device_rig *rig, uint32_t peer, bool registered)
{
	session_close(rig->device, rig->plc);
	chance = (struct dice){ 1 };
	return rig->plc = registered ? rig_register(rig, peer) : rig_connect(rig, peer);
}

void subject_stop(struct device_rig *rig)
{
	rig_take_apart(rig);
}
