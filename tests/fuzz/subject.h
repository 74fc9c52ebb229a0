/* A new device for each input, with the same session handles and connection IDs every time. */
#pragma once

#include "entry.h"
#include "tests/unit/scanner.h"

/* The first is device.conf, and the others are the profiles. */
size_t subject_count(void);
const char *subject_path(size_t number);

/* Any number will do. The rig has no application. */
void subject_start(struct device_rig *rig, size_t number);
void subject_stop(struct device_rig *rig);
