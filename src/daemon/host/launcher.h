/*
 * A small process that starts other programs for the daemon, and handles its files. Forking the
 * daemon itself would make the real-time thread fault on every page that it next writes.
 *
 * It reads the configuration for itself, and is only ever told which of its commands to run, and
 * how to ask for a lease. It stays root, so it checks whatever it is told.
 */
#pragma once

#include "daemon/addressing/lease.h"
#include "daemon/config/config.h"

struct launcher {
	int socket;
	int files; /* for the calls of files.h */
	pid_t process;
	bool can_lease;
	struct error why_no_lease;
};

/* Before any thread is started or descriptor opened. It ends when the daemon does. */
bool launcher_start(struct launcher *launcher, const struct config_source *source,
		    struct config *config, struct error *error);
void launcher_stop(struct launcher *launcher);

/* False if it has ended. */
bool launcher_check(const struct launcher *launcher, struct error *error);

void launcher_run_reset_command(const struct launcher *launcher, uint8_t type);
void launcher_request_lease(const struct launcher *launcher, const struct lease_request *request);

/* False if there is no news. It never waits. */
bool launcher_take_lease(const struct launcher *launcher, struct lease *lease);
