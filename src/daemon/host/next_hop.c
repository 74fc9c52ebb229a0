/* The MAC address for a destination, from the kernel's route and neighbour tables. */
#include <linux/neighbour.h>

#include "daemon/host/interface.h"
#include "daemon/host/netlink.h"

struct route {
	unsigned interface_index;
	bool is_unicast;
	uint32_t gateway;
};

struct neighbour {
	uint16_t state;
	bool has_mac;
	uint8_t mac[MAC_SIZE];
};

static void take_route(const struct nlmsghdr *message, void *context)
{
	const struct rtmsg *info = mnl_nlmsg_get_payload(message);

	*(struct route *)context = (struct route){
		.interface_index = netlink_u32(message, sizeof(*info), RTA_OIF),
		.is_unicast = info->rtm_type == RTN_UNICAST,
		.gateway = netlink_address(message, sizeof(*info), RTA_GATEWAY),
	};
}

static bool find_route(struct interface *interface, uint32_t address, struct route *route)
{
	struct netlink_request request;
	struct nlmsghdr *header = netlink_begin(&request, RTM_GETROUTE, 0, sizeof(struct rtmsg));

	*(struct rtmsg *)mnl_nlmsg_get_payload(header) =
		(struct rtmsg){ .rtm_family = AF_INET, .rtm_dst_len = 32, .rtm_src_len = 32 };
	mnl_attr_put_u32(header, RTA_DST, htonl(address));
	mnl_attr_put_u32(header, RTA_SRC, htonl(interface->host.link.address.address));
	mnl_attr_put_u32(header, RTA_OIF, interface->host.link.index);
	return !netlink_ask(interface->requests, header, take_route, route);
}

static void take_neighbour(const struct nlmsghdr *message, void *context)
{
	struct neighbour *neighbour = context;
	const struct ndmsg *info = mnl_nlmsg_get_payload(message);
	const void *mac = netlink_attribute(message, sizeof(*info), NDA_LLADDR, MAC_SIZE);

	neighbour->state = info->ndm_state;
	neighbour->has_mac = mac;
	if (mac)
		memcpy(neighbour->mac, mac, MAC_SIZE);
}

static void ask_about_neighbour(struct interface *interface, uint32_t address, uint16_t type,
				struct neighbour *answer)
{
	bool is_use = type == RTM_NEWNEIGH;
	struct netlink_request request;
	struct nlmsghdr *header =
		netlink_begin(&request, type, is_use ? NLM_F_CREATE : 0, sizeof(struct ndmsg));

	*(struct ndmsg *)mnl_nlmsg_get_payload(header) =
		(struct ndmsg){ .ndm_family = AF_INET,
				.ndm_ifindex = interface->host.link.index,
				.ndm_flags = is_use ? NTF_USE : 0 };
	mnl_attr_put_u32(header, NDA_DST, htonl(address));
	netlink_ask(interface->requests, header, take_neighbour, answer);
}

enum next_hop interface_find_next_hop(struct host *host, uint32_t address, uint8_t mac[MAC_SIZE])
{
	struct interface *interface = container_of(host, struct interface, host);
	struct neighbour neighbour = { 0 };
	struct route route = { 0 };

	if (!find_route(interface, address, &route))
		return NEXT_HOP_UNKNOWN;
	if (!route.is_unicast || route.interface_index != host->link.index)
		return NEXT_HOP_ELSEWHERE;
	if (route.gateway)
		address = route.gateway;
	ask_about_neighbour(interface, address, RTM_GETNEIGH, &neighbour);

	/* The kernel never sees our frames, so it has to be told that the entry is in use. */
	if (!neighbour.state || neighbour.state & (NUD_STALE | NUD_FAILED))
		ask_about_neighbour(interface, address, RTM_NEWNEIGH, &neighbour);
	if (!neighbour.has_mac)
		return NEXT_HOP_UNKNOWN;
	memcpy(mac, neighbour.mac, MAC_SIZE);
	return NEXT_HOP_KNOWN;
}
