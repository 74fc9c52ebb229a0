/* From the configuration and the settings to what the interface should be given. */
#include "daemon/addressing/addressing.h"

struct address_plan address_plan_from(const struct config *config, const struct settings *settings)
{
	if (!config_manages_interface(config))
		return (struct address_plan){ .fixed.address = config->network.address };

	struct address_plan plan = { .is_managed = true,
				     .method = settings->address_method,
				     .detects_conflicts = settings->detects_conflicts,
				     .sets_default_route = config->network.default_route };

	if (plan.method == METHOD_STATIC)
		plan.fixed = settings->ip;
	if (plan.method == METHOD_DHCP)
		memcpy(plan.host_name, settings->host_name, sizeof(plan.host_name));
	return plan;
}

bool address_plans_equal(const struct address_plan *a, const struct address_plan *b)
{
	return a->is_managed == b->is_managed && a->method == b->method &&
	       ip_configurations_equal(&a->fixed, &b->fixed) &&
	       !strcmp(a->host_name, b->host_name) &&
	       a->detects_conflicts == b->detects_conflicts &&
	       a->sets_default_route == b->sets_default_route;
}
