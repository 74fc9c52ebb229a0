/*
 * The adapter as a scanner sees it, from power-up to the next Reset. Nothing here or below it
 * touches a socket or reads a clock, so the whole protocol runs in a unit test.
 */
#pragma once

#include "daemon/application.h"
#include "daemon/connections/connections.h"
#include "daemon/connections/incidents.h"
#include "daemon/eds/eds.h"
#include "daemon/host/host.h"
#include "daemon/inputs.h"
#include "daemon/objects/catalog.h"
#include "daemon/objects/state.h"
#include "daemon/session.h"
#include "daemon/settings.h"

#define DEVICE_TICK_NS (50 * NS_PER_MS)

/* What a device is built from. All of it stays the caller's. */
struct device_parts {
	const struct config *config;
	struct image *image;
	struct rt *rt; /* with the capacity that device_rt_capacity gives */
	struct host *host;
	const struct settings *stored; /* NULL if nobody stores them: then no reply waits */
};

struct device {
	const struct config *config;
	struct image *image;
	struct rt *rt;
	struct host *host;

	int64_t started_ns;
	struct settings settings; /* as a Get reads them */
	struct settings active;	  /* as they were at start, for those that wait for a Reset */

	uint32_t settings_version; /* rises with each Set */
	bool stores_settings;
	bool settings_damaged, config_is_outdated; /* for the status word */

	struct eds *eds;
	struct catalog catalog;
	struct sessions sessions;
	struct connections connections;
	struct incidents incidents;
	struct inputs inputs;
	struct traffic traffic;
	struct object_state objects;
};

static inline unsigned device_rt_capacity(const struct config *config)
{
	return MAX(config->limits.io_connections, 1);
}

static inline struct assembly *device_assembly(const struct device *device,
					       const struct assembly_config *assembly)
{
	return image_find(device->image, assembly->spec.instance);
}

/* config_load, and the checks that need the objects' tables. */
struct config *device_config_load(const struct config_source *source, struct error *error);

struct device *device_create(const struct device_parts *parts, int64_t now);

/* Closes every connection; the orders for the real-time thread are left to commit. */
void device_destroy(struct device *device);

/* The same for the connections, as the interface is replaced. */
void device_leave_interface(struct device *device);

/* Every DEVICE_TICK_NS. */
void device_tick(struct device *device, int64_t now);
