/* Gives a managed interface its address: fixed or leased, probed for, and defended. */
#pragma once

#include "daemon/host/interface.h"
#include "daemon/host/launcher.h"
#include "daemon/settings.h"

struct address_plan {
	bool is_managed; /* if not, all that counts is which of the host's addresses to serve */
	enum address_method method;
	struct ip_configuration fixed; /* with no address: the one that the interface has */
	char host_name[MAX_HOST_NAME_LENGTH + 1];
	bool detects_conflicts, sets_default_route;
};

struct address_plan address_plan_from(const struct config *config, const struct settings *settings);
bool address_plans_equal(const struct address_plan *a, const struct address_plan *b);

struct addressing_listener {
	void (*leaving_address)(void *context); /* while it can still be sent from */
	void (*conflict)(void *context, const uint8_t record[CONFLICT_RECORD_SIZE]);
	void *context;
};

/*
 * Checks that the plan can be carried out, and switches a managed interface on. It changes no
 * address yet, so that a start that fails later leaves a running enipd alone.
 */
struct addressing *addressing_open(struct loop *loop, struct interface *interface,
				   const struct launcher *launcher, const struct address_plan *plan,
				   struct addressing_listener listener, struct error *error);

/* The address stays. */
void addressing_close(struct addressing *addressing);

const struct address_plan *addressing_plan(const struct addressing *addressing);

/* What the new plan has in common with the old goes on undisturbed. */
void addressing_follow(struct addressing *addressing, const struct address_plan *plan, int64_t now);

/* The interface was removed, and may be back under its old index. */
void addressing_start_over(struct addressing *addressing);

/* Often, and after the link has been refreshed. */
void addressing_tick(struct addressing *addressing, int64_t now);
