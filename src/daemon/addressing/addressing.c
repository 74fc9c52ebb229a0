/* Decides which address the interface should have, as the plan, the lease and the link change. */
#include <errno.h>
#include <netinet/in.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/memory.h"
#include "daemon/addressing/kernel.h"
#include "daemon/addressing/state.h"
#include "daemon/log.h"

static bool adopts(const struct address_plan *plan)
{
	return plan->method == METHOD_STATIC && !plan->fixed.address.address;
}

static bool check_means(struct interface *interface, const struct launcher *launcher,
			const struct address_plan *plan, struct error *error)
{
	if (plan->method != METHOD_STATIC && !launcher->can_lease)
		return fail(error, "%s", launcher->why_no_lease.text);
	return kernel_enable_interface(interface) != EPERM || adopts(plan) ||
	       fail(error,
		    "we may not set the address of %s; run as root, grant CAP_NET_ADMIN, or set "
		    "network.addressing = host",
		    interface->host.link.name);
}

struct addressing *addressing_open(struct loop *loop, struct interface *interface,
				   const struct launcher *launcher, const struct address_plan *plan,
				   struct addressing_listener listener, struct error *error)
{
	if (plan->is_managed && !check_means(interface, launcher, plan, error))
		return NULL;

	struct addressing *addressing = allocate(1, sizeof(*addressing));

	*addressing = (struct addressing){ .loop = loop,
					   .interface = interface,
					   .launcher = launcher,
					   .listener = listener,
					   .retry_at_ns = TIME_NEVER,
					   .acd.seed = arc4random(),
					   .arp_socket = -1,
					   .timer = timer_open(loop, claim_on_timer, addressing) };
	if (!addressing->timer) {
		fail_for_descriptors(error);
		free(addressing);
		return NULL;
	}
	status_of(addressing)->can_lease = launcher->can_lease;
	interface->wanted_address =
		plan->method == METHOD_STATIC ? plan->fixed.address.address : INADDR_NONE;
	interface_refresh(interface);
	return addressing;
}

void addressing_close(struct addressing *addressing)
{
	if (!addressing)
		return;
	claim_close_arp(addressing);
	timer_close(addressing->timer);
	free(addressing);
}

const struct address_plan *addressing_plan(const struct addressing *addressing)
{
	return &addressing->plan;
}

void addressing_request_lease(struct addressing *addressing, bool declines_duplicates)
{
	struct lease_request *request = &addressing->lease_request;

	request->serial++;
	request->method = addressing->plan.method;
	request->declines_duplicates = declines_duplicates;
	memcpy(request->host_name, addressing->plan.host_name, sizeof(request->host_name));
	launcher_request_lease(addressing->launcher, request);
}

static void end_lease(struct addressing *addressing)
{
	if (addressing->leased.address.address)
		log_warning("the lease of %s has ended; asking for another",
			    format_address(addressing->leased.address.address).text);
	addressing->leased = (struct ip_configuration){ 0 };
}

static void take_lease(struct addressing *addressing, const struct lease *lease, int64_t now)
{
	struct subnet address = lease->ip.address;
	bool is_endless = lease->seconds == LIFETIME_FOREVER;

	if (!address.address) {
		end_lease(addressing);
		return;
	}
	if (!subnets_equal(address, addressing->leased.address))
		log_info("the %s server gives us %s/%u for %s",
			 addressing->plan.method == METHOD_DHCP ? "DHCP" : "BOOTP",
			 format_address(address.address).text, address.prefix,
			 is_endless ? "good" : format_duration(lease->seconds * NS_PER_S).text);
	addressing->leased = lease->ip;
	addressing->lease_ends_ns = is_endless ? TIME_NEVER : now + lease->seconds * NS_PER_S;
}

/* We keep the time too: a dhcpcd that was restarted knows nothing of the lease before. */
static void follow_lease(struct addressing *addressing, int64_t now)
{
	struct lease lease;

	while (launcher_take_lease(addressing->launcher, &lease))
		if (lease.serial == addressing->lease_request.serial)
			take_lease(addressing, &lease, now);
	if (now >= addressing->lease_ends_ns)
		end_lease(addressing);
}

static struct ip_configuration wanted_configuration(struct addressing *addressing)
{
	struct ip_configuration ip = addressing->plan.fixed;

	if (addressing->plan.method != METHOD_STATIC)
		return addressing->leased;
	if (adopts(&addressing->plan)) {
		if (!addressing->adopted.address)
			addressing->adopted = kernel_first_address(addressing->interface);
		ip.address = addressing->adopted;
	}
	return ip;
}

static void drop_claim(struct addressing *addressing)
{
	claim_withdraw(addressing);
	acd_stop(&addressing->acd);
	addressing->claimed = (struct ip_configuration){ 0 };
}

/* At the start, and when the interface has been made anew. */
static void take_over_interface(struct addressing *addressing)
{
	struct interface *interface = addressing->interface;

	drop_claim(addressing);
	claim_close_arp(addressing);
	addressing->index = interface->host.link.index;
	addressing->had_carrier = interface->host.link.has_carrier;
	if (!addressing->index)
		return;
	kernel_enable_interface(interface);
	kernel_remove_gateway(interface);
	kernel_remove_marked_addresses(interface, wanted_configuration(addressing).address);
	claim_open_arp(addressing);
}

void addressing_start_over(struct addressing *addressing)
{
	if (addressing->plan.is_managed)
		take_over_interface(addressing);
}

static void notice_removed_address(struct addressing *addressing)
{
	const struct interface *interface = addressing->interface;

	if (!addressing->is_installed || interface->link_is_stale ||
	    interface->host.link.address.address)
		return;
	if (addressing->is_borrowed)
		addressing->adopted = (struct subnet){ 0 };
	drop_claim(addressing);
}

/* The cable may lead to another network when it is back, so the address is probed for again. */
static void follow_carrier(struct addressing *addressing, int64_t now)
{
	bool has_carrier = addressing->interface->host.link.has_carrier;

	if (has_carrier == addressing->had_carrier)
		return;
	addressing->had_carrier = has_carrier;
	if (!has_carrier && addressing->acd.phase != ACD_IDLE && !addressing->is_borrowed)
		claim_withdraw(addressing);
	if (!has_carrier)
		acd_stop(&addressing->acd);
	else if (addressing->claimed.address.address)
		claim_begin(addressing, now);
}

static void pursue(struct addressing *addressing, int64_t now)
{
	struct ip_configuration wanted = wanted_configuration(addressing);
	int64_t ends_ns =
		addressing->plan.method == METHOD_STATIC ? TIME_NEVER : addressing->lease_ends_ns;
	bool is_new = !subnets_equal(wanted.address, addressing->claimed.address);
	bool has_new_gateway = wanted.gateway != addressing->claimed.gateway;
	bool has_changed = ends_ns != addressing->claim_ends_ns ||
			   !ip_configurations_equal(&wanted, &addressing->claimed);

	if (is_new)
		drop_claim(addressing);
	if (!wanted.address.address)
		return;
	addressing->claimed = wanted;
	addressing->claim_ends_ns = ends_ns;
	if (is_new || now >= addressing->retry_at_ns) {
		addressing->retry_at_ns = TIME_NEVER;
		addressing->is_borrowed = adopts(&addressing->plan) &&
					  kernel_has_address(addressing->interface, wanted.address);
		claim_begin(addressing, now);
	} else if (addressing->is_installed && has_changed &&
		   claim_install_address(addressing, now) && has_new_gateway) {
		claim_install_gateway(addressing);
	}
}

void addressing_tick(struct addressing *addressing, int64_t now)
{
	if (!addressing->plan.is_managed)
		return;
	if (addressing->plan.method != METHOD_STATIC)
		follow_lease(addressing, now);
	if (addressing->index != addressing->interface->host.link.index)
		take_over_interface(addressing);
	if (!addressing->index)
		return;
	notice_removed_address(addressing);
	follow_carrier(addressing, now);
	pursue(addressing, now);
}

/* The address stays, as it does when enipd stops. */
static void leave_to_host(struct addressing *addressing)
{
	addressing->is_installed = false;
	addressing->index = 0;
	drop_claim(addressing);
	claim_close_arp(addressing);
	*status_of(addressing) =
		(struct address_status){ .can_lease = addressing->launcher->can_lease };
	addressing->interface->wanted_address = addressing->plan.fixed.address.address;
}

void addressing_follow(struct addressing *addressing, const struct address_plan *plan, int64_t now)
{
	struct address_plan old = addressing->plan;
	struct subnet held = addressing->claimed.address;

	addressing->plan = *plan;
	addressing->is_borrowed &= adopts(plan);
	status_of(addressing)->is_leased = plan->method != METHOD_STATIC;
	if (plan->method != old.method)
		addressing->leased = (struct ip_configuration){ 0 };
	if (plan->method != old.method || strcmp(plan->host_name, old.host_name) != 0)
		addressing_request_lease(addressing, false);
	if (!plan->is_managed) {
		leave_to_host(addressing);
		return;
	}
	addressing_tick(addressing, now);
	if (!held.address || !subnets_equal(held, addressing->claimed.address))
		return;
	if (plan->detects_conflicts != old.detects_conflicts)
		claim_begin(addressing, now);
	else if (plan->sets_default_route != old.sets_default_route && addressing->is_installed)
		claim_install_gateway(addressing);
}
