/* Kind, speed, duplex and counters of the interface, as its driver has them. */
#include <errno.h>
#include <linux/if_link.h>

#include "base/ethtool.h"
#include "daemon/host/interface.h"
#include "daemon/host/netlink.h"

enum {
	MAX_MASK_WORDS = INT8_MAX,
	MASKS = 3, /* supported, advertised, and the partner's */
};

union settings_buffer {
	struct ethtool_link_settings settings;
	char room[sizeof(struct ethtool_link_settings) + MASKS * MAX_MASK_WORDS * sizeof(__u32)];
};

static const struct {
	unsigned bit;
	struct link_mode mode;
} known_modes[MAX_LINK_MODES] = {
	{ ETHTOOL_LINK_MODE_10baseT_Half_BIT, { 10, false } },
	{ ETHTOOL_LINK_MODE_10baseT_Full_BIT, { 10, true } },
	{ ETHTOOL_LINK_MODE_100baseT_Half_BIT, { 100, false } },
	{ ETHTOOL_LINK_MODE_100baseT_Full_BIT, { 100, true } },
	{ ETHTOOL_LINK_MODE_1000baseT_Half_BIT, { 1000, false } },
	{ ETHTOOL_LINK_MODE_1000baseT_Full_BIT, { 1000, true } },
	{ ETHTOOL_LINK_MODE_2500baseT_Full_BIT, { 2500, true } },
	{ ETHTOOL_LINK_MODE_10000baseT_Full_BIT, { 10000, true } },
};

void interface_take_kind(const struct nlmsghdr *message, struct link *link)
{
	const char *info = netlink_attribute(message, sizeof(struct ifinfomsg), IFLA_LINKINFO, 0);
	const struct nlattr *attribute;

	if (!info)
		return;
	mnl_attr_for_each_nested(attribute, (const struct nlattr *)(info - MNL_ATTR_HDRLEN)) {
		if (mnl_attr_get_type(attribute) != IFLA_INFO_KIND)
			continue;
		/* Of all that have a kind, only the port of a built-in switch is a real one. */
		link->is_virtual = strcmp(mnl_attr_get_str(attribute), "dsa");
		link->is_vlan = !strcmp(mnl_attr_get_str(attribute), "vlan");
	}
	if (link->is_vlan &&
	    !netlink_attribute(message, sizeof(struct ifinfomsg), IFLA_LINK_NETNSID, 0))
		link->vlan_parent = netlink_u32(message, sizeof(struct ifinfomsg), IFLA_LINK);
}

static bool supports(const struct ethtool_link_settings *settings, unsigned bit)
{
	return (int)bit / 32 < settings->link_mode_masks_nwords &&
	       settings->link_mode_masks[bit / 32] >> bit % 32 & 1;
}

static bool read_settings(const struct host *host, union settings_buffer *buffer)
{
	*buffer = (union settings_buffer){ .settings.cmd = ETHTOOL_GLINKSETTINGS };

	/* The first answer only tells, negated, how long the masks are. */
	if (!ethtool_request(host->link.name, buffer))
		return false;
	buffer->settings.link_mode_masks_nwords *= -1;
	return ethtool_request(host->link.name, buffer);
}

void interface_read_medium(struct host *host, struct link_medium *medium)
{
	union settings_buffer buffer;
	struct ethtool_link_settings *settings = &buffer.settings;

	if (!read_settings(host, &buffer))
		return;
	medium->speed = settings->speed == (__u32)SPEED_UNKNOWN ? 0 : settings->speed;
	medium->full_duplex = settings->duplex == DUPLEX_FULL;
	medium->negotiates = settings->autoneg == AUTONEG_ENABLE;
	medium->can_negotiate = supports(settings, ETHTOOL_LINK_MODE_Autoneg_BIT);
	medium->can_cross_over = settings->eth_tp_mdix_ctrl == ETH_TP_MDI_AUTO;
	medium->is_fibre = settings->port == PORT_FIBRE;
	medium->is_twisted_pair = settings->port == PORT_TP || settings->port == PORT_MII;
	for (size_t i = 0; i < ARRAY_SIZE(known_modes); i++)
		if (supports(settings, known_modes[i].bit))
			medium->modes[medium->mode_count++] = known_modes[i].mode;
}

int interface_set_medium(struct host *host, struct link_mode mode)
{
	union settings_buffer buffer;
	struct ethtool_link_settings *settings = &buffer.settings;

	if (!read_settings(host, &buffer))
		return errno;
	settings->cmd = ETHTOOL_SLINKSETTINGS;
	settings->autoneg = mode.speed ? AUTONEG_DISABLE : AUTONEG_ENABLE;
	/* The kernel refuses a request that repeats these. */
	settings->master_slave_cfg = settings->master_slave_state = 0;
	if (mode.speed) {
		settings->speed = mode.speed;
		settings->duplex = mode.full_duplex ? DUPLEX_FULL : DUPLEX_HALF;
		/* Intel's drivers refuse a crossover setting without negotiation. */
		settings->eth_tp_mdix_ctrl = ETH_TP_MDI_INVALID;
	} else {
		/* Forcing has emptied the advertised modes: offer all that are supported. */
		__u32 *supported = settings->link_mode_masks;
		size_t words = (uint8_t)settings->link_mode_masks_nwords;

		memcpy(supported + words, supported, words * sizeof(*supported));
	}
	return ethtool_request(host->link.name, settings) ? 0 : errno;
}

/* What Linux does not tell apart stays 0: it counts no multicast on the way out, for one. */
static void take_counters(const struct nlmsghdr *message, void *context)
{
	struct rtnl_link_stats64 s = { 0 };
	size_t oldest_size =
		offsetof(struct rtnl_link_stats64, rx_nohandler) + sizeof(s.rx_nohandler);
	const void *found =
		netlink_attribute(message, sizeof(struct ifinfomsg), IFLA_STATS64, oldest_size);

	if (found)
		memcpy(&s, found, oldest_size);
	*(struct link_counters *)context = (struct link_counters){
		.interface = { s.rx_bytes, s.rx_packets - s.multicast, s.multicast,
			       s.rx_dropped + s.rx_missed_errors, s.rx_errors, s.rx_nohandler,
			       s.tx_bytes, s.tx_packets, 0, s.tx_dropped, s.tx_errors },
		.media = { s.rx_frame_errors, s.rx_crc_errors, s.collisions, 0,
			   s.tx_heartbeat_errors, 0, s.tx_window_errors, s.tx_aborted_errors,
			   s.tx_fifo_errors, s.tx_carrier_errors, s.rx_length_errors,
			   s.rx_fifo_errors },
	};
}

void interface_read_counters(struct host *host, struct link_counters *counters)
{
	struct netlink_request request;
	struct nlmsghdr *header = netlink_begin(&request, RTM_GETLINK, 0, sizeof(struct ifinfomsg));

	mnl_attr_put_strz(header, IFLA_IFNAME, host->link.name);
	netlink_ask(container_of(host, struct interface, host)->requests, header, take_counters,
		    counters);
}
