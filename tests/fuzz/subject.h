/* A new device for each input, with the same session handles and connection IDs every time. */
#pragma once

#include "entry.h"
#include "tests/unit/scanner.h"

/* The first is device.conf, and the others are the profiles. */
size_t subject_count(void);
const char *subject_path(size_t number);

/* Any number will do. The caller frees it. */
struct config *subject_load(size_t number);

/* One that is loaded once and kept, so it must not be changed. */
struct config *subject_config(size_t number);

/* The rig has no application, and a host that can do everything. stored may be NULL. */
void subject_start(struct device_rig *rig, struct config *config, const struct settings *stored);

/* Replaces rig->plc. Whenever it registers, the new session gets the same handle. */
struct session *subject_reconnect(struct device_rig *rig, uint32_t peer, bool registered);
void subject_stop(struct device_rig *rig);
