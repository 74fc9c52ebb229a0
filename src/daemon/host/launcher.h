/*
 * A small process that starts other programs for the daemon. Forking the daemon itself would make
 * the real-time thread fault on every page that it next writes.
 *
 * It reads the configuration for itself, and is only ever told which of its commands to run.
 */
#pragma once

#include "daemon/config/config.h"

struct launcher {
	int socket;
	pid_t process;
};

/* Before any thread is started or descriptor opened. It ends when the daemon does. */
bool launcher_start(struct launcher *launcher, const struct config_source *source,
		    struct config *config, struct error *error);
void launcher_stop(struct launcher *launcher);

void launcher_reload(const struct launcher *launcher);
void launcher_run_reset_command(const struct launcher *launcher, uint8_t type);
