/* What the daemon keeps of root once it has started. */
#pragma once

#include "daemon/config/config.h"

/* A bit for each capability that this configuration can need after start-up. */
uint64_t privileges_needed(const struct config *config, bool has_xdp);

/* Whether the user and the group that the configuration names exist. */
bool privileges_check(const struct config *config, struct error *error);

/* Gives the control socket its group and its mode. */
bool privileges_guard_socket(const struct daemon_config *config, struct error *error);

/* Before any thread is started, since each has capabilities of its own. Logs the outcome. */
bool privileges_drop(const struct config *config, uint64_t kept, struct error *error);
