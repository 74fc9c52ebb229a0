/* What the objects remember between requests. */
#pragma once

#include "daemon/connections/connections.h"
#include "daemon/eds/eds.h"
#include "daemon/host/host.h"
#include "daemon/traffic.h"

enum {
	FILE_INSTANCES = 2,
	CONNECTION_LISTS = 2,
	AUTOMATIC_REGISTERS = 2,
};

/* A Reset that has been accepted. It is carried out once its session has closed. */
struct pending_reset {
	bool accepted;
	uint8_t type;
	enum reset_action action;
	uint32_t peer;
	const struct session *session;
	int64_t accepted_ns;
};

struct control_timeout {
	uint16_t seconds;
	int64_t check_at_ns;	    /* no output expires earlier; 0 if none is set to */
	struct config_list outputs; /* those that may be set to expire */
};

struct upload {
	const struct eds_file *file;
	uint8_t chunk_size;
	uint32_t packets_sent;
	int64_t expires_ns; /* 0 while there is no upload */
};

/* An instance of class 0x354. */
struct connection_list {
	const struct session *creator; /* NULL while it does not exist */
	uint8_t *records;
	uint16_t count;
};

/* Counters that cannot be zeroed are cleared by remembering where they stood. */
struct object_state {
	struct pending_reset reset;
	struct control_timeout control;
	bool configured; /* a scanner has sent configuration data */
	struct upload uploads[FILE_INSTANCES];
	struct register_config automatic_registers[AUTOMATIC_REGISTERS];
	uint32_t *masked_writes; /* the last to each register */
	struct link_counters link_baseline;
	unsigned counted_link, configured_link; /* interface indices */
	struct connection_traffic io_baseline;
	struct traffic_counts message_baselines[TRAFFIC_KINDS];
	struct connection_list lists[CONNECTION_LISTS];
};

/* ethernet_link.c. Gives the interface its stored speed: after power-up, and if it is replaced. */
void ethernet_link_tick(struct device *device);

/* connection_list.c. A session of NULL stands for all. */
void connection_lists_delete(struct device *device, const struct session *creator);
