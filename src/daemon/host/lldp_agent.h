/* Talks to lldpd on a thread of its own, so that the daemon thread never waits for it. */
#pragma once

#include "daemon/config/config.h"
#include "daemon/host/lldp.h"

struct lldp_agent;

/* The thread starts once LLDP is enabled, with the caller's CPUs, signal mask and privileges. */
struct lldp_agent *lldp_agent_create(void);

/* Undoes our changes to lldpd, which takes some seconds if that hangs. NULL is fine. */
void lldp_agent_destroy(struct lldp_agent *agent);

/* Hands over the wishes, brings host->lldp up to date, and logs when lldpd comes or goes. */
void lldp_agent_tick(struct lldp_agent *agent, const struct lldp_config *config,
		     const struct lldp_wishes *wishes, struct host *host);
