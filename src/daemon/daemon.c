#include "daemon/daemon.h"

#include <errno.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "base/clock.h"
#include "daemon/log.h"
#include "daemon/net/control.h"
#include "daemon/net/discovery.h"
#include "daemon/net/tcp_server.h"
#include "daemon/report/report.h"

#define BIND_RETRY_NS (10 * NS_PER_S)
#define REROUTE_RETRY_NS NS_PER_S
#define REROUTE_INTERVAL_NS (10 * NS_PER_S)

static bool out_of_descriptors(struct error *error)
{
	return fail(error, "cannot open a descriptor: %s; raise the limit on open files",
		    strerror(errno));
}

static void on_timeouts(void *context)
{
	struct daemon *daemon = context;
	eventfd_t rings;

	eventfd_read(rt_timeout_bell(daemon->rt), &rings);
	connections_take_timeouts(daemon->device, clock_now());
}

static bool power_up(struct daemon *daemon, struct error *error)
{
	struct io_path *path = daemon->io_path;
	struct host *host = &daemon->interface->host;

	host->has_xdp = path->xdp_port;
	daemon->rt = rt_create(device_rt_capacity(daemon->config), daemon->image, path->socket_port,
			       path->xdp_port);
	if (!daemon->rt)
		return out_of_descriptors(error);
	daemon->device = device_create(
		&(struct device_parts){ daemon->config, daemon->image, daemon->rt, host },
		clock_now());
	daemon->timeout_watch =
		watch_create(daemon->loop, rt_timeout_bell(daemon->rt), on_timeouts, daemon);
	tcp_server_serve(daemon->tcp_server, daemon->device);
	discovery_serve(daemon->discovery, daemon->device);
	return scheduling_start(&daemon->scheduling, daemon->rt, &daemon->config->realtime, error);
}

static void power_down(struct daemon *daemon)
{
	if (!daemon->device)
		return;
	tcp_server_serve(daemon->tcp_server, NULL);
	discovery_serve(daemon->discovery, NULL);
	watch_destroy(daemon->timeout_watch);
	device_destroy(daemon->device);
	rt_settle(daemon->rt,
		  clock_now()); /* so that the outputs are safe before the thread ends */
	rt_destroy(daemon->rt);
	daemon->device = NULL;
	daemon->rt = NULL;
}

static void log_link(const struct link *link)
{
	if (link->address.address)
		log_info("interface %s, address %s/%u, MAC %s%s", link->name,
			 format_address(link->address.address).text, link->address.prefix,
			 format_mac(link->mac).text, link->has_carrier ? "" : ", link down");
	else
		log_warning("interface %s has no address yet; we will answer once it has one",
			    link->name);
}

static bool bind_listeners(struct daemon *daemon, struct error *error)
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

static void follow_link(struct daemon *daemon, int64_t now)
{
	struct interface *interface = daemon->interface;
	const struct link *link = &interface->host.link;
	struct error error;

	if (interface->link_is_stale) {
		struct link before = *link;

		interface_refresh(interface);
		log_link_changes(&before, link);
	}
	if (needs_binding(daemon) && now >= daemon->bind_at_ns) {
		if (io_path_bind(daemon->io_path, link, &error) && bind_listeners(daemon, &error)) {
			log_link(link);
		} else {
			log_warning("%s", error.text);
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

static void on_tick(void *context)
{
	struct daemon *daemon = context;
	int64_t now = clock_now();

	follow_link(daemon, now);
	device_tick(daemon->device, now);
	tcp_server_tick(daemon->tcp_server, now);
	control_tick(daemon->control);
}

static void on_signal(void *context)
{
	struct daemon *daemon = context;
	struct signalfd_siginfo signal;

	if (read(daemon->signals, &signal, sizeof(signal)) > 0)
		daemon->stopping = true;
}

static bool open_loop(struct daemon *daemon, struct error *error)
{
	sigset_t stop_signals;

	signal(SIGPIPE, SIG_IGN);
	sigemptyset(&stop_signals);
	sigaddset(&stop_signals, SIGTERM);
	sigaddset(&stop_signals, SIGINT);
	sigprocmask(SIG_BLOCK, &stop_signals, NULL);

	daemon->loop = loop_create(error);
	if (!daemon->loop)
		return false;
	daemon->signals = signalfd(-1, &stop_signals, SFD_CLOEXEC | SFD_NONBLOCK);
	daemon->tick = timer_open(daemon->loop, on_tick, daemon);
	daemon->discovery = discovery_create(daemon->loop);
	daemon->tcp_server = tcp_server_create(daemon->loop);
	if (daemon->signals < 0 || !daemon->tick || !daemon->discovery)
		return out_of_descriptors(error);
	daemon->signal_watch = watch_create(daemon->loop, daemon->signals, on_signal, daemon);
	timer_set(daemon->tick, clock_now(), DEVICE_TICK_NS);
	return true;
}

/* What fails most often comes first, so that a failure is the only line in the log. */
static bool start(struct daemon *daemon, struct error *error)
{
	const struct config *config = daemon->config;

	scheduling_init(&daemon->scheduling);
	if (!open_loop(daemon, error))
		return false;
	daemon->interface = interface_open(daemon->loop, config->network.interface,
					   config->network.address.address, error);
	if (!daemon->interface || !bind_listeners(daemon, error))
		return false;
	daemon->control =
		control_open(daemon->loop, config->daemon.socket, report_answer, daemon, error);
	daemon->image = daemon->control ? device_image_create(config, error) : NULL;
	if (!daemon->image)
		return false;
	control_serve(daemon->control, daemon->image);
	daemon->io_path = io_path_open(&daemon->bound, &config->realtime, error);
	if (!daemon->io_path)
		return false;
	log_link(&daemon->bound);
	return power_up(daemon, error);
}

static void stop(struct daemon *daemon)
{
	power_down(daemon);
	control_close(daemon->control);
	image_destroy(daemon->image);
	io_path_close(daemon->io_path);
	interface_close(daemon->interface);
	tcp_server_destroy(daemon->tcp_server);
	discovery_destroy(daemon->discovery);
	timer_close(daemon->tick);
	watch_destroy(daemon->signal_watch);
	loop_destroy(daemon->loop);
	if (daemon->signals >= 0)
		close(daemon->signals);
	config_free(daemon->config);
}

bool daemon_run(const struct config_source *source, struct config *config, struct error *error)
{
	struct daemon daemon = { .source = source, .config = config, .signals = -1 };
	bool started = start(&daemon, error);

	if (started)
		log_info("ready");
	while (started && !daemon.stopping) {
		loop_turn(daemon.loop);
		/*
		 * A scanner may send as soon as it has our reply, and must have that reply, with
		 * the connection's ID, before our first packet.
		 */
		if (rt_has_orders(daemon.rt)) {
			rt_commit_consumers(daemon.rt);
			loop_flush(daemon.loop);
			rt_commit(daemon.rt);
		}
	}
	stop(&daemon);
	return started;
}
