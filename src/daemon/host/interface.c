#include "daemon/host/interface.h"

#include <errno.h>
#include <net/if_arp.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/memory.h"
#include "daemon/host/netlink.h"

enum {
	MAX_LISTED_INTERFACES = 12,
	EVENTS_PER_TURN = 64,
	FIRST_SURVEY_ATTEMPTS = 100,
};

struct survey {
	struct link link;
	uint32_t wanted_address;
};

static void take_link(const struct nlmsghdr *message, void *context)
{
	struct link *link = &((struct survey *)context)->link;
	const struct ifinfomsg *info = mnl_nlmsg_get_payload(message);
	const void *mac = netlink_attribute(message, sizeof(*info), IFLA_ADDRESS, MAC_SIZE);

	link->index = info->ifi_index;
	link->is_ethernet = info->ifi_type == ARPHRD_ETHER && mac;
	link->enabled = info->ifi_flags & IFF_UP;
	link->has_carrier = info->ifi_flags & IFF_RUNNING;
	interface_take_kind(message, link);
	if (link->is_ethernet)
		memcpy(link->mac, mac, MAC_SIZE);
}

static void take_address(const struct nlmsghdr *message, void *context)
{
	struct survey *survey = context;
	const struct ifaddrmsg *info = mnl_nlmsg_get_payload(message);
	uint32_t address = netlink_address(message, sizeof(*info), IFA_LOCAL);

	if (info->ifa_index == survey->link.index && !survey->link.address.address &&
	    (!survey->wanted_address || address == survey->wanted_address))
		survey->link.address = (struct subnet){ address, info->ifa_prefixlen };
}

static void take_route(const struct nlmsghdr *message, void *context)
{
	struct link *link = &((struct survey *)context)->link;
	const struct rtmsg *route = mnl_nlmsg_get_payload(message);

	if (!route->rtm_dst_len && !link->gateway &&
	    netlink_u32(message, sizeof(*route), RTA_OIF) == link->index)
		link->gateway = netlink_address(message, sizeof(*route), RTA_GATEWAY);
}

static int dump(struct interface *interface, uint16_t type, size_t family_size,
		netlink_handler *handler, struct survey *survey)
{
	struct netlink_request request;
	struct nlmsghdr *header = netlink_begin(&request, type, NLM_F_DUMP, family_size);

	((struct rtgenmsg *)mnl_nlmsg_get_payload(header))->rtgen_family = AF_INET;
	return netlink_ask(interface->requests, header, handler, survey);
}

void interface_refresh(struct interface *interface)
{
	struct survey survey = { .wanted_address = interface->wanted_address };
	struct netlink_request request;
	struct nlmsghdr *header = netlink_begin(&request, RTM_GETLINK, 0, sizeof(struct ifinfomsg));

	gethostname(interface->host.name, sizeof(interface->host.name));
	memcpy(survey.link.name, interface->host.link.name, IFNAMSIZ);
	mnl_attr_put_strz(header, IFLA_IFNAME, survey.link.name);

	int cause = netlink_ask(interface->requests, header, take_link, &survey);

	if (!cause)
		cause = dump(interface, RTM_GETADDR, sizeof(struct ifaddrmsg), take_address,
			     &survey);
	if (!cause)
		cause = dump(interface, RTM_GETROUTE, sizeof(struct rtmsg), take_route, &survey);

	/* A dump that met a change is tried again. */
	interface->link_is_stale = cause && cause != ENODEV;
	if (!interface->link_is_stale)
		interface->host.link = survey.link;
}

static void on_events(void *context)
{
	struct interface *interface = context;
	struct {
		struct nlmsghdr header;
		struct ifinfomsg link;
	} event = { 0 };

	/* Only the kind counts. Reading it all again is simpler, and survives lost events. */
	for (int i = 0; i < EVENTS_PER_TURN; i++) {
		ssize_t size = recv(mnl_socket_get_fd(interface->events), &event, sizeof(event),
				    MSG_DONTWAIT);

		if (size < 0 && errno != ENOBUFS)
			return;
		interface->routes_are_stale = true;

		uint16_t type = size < 0 ? NLMSG_OVERRUN : event.header.nlmsg_type;

		interface->link_is_stale |= type != RTM_NEWNEIGH && type != RTM_DELNEIGH;
		/* With a family, it has only left a bridge. */
		interface->was_removed |= type == RTM_DELLINK && !event.link.ifi_family &&
					  event.link.ifi_index == (int)interface->host.link.index;
	}
}

static bool explain_missing(const char *name, struct error *error)
{
	struct if_nameindex *all = if_nameindex();

	if (*name)
		fail(error, "there is no interface '%s'; name one with -i or network.interface",
		     name);
	else
		fail(error, "no interface is given; name one with -i or network.interface");
	for (int i = 0; all && all[i].if_name && i < MAX_LISTED_INTERFACES; i++)
		fail_append(error, "%s%s", i ? ", " : ": ", all[i].if_name);
	if (all)
		if_freenameindex(all);
	return false;
}

static struct mnl_socket *open_socket(unsigned groups)
{
	struct mnl_socket *socket = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);

	if (socket && mnl_socket_bind(socket, groups, MNL_SOCKET_AUTOPID)) {
		mnl_socket_close(socket);
		return NULL;
	}
	return socket;
}

static bool connect_to_kernel(struct interface *interface, struct error *error)
{
	interface->requests = open_socket(0);
	interface->events =
		open_socket(RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV4_ROUTE | RTMGRP_NEIGH);
	if (!interface->requests || !interface->events)
		return fail(error,
			    "cannot open a netlink socket: %s; allow AF_NETLINK in the sandbox",
			    strerror(errno));
	interface_refresh(interface);
	for (int i = 0; interface->link_is_stale && i < FIRST_SURVEY_ATTEMPTS; i++)
		interface_refresh(interface);
	return interface->host.link.index || explain_missing(interface->host.link.name, error);
}

struct interface *interface_open(struct loop *loop, const char *name, uint32_t wanted_address,
				 struct error *error)
{
	struct interface *interface = allocate(1, sizeof(*interface));

	snprintf(interface->host.link.name, IFNAMSIZ, "%s", name);
	interface->host.find_next_hop = interface_find_next_hop;
	interface->host.read_medium = interface_read_medium;
	interface->host.set_medium = interface_set_medium;
	interface->host.read_counters = interface_read_counters;
	interface->wanted_address = wanted_address;
	if (!connect_to_kernel(interface, error)) {
		interface_close(interface);
		return NULL;
	}
	interface->watch =
		watch_create(loop, mnl_socket_get_fd(interface->events), on_events, interface);
	return interface;
}

void interface_close(struct interface *interface)
{
	if (!interface)
		return;
	watch_destroy(interface->watch);
	if (interface->requests)
		mnl_socket_close(interface->requests);
	if (interface->events)
		mnl_socket_close(interface->events);
	free(interface);
}
