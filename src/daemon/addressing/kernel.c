#include "daemon/addressing/kernel.h"

#include <linux/fib_rules.h>
#include <zlib.h>

#include "daemon/host/netlink.h"

enum {
	MARK = 177, /* a routing protocol number that nobody has registered */
	RULE_PRIORITY = 32000,
	FIRST_TABLE = 1 << 30,
	MAX_ADDRESSES = 64,
};

struct address_list {
	unsigned interface_index;
	size_t count;
	struct subnet addresses[MAX_ADDRESSES];
	bool is_marked[MAX_ADDRESSES];
};

struct mac_search {
	const uint8_t *mac;
	bool found;
};

int kernel_enable_interface(struct interface *interface)
{
	struct netlink_request request;
	struct nlmsghdr *header = netlink_begin(&request, RTM_SETLINK, 0, sizeof(struct ifinfomsg));

	*(struct ifinfomsg *)mnl_nlmsg_get_payload(header) = (struct ifinfomsg){
		.ifi_index = interface->host.link.index, .ifi_flags = IFF_UP, .ifi_change = IFF_UP
	};
	return netlink_ask(interface->requests, header, NULL, NULL);
}

static void take_address(const struct nlmsghdr *message, void *context)
{
	struct address_list *list = context;
	const struct ifaddrmsg *info = mnl_nlmsg_get_payload(message);
	const uint8_t *protocol = netlink_attribute(message, sizeof(*info), IFA_PROTO, 1);

	if (info->ifa_index != list->interface_index || list->count == MAX_ADDRESSES)
		return;
	list->is_marked[list->count] = protocol && *protocol == MARK;
	list->addresses[list->count++] =
		(struct subnet){ netlink_address(message, sizeof(*info), IFA_LOCAL),
				 info->ifa_prefixlen };
}

static struct address_list list_addresses(struct interface *interface)
{
	struct address_list list = { .interface_index = interface->host.link.index };
	struct netlink_request request;
	struct nlmsghdr *header =
		netlink_begin(&request, RTM_GETADDR, NLM_F_DUMP, sizeof(struct ifaddrmsg));

	((struct ifaddrmsg *)mnl_nlmsg_get_payload(header))->ifa_family = AF_INET;
	netlink_ask(interface->requests, header, take_address, &list);
	return list;
}

struct subnet kernel_first_address(struct interface *interface)
{
	return list_addresses(interface).addresses[0];
}

bool kernel_has_address(struct interface *interface, struct subnet address)
{
	struct address_list list = list_addresses(interface);

	for (size_t i = 0; i < list.count; i++)
		if (subnets_equal(list.addresses[i], address))
			return true;
	return false;
}

static void describe_address(struct nlmsghdr *header, const struct link *link,
			     struct subnet address)
{
	*(struct ifaddrmsg *)mnl_nlmsg_get_payload(header) = (struct ifaddrmsg){
		.ifa_family = AF_INET, .ifa_prefixlen = address.prefix, .ifa_index = link->index
	};
	mnl_attr_put_u32(header, IFA_LOCAL, htonl(address.address));
	mnl_attr_put_u32(header, IFA_ADDRESS, htonl(address.address));
}

int kernel_add_address(struct interface *interface, struct subnet address, uint32_t lifetime_s)
{
	struct ifa_cacheinfo lifetimes = { .ifa_prefered = lifetime_s, .ifa_valid = lifetime_s };
	struct netlink_request request;
	struct nlmsghdr *header = netlink_begin(&request, RTM_NEWADDR, NLM_F_CREATE | NLM_F_REPLACE,
						sizeof(struct ifaddrmsg));

	describe_address(header, &interface->host.link, address);
	mnl_attr_put_u32(header, IFA_BROADCAST, htonl(address.address | ~subnet_mask(address)));
	mnl_attr_put(header, IFA_CACHEINFO, sizeof(lifetimes), &lifetimes);
	mnl_attr_put_u8(header, IFA_PROTO, MARK);
	return netlink_ask(interface->requests, header, NULL, NULL);
}

void kernel_remove_address(struct interface *interface, struct subnet address)
{
	struct netlink_request request;
	struct nlmsghdr *header = netlink_begin(&request, RTM_DELADDR, 0, sizeof(struct ifaddrmsg));

	describe_address(header, &interface->host.link, address);
	netlink_ask(interface->requests, header, NULL, NULL);
}

void kernel_remove_marked_addresses(struct interface *interface, struct subnet except)
{
	struct address_list list = list_addresses(interface);

	for (size_t i = 0; i < list.count; i++)
		if (list.is_marked[i] && !subnets_equal(list.addresses[i], except))
			kernel_remove_address(interface, list.addresses[i]);
}

/* From the name, because a rule outlasts its interface, which may return under another index. */
static uint32_t own_table(const struct interface *interface)
{
	const char *name = interface->host.link.name;

	return FIRST_TABLE + crc32(0, (const Bytef *)name, strlen(name)) % FIRST_TABLE;
}

/* A destination of 0/0 is the default route. */
static int change_route(struct interface *interface, uint16_t type, uint32_t table,
			struct subnet destination, uint32_t gateway)
{
	bool is_new = type == RTM_NEWROUTE;
	struct netlink_request request;
	struct nlmsghdr *header =
		netlink_begin(&request, type, is_new ? NLM_F_CREATE : 0, sizeof(struct rtmsg));

	*(struct rtmsg *)mnl_nlmsg_get_payload(header) =
		(struct rtmsg){ .rtm_family = AF_INET,
				.rtm_dst_len = destination.prefix,
				.rtm_protocol = MARK,
				.rtm_scope = is_new ? RT_SCOPE_UNIVERSE : RT_SCOPE_NOWHERE,
				.rtm_type = RTN_UNICAST };
	mnl_attr_put_u32(header, RTA_TABLE, table);
	mnl_attr_put_u32(header, RTA_DST, htonl(destination.address & subnet_mask(destination)));
	mnl_attr_put_u32(header, RTA_OIF, interface->host.link.index);
	if (gateway)
		mnl_attr_put_u32(header, RTA_GATEWAY, htonl(gateway));
	return netlink_ask(interface->requests, header, NULL, NULL);
}

/* With a source of 0, a deletion takes any rule for our table. */
static int change_rule(struct interface *interface, uint16_t type, uint32_t source)
{
	struct netlink_request request;
	struct nlmsghdr *header =
		netlink_begin(&request, type, type == RTM_NEWRULE ? NLM_F_CREATE : 0,
			      sizeof(struct fib_rule_hdr));

	*(struct fib_rule_hdr *)mnl_nlmsg_get_payload(header) = (struct fib_rule_hdr){
		.family = AF_INET, .src_len = source ? 32 : 0, .action = FR_ACT_TO_TBL
	};
	mnl_attr_put_u32(header, FRA_TABLE, own_table(interface));
	mnl_attr_put_u32(header, FRA_PRIORITY, RULE_PRIORITY);
	if (source)
		mnl_attr_put_u32(header, FRA_SRC, htonl(source));
	return netlink_ask(interface->requests, header, NULL, NULL);
}

int kernel_add_gateway(struct interface *interface, struct subnet address, uint32_t gateway,
		       bool is_default_route)
{
	uint32_t table = is_default_route ? RT_TABLE_MAIN : own_table(interface);
	int cause = change_route(interface, RTM_NEWROUTE, table, (struct subnet){ 0 }, gateway);

	if (cause || is_default_route)
		return cause;
	return change_route(interface, RTM_NEWROUTE, table, address, 0)
		       ?: change_rule(interface, RTM_NEWRULE, address.address);
}

struct own_subnet_search {
	uint32_t table;
	struct subnet subnet;
};

static void take_own_subnet(const struct nlmsghdr *message, void *context)
{
	struct own_subnet_search *search = context;
	const struct rtmsg *route = mnl_nlmsg_get_payload(message);

	if (route->rtm_dst_len && netlink_u32(message, sizeof(*route), RTA_TABLE) == search->table)
		search->subnet = (struct subnet){ netlink_address(message, sizeof(*route), RTA_DST),
						  route->rtm_dst_len };
}

void kernel_remove_gateway(struct interface *interface)
{
	struct own_subnet_search search = { .table = own_table(interface) };
	struct netlink_request request;
	struct nlmsghdr *header =
		netlink_begin(&request, RTM_GETROUTE, NLM_F_DUMP, sizeof(struct rtmsg));

	((struct rtmsg *)mnl_nlmsg_get_payload(header))->rtm_family = AF_INET;
	netlink_ask(interface->requests, header, take_own_subnet, &search);
	change_rule(interface, RTM_DELRULE, 0);
	change_route(interface, RTM_DELROUTE, RT_TABLE_MAIN, (struct subnet){ 0 }, 0);
	change_route(interface, RTM_DELROUTE, search.table, (struct subnet){ 0 }, 0);
	change_route(interface, RTM_DELROUTE, search.table, search.subnet, 0);
}

static void compare_mac(const struct nlmsghdr *message, void *context)
{
	struct mac_search *search = context;
	const void *mac =
		netlink_attribute(message, sizeof(struct ifinfomsg), IFLA_ADDRESS, MAC_SIZE);

	search->found |= mac && !memcmp(mac, search->mac, MAC_SIZE);
}

bool kernel_has_mac(struct interface *interface, const uint8_t mac[MAC_SIZE])
{
	struct mac_search search = { .mac = mac };
	struct netlink_request request;

	netlink_ask(interface->requests,
		    netlink_begin(&request, RTM_GETLINK, NLM_F_DUMP, sizeof(struct ifinfomsg)),
		    compare_mac, &search);
	return search.found;
}
