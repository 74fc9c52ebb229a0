/*
 * Whoever may open the control socket may also write inputs. So the web server gives up that right
 * and leaves a small process behind, which keeps it and delivers only requests that read.
 */
#pragma once

#include "tools/enipctl/command.h"

enum errand {
	ERRAND_STATUS,
	ERRAND_CONNECTIONS,
	ERRAND_MODULE,
	ERRAND_VALUES,
	ERRAND_EDS,
};

/* Returns the descriptor to reach it by, or -1. It ends when that is closed. */
int courier_start(const char *socket_path, struct error *error);

/* As ask_daemon, but NULL on any failure. */
json_t *courier_ask(int courier, enum errand errand, struct invocation *call);
