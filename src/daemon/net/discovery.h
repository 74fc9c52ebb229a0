/* UDP port 44818: the List commands, by which tools find the device. */
#pragma once

#include "daemon/device.h"
#include "daemon/loop.h"

/* NULL if out of descriptors. */
struct discovery *discovery_create(struct loop *loop);
void discovery_destroy(struct discovery *discovery);

/* Listens on the link's present address and its broadcasts, in place of any earlier ones. */
bool discovery_bind(struct discovery *discovery, const struct link *link, struct error *error);

/* While the device is NULL, nothing is answered. */
void discovery_serve(struct discovery *discovery, struct device *device);
