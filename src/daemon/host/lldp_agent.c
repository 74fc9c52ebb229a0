#include "daemon/host/lldp_agent.h"

#include <pthread.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/memory.h"
#include "daemon/host/lldpd.h"
#include "daemon/log.h"

/* Asking again and again also notices a restart, after which lldpd has forgotten our wishes. */
#define VISIT_INTERVAL_NS NS_PER_S

enum {
	STACK_SIZE = 512 * 1024 /* small, because a Reset locks it into memory */
};

struct orders {
	struct lldpd_target target;
	struct lldp_wishes wishes;
};

struct report {
	bool answers;
	struct error why_not;
	struct lldp_status status;
};

struct lldp_agent {
	pthread_t thread;
	bool started;
	struct report taken; /* the daemon thread's copy */

	pthread_mutex_t lock; /* over the rest; never held during a visit */
	pthread_cond_t bell;
	bool stopping, has_orders, has_report;
	struct orders orders;
	struct report report;
};

/* False when it is time to stop. */
static bool await_orders(struct lldp_agent *agent, struct orders *orders)
{
	struct timespec until = timespec_from_ns(clock_now() + VISIT_INTERVAL_NS);

	pthread_mutex_lock(&agent->lock);
	while (!agent->stopping && !agent->has_orders &&
	       !pthread_cond_clockwait(&agent->bell, &agent->lock, CLOCK_MONOTONIC, &until))
		;

	bool goes_on = !agent->stopping;

	*orders = agent->orders;
	agent->has_orders = false;
	pthread_mutex_unlock(&agent->lock);
	return goes_on;
}

static void *run(void *context)
{
	struct lldp_agent *agent = context;
	struct lldpd_originals originals = { 0 };
	struct lldpd_target target = { 0 };
	struct report report = { 0 };
	struct orders orders;

	pthread_setname_np(pthread_self(), "enipd-lldp");
	while (await_orders(agent, &orders)) {
		if (*target.socket && strcmp(target.socket, orders.target.socket) != 0)
			lldpd_withdraw(&target, &originals);
		target = orders.target;
		report.why_not = (struct error){ "" };
		report.answers = *target.socket && lldpd_visit(&target, &orders.wishes, &originals,
							       &report.status, &report.why_not);
		pthread_mutex_lock(&agent->lock);
		agent->report = report;
		agent->has_report = true;
		pthread_mutex_unlock(&agent->lock);
	}
	if (report.answers)
		lldpd_withdraw(&target, &originals);
	return NULL;
}

struct lldp_agent *lldp_agent_create(void)
{
	struct lldp_agent *agent = allocate(1, sizeof(*agent));

	pthread_mutex_init(&agent->lock, NULL);
	pthread_cond_init(&agent->bell, NULL);
	return agent;
}

void lldp_agent_destroy(struct lldp_agent *agent)
{
	if (agent && agent->started) {
		pthread_mutex_lock(&agent->lock);
		agent->stopping = true;
		pthread_cond_signal(&agent->bell);
		pthread_mutex_unlock(&agent->lock);
		pthread_join(agent->thread, NULL);
	}
	free(agent);
}

static void start(struct lldp_agent *agent)
{
	pthread_attr_t attributes;

	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, STACK_SIZE);
	agent->started = !pthread_create(&agent->thread, &attributes, run, agent);
	pthread_attr_destroy(&attributes);
	if (!agent->started)
		fail(&agent->taken.why_not, "cannot start a thread; raise the limit on processes");
}

static bool same_orders(const struct orders *a, const struct orders *b)
{
	return !memcmp(&a->target, &b->target, sizeof(a->target)) &&
	       !memcmp(a->wishes.parameters, b->wishes.parameters, sizeof(a->wishes.parameters)) &&
	       !memcmp(a->wishes.tlvs, b->wishes.tlvs, sizeof(a->wishes.tlvs));
}

static void exchange(struct lldp_agent *agent, const struct orders *orders)
{
	pthread_mutex_lock(&agent->lock);
	if (!same_orders(&agent->orders, orders)) {
		agent->orders = *orders;
		agent->has_orders = true;
		pthread_cond_signal(&agent->bell);
	}
	if (agent->has_report)
		agent->taken = agent->report;
	agent->has_report = false;
	pthread_mutex_unlock(&agent->lock);
}

void lldp_agent_tick(struct lldp_agent *agent, const struct lldp_config *config,
		     const struct lldp_wishes *wishes, struct host *host)
{
	const struct report *taken = &agent->taken;
	bool had_problem = *taken->why_not.text;
	struct orders orders = { .target.vlan_parent = host->link.vlan_parent, .wishes = *wishes };

	memcpy(orders.target.interface, host->link.name, IFNAMSIZ);
	if (config->enable)
		snprintf(orders.target.socket, sizeof(orders.target.socket), "%s", config->socket);
	exchange(agent, &orders);
	if (config->enable && !agent->started)
		start(agent);

	bool is_present = config->enable && taken->answers;

	if (is_present && !host->lldp)
		log_info("LLDP through lldpd at %s", config->socket);
	if (*taken->why_not.text && !had_problem)
		log_warning("no LLDP while lldpd at %s cannot be used: %s", config->socket,
			    taken->why_not.text);
	host->lldp = is_present ? &taken->status : NULL;
}
