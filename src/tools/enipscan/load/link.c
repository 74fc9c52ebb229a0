#include "tools/enipscan/load/link.h"

#include <errno.h>
#include <ifaddrs.h>
#include <linux/sock_diag.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "tools/enipscan/io_socket.h"

enum {
	XDP_FROM_PACKETS_PER_SECOND = 150000, /* about where a UDP socket takes half a CPU */
	RECEIVE_BUFFER_SIZE = 64 << 20,
	RECEIVE_LIMIT = 64,
	SCHEDULED_DSCP = 47,
	TIME_TO_LIVE = 64
};

static bool find_local_address(const struct target *target, uint32_t *address,
			       struct failure *failure)
{
	struct sockaddr_in device = endpoint_to_sockaddr(target->device);
	int fd = open_client_socket(SOCK_DGRAM, target, failure);

	if (fd < 0)
		return false;

	bool routed = !connect(fd, (struct sockaddr *)&device, sizeof(device)) ||
		      fail_to_reach(failure, target, errno);

	*address = local_endpoint(fd).address;
	close(fd);
	return routed;
}

static bool find_interface(uint32_t address, char name[IFNAMSIZ], struct error *error)
{
	struct ifaddrs *all;

	if (getifaddrs(&all))
		return fail(error, "cannot list the interfaces: %s", strerror(errno));
	name[0] = '\0';
	for (const struct ifaddrs *each = all; each; each = each->ifa_next)
		if (each->ifa_addr && each->ifa_addr->sa_family == AF_INET &&
		    !(each->ifa_flags & IFF_LOOPBACK) &&
		    endpoint_from_sockaddr((struct sockaddr_in *)each->ifa_addr).address == address)
			snprintf(name, IFNAMSIZ, "%s", each->ifa_name);
	freeifaddrs(all);
	return name[0] || fail(error, "the way to the device is not an Ethernet interface");
}

/* The kernel knows the device's MAC address from the session that is open by now. */
static bool find_macs(struct link *link, const char *interface, struct error *error)
{
	struct sockaddr_in device = endpoint_to_sockaddr(link->route.destination);
	struct arpreq neighbour = { 0 };
	struct ifreq own = { 0 };

	memcpy(&neighbour.arp_pa, &device, sizeof(device));
	snprintf(neighbour.arp_dev, sizeof(neighbour.arp_dev), "%s", interface);
	snprintf(own.ifr_name, sizeof(own.ifr_name), "%s", interface);
	if (ioctl(link->socket, SIOCGIFHWADDR, &own) || ioctl(link->socket, SIOCGARP, &neighbour) ||
	    !(neighbour.arp_flags & ATF_COM))
		return fail(error, "the device is not a neighbour on %s", interface);
	memcpy(link->route.source_mac, own.ifr_hwaddr.sa_data, MAC_SIZE);
	memcpy(link->route.next_hop_mac, neighbour.arp_ha.sa_data, MAC_SIZE);
	link->route.has_macs = true;
	return true;
}

static bool open_xdp(struct link *link, const struct load_plan *plan, struct error *error)
{
	/* Only on request, since many drivers drop the link to attach a native program. */
	enum attach_mode mode = plan->path == LOAD_PATH_XDP_NATIVE ? ATTACH_NATIVE : ATTACH_GENERIC;
	char interface[IFNAMSIZ];
	struct xdp_report report;

	if (link->route.source.port != IO_PORT)
		return fail(error, "another program has UDP port %d", IO_PORT);
	if (!find_interface(link->route.source.address, interface, error) ||
	    (!plan->passive && !find_macs(link, interface, error)))
		return false;
	link->port = xdp_port_create(interface, mode, &report, error);
	if (!link->port)
		return false;
	xdp_port_set_address(link->port, link->route.source.address);
	link->uses_xdp = true;
	return true;
}

static bool open_port(struct link *link, const struct load_plan *plan, struct error *error)
{
	if (plan->path >= LOAD_PATH_XDP)
		return open_xdp(link, plan, error) || fail_append(error, "; or use --io-path udp");
	if (plan->path == LOAD_PATH_AUTO &&
	    load_plan_packets_per_second(plan) >= XDP_FROM_PACKETS_PER_SECOND) {
		if (open_xdp(link, plan, error))
			return true;
		fprintf(stderr, "enipscan: using a UDP socket, which may not keep up: %s\n",
			error->text);
	}
	link->port = udp_port_create(link->socket);
	return true;
}

bool link_open(struct link *link, const struct load_plan *plan, const struct target *target,
	       struct failure *failure)
{
	struct endpoint local = { 0 };

	*link = (struct link){ .socket = -1 };
	if (!find_local_address(target, &local.address, failure))
		return false;

	/* A device on our own address needs the standard port for itself. */
	local.port = local.address == target->device.address ? 0 : IO_PORT;
	link->socket = io_socket_open(local, false, PRIORITY_SCHEDULED, failure);
	if (link->socket < 0)
		return false;
	set_socket_option(link->socket, SOL_SOCKET, SO_RCVBUFFORCE, RECEIVE_BUFFER_SIZE);
	link->route = (struct udp_route){ .source = local_endpoint(link->socket),
					  .destination.address = target->device.address,
					  .dscp = SCHEDULED_DSCP,
					  .ttl = TIME_TO_LIVE };
	return open_port(link, plan, &failure->error);
}

void link_close(struct link *link)
{
	port_destroy(link->port);
	if (link->socket >= 0)
		close(link->socket);
}

/* The UDP port holds timestamps within bounds, which suits a watchdog but would bend a measurement.
 */
bool link_receive(struct link *link, port_handler *handler, void *context)
{
	struct datagram datagram;

	if (link->uses_xdp)
		return link->port->operations->receive(link->port, 0, handler, context);
	for (unsigned i = 0; i < RECEIVE_LIMIT; i++) {
		if (!io_socket_receive(link->socket, &link->arrival_clock, &datagram))
			return false;
		handler(context, &(struct received){ datagram.sender,
						     reader_over(datagram.bytes, datagram.size),
						     datagram.stamp_ns });
	}
	return true;
}

uint64_t link_drops(const struct link *link)
{
	uint32_t memory[SK_MEMINFO_VARS] = { 0 };

	if (link->uses_xdp)
		return xdp_port_kernel_drops(link->port);
	getsockopt(link->socket, SOL_SOCKET, SO_MEMINFO, memory, &(socklen_t){ sizeof(memory) });
	return memory[SK_MEMINFO_DROPS];
}
