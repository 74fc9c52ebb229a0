#include "engine_rig.h"

#include <stdlib.h>

#include "base/memory.h"

int engine_set_up(void **state)
{
	uint8_t idle[] = { 0x1d, 0x1e };
	const struct assembly_spec specs[] = {
		{ INPUT, ASSEMBLY_INPUT, .size = 2 },
		{ WATCHED_INPUT, ASSEMBLY_INPUT, 2, .watchdog_ns = 25 * MS },
		{ OUTPUT, ASSEMBLY_OUTPUT, 2, .on_idle = { false, idle, 2 } },
	};
	struct engine_rig *rig = *state = allocate(1, sizeof(*rig));
	struct error error;

	rig->now = START_NS;
	rig->image = image_create(specs, ARRAY_SIZE(specs), &error);
	assert_that(rig->image, "%s", error.text);
	rig->application = application_start(rig->image);
	rig->socket = mock_port_create(&rig->now);
	rig->xdp = mock_port_create(&rig->now);
	rig->rt = rt_create(ENGINE_CAPACITY, rig->image, &rig->socket->port, &rig->xdp->port);
	assert_non_null(rig->rt);
	return 0;
}

int engine_tear_down(void **state)
{
	struct engine_rig *rig = *state;

	rt_destroy(rig->rt);
	port_destroy(&rig->xdp->port);
	port_destroy(&rig->socket->port);
	application_exit(rig->application);
	image_destroy(rig->image);
	free(rig);
	return 0;
}

void engine_stall_for(struct engine_rig *rig, int64_t duration_ns)
{
	rig->now += duration_ns;
	rt_commit(rig->rt);
	engine_catch_up(rig->rt, rig->now);
}

void engine_run_for(struct engine_rig *rig, int64_t duration_ns)
{
	int64_t end = rig->now + duration_ns;

	engine_stall_for(rig, 0);
	while (rig->now < end)
		engine_stall_for(rig, MIN(rt_next_deadline(rig->rt), end) - rig->now);
}
