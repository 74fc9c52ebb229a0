/* The running daemon: its parts, and the order in which they start, change and stop. */
#pragma once

#include "daemon/addressing/addressing.h"
#include "daemon/device.h"
#include "daemon/host/interface.h"
#include "daemon/host/launcher.h"
#include "daemon/host/scheduling.h"
#include "daemon/host/supervisor.h"
#include "daemon/net/io_path.h"
#include "daemon/store.h"

struct daemon {
	const struct config_source *source;
	struct config *config;
	bool config_is_outdated; /* the file could not be used at the last Reset */
	struct launcher launcher;
	uint64_t privileges;
	struct loop *loop;
	struct scheduling scheduling;
	struct supervisor supervisor;
	int signals;
	struct watch *signal_watch;
	struct timer *tick;
	bool has_ticked, stopping;

	struct interface *interface;
	struct addressing *addressing;
	int64_t readdress_by_ns;
	struct link bound;	 /* the link as it was when the sockets were last bound */
	uint32_t failed_address; /* which is not tried again before bind_at_ns */
	unsigned failed_index;	 /* likewise before attach_at_ns */
	int64_t bind_at_ns, attach_at_ns, reroute_at_ns;
	struct lldp_agent *lldp;
	struct io_path *io_path;
	struct tcp_server *tcp_server;
	struct discovery *discovery;
	struct control *control;
	struct image *image;
	struct reset_history resets;
	struct store *store;

	/* These last from one Reset to the next. */
	uint32_t storing_version; /* of the settings, in the latest write */
	struct rt *rt;
	struct watch *timeout_watch;
	struct device *device;
};

/* Takes over the configuration and runs until a signal says stop. False if it could not. */
bool daemon_run(const struct config_source *source, struct config *config, struct error *error);

/* address_changes.c */
bool daemon_open_addressing(struct daemon *daemon, struct error *error);
void daemon_start_addressing(struct daemon *daemon); /* at each power-up */
void daemon_tend_address(struct daemon *daemon, int64_t now);

/* link_changes.c */
bool daemon_bind_listeners(struct daemon *daemon, struct error *error);
void daemon_follow_link(struct daemon *daemon, int64_t now);
bool daemon_take_up_new_interface(struct daemon *daemon, struct error *error);
void daemon_log_link(const struct daemon *daemon);

/* restart.c */
bool daemon_power_up(struct daemon *daemon, enum reset_action action, struct error *error);
void daemon_power_down(struct daemon *daemon);

/* These two do nothing unless there is something to do. */
void daemon_store_settings(struct daemon *daemon);
bool daemon_carry_out_reset(struct daemon *daemon, struct error *error);
