/* Keeps the sockets, the XDP program and the frame headers in step with the interface. */
#include "base/clock.h"
#include "daemon/daemon.h"
#include "daemon/log.h"
#include "daemon/net/discovery.h"
#include "daemon/net/tcp_server.h"

#define ATTACH_RETRY_NS (5 * NS_PER_S)
#define BIND_RETRY_NS (10 * NS_PER_S)
#define REROUTE_RETRY_NS NS_PER_S
#define REROUTE_INTERVAL_NS (10 * NS_PER_S)

void daemon_log_link(const struct daemon *daemon)
{
	const struct link *link = &daemon->bound;

	if (daemon->io_path->buffer_is_small && !daemon->io_path->xdp_port)
		log_warning("the I/O socket has a small buffer, so a stall can lose packets; raise "
			    "the sysctl net.core.rmem_max to 4194304");
	if (link->address.address)
		log_info("interface %s, address %s/%u, MAC %s%s", link->name,
			 format_address(link->address.address).text, link->address.prefix,
			 format_mac(link->mac).text, link->has_carrier ? "" : ", link down");
	else
		log_warning("interface %s has no address yet; we will answer once it has one",
			    link->name);
}

bool daemon_bind_listeners(struct daemon *daemon, struct error *error)
{
	const struct link *link = &daemon->interface->host.link;

	if (link->address.address && (!tcp_server_bind(daemon->tcp_server, link, error) ||
				      !discovery_bind(daemon->discovery, link, error)))
		return false;
	daemon->bound = *link;
	return true;
}

/* While the address is gone the sockets stay as they are: it often comes back. */
static bool needs_binding(const struct daemon *daemon)
{
	const struct link *link = &daemon->interface->host.link, *bound = &daemon->bound;

	return link->address.address &&
	       (link->index != bound->index || link->address.address != bound->address.address ||
		link->address.prefix != bound->address.prefix);
}

static void log_link_changes(const struct link *before, const struct link *link)
{
	if (before->index && !link->index)
		log_warning("interface %s has gone; we will take it up again when it is back",
			    link->name);
	else if (before->has_carrier && !link->has_carrier)
		log_warning("the link on %s is down; check the cable", link->name);
	else if (!before->has_carrier && link->has_carrier)
		log_info("the link on %s is up", link->name);
	if (link->index && before->address.address && !link->address.address)
		log_warning("interface %s has lost its address", link->name);
}

static void leave_interface(struct daemon *daemon, int64_t now)
{
	device_leave_interface(daemon->device);
	tcp_server_unbind(daemon->tcp_server);
	daemon->bound.index = 0;
	daemon->bind_at_ns = now;
	rt_settle(daemon->rt, now);
	rt_stop_thread(daemon->rt);
	rt_use_xdp_port(daemon->rt, NULL);
}

/* The XDP program went with the old interface. This is no Reset: the device lives on. */
bool daemon_take_up_new_interface(struct daemon *daemon, struct error *error)
{
	struct host *host = &daemon->interface->host;
	struct io_path *path = daemon->io_path;

	if (!host->link.index || host->link.index == path->interface_index)
		return true;

	int64_t now = clock_now();

	if (host->link.index == daemon->failed_index && now < daemon->attach_at_ns)
		return true;
	log_info("interface %s is back; taking it up", host->link.name);
	leave_interface(daemon, now);
	if (!io_path_attach(path, &host->link, &daemon->config->realtime, error)) {
		log_warning("%s; we will try again", error->text);
		daemon->failed_index = host->link.index;
		daemon->attach_at_ns = clock_now() + ATTACH_RETRY_NS;
	}
	host->has_xdp = path->xdp_port;
	rt_use_xdp_port(daemon->rt, path->xdp_port);
	return scheduling_start(&daemon->scheduling, daemon->rt, &daemon->config->realtime, error);
}

void daemon_follow_link(struct daemon *daemon, int64_t now)
{
	struct interface *interface = daemon->interface;
	const struct link *link = &interface->host.link;
	struct error error;

	if (interface->link_is_stale) {
		struct link before = *link;

		interface_refresh(interface);
		log_link_changes(&before, link);
	}
	if (!link->index || (interface->was_removed && !interface->link_is_stale)) {
		if (interface->was_removed)
			addressing_start_over(daemon->addressing);
		interface->was_removed = false;
		daemon->io_path->interface_index = daemon->bound.index = 0;
	}
	if (link->index != daemon->io_path->interface_index)
		return;
	if (needs_binding(daemon) &&
	    (now >= daemon->bind_at_ns || link->address.address != daemon->failed_address)) {
		if (io_path_bind(daemon->io_path, link, &error) &&
		    daemon_bind_listeners(daemon, &error)) {
			daemon_log_link(daemon);
		} else {
			log_warning("%s", error.text);
			/* Some sockets have left the old address, should that come back. */
			daemon->bound.address.address = 0;
			daemon->failed_address = link->address.address;
			daemon->bind_at_ns = now + BIND_RETRY_NS;
		}
	}
	if (link->address.address &&
	    (interface->routes_are_stale || now >= daemon->reroute_at_ns)) {
		bool settled = streams_reroute(daemon->device);

		interface->routes_are_stale = false;
		daemon->reroute_at_ns = now + (settled ? REROUTE_INTERVAL_NS : REROUTE_RETRY_NS);
	}
}
