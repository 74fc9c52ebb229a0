/* The real-time engine without its thread: mock ports, an application and a simulated clock. */
#pragma once

#include "application.h"
#include "check.h"
#include "mock_port.h"
#include "rt/rt.h"

#define ENGINE_TEST(test) cmocka_unit_test_setup_teardown(test, engine_set_up, engine_tear_down)

enum {
	ENGINE_CAPACITY = 128,
	/* Assemblies of two bytes. */
	INPUT = 100,
	WATCHED_INPUT = 101, /* with a watchdog of 25 ms */
	OUTPUT = 150,	     /* 1D 1E when idle, zero when lost */
};

struct engine_rig {
	int64_t now;
	struct image *image;
	struct application *application;
	struct mock_port *socket, *xdp;
	struct rt *rt;
};

int engine_set_up(void **state);
int engine_tear_down(void **state);

/* Steps at every deadline on the way, as a thread that is never late would. */
void engine_run_for(struct engine_rig *rig, int64_t duration_ns);

/* Lets the time pass without a step, and then catches up. */
void engine_stall_for(struct engine_rig *rig, int64_t duration_ns);
