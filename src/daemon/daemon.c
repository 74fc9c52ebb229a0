#include "daemon/daemon.h"

#include <signal.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "base/clock.h"
#include "daemon/host/files.h"
#include "daemon/host/lldp_agent.h"
#include "daemon/host/privileges.h"
#include "daemon/log.h"
#include "daemon/net/control.h"
#include "daemon/net/discovery.h"
#include "daemon/net/tcp_server.h"
#include "daemon/objects/lldp.h"
#include "daemon/report/report.h"

/* By the settings on disk, so that a Set which cannot be stored changes nothing. */
static void follow_lldp(struct daemon *daemon)
{
	struct lldp_wishes wishes = lldp_wishes_of(daemon->device, &daemon->store->durable);

	lldp_agent_tick(daemon->lldp, &daemon->config->lldp, &wishes, &daemon->interface->host);
}

static void on_tick(void *context)
{
	struct daemon *daemon = context;
	int64_t now = clock_now();

	daemon->has_ticked = true;
	daemon_follow_link(daemon, now);
	daemon_tend_address(daemon, now);
	follow_lldp(daemon);
	device_tick(daemon->device, now);
	tcp_server_tick(daemon->tcp_server, now);
	control_tick(daemon->control);
	supervisor_tick(&daemon->supervisor, daemon->device, now);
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
	daemon->lldp = lldp_agent_create();
	if (daemon->signals < 0 || !daemon->tick || !daemon->discovery)
		return fail_for_descriptors(error);
	daemon->signal_watch = watch_create(daemon->loop, daemon->signals, on_signal, daemon);
	timer_set(daemon->tick, clock_now(), DEVICE_TICK_NS);
	return true;
}

/* What fails most often comes first, so that a failure is the only line in the log. */
static bool start(struct daemon *daemon, struct error *error)
{
	const struct config *config = daemon->config;

	scheduling_init(&daemon->scheduling);
	if (!privileges_check(config, error) ||
	    !launcher_start(&daemon->launcher, daemon->source, daemon->config, error) ||
	    !open_loop(daemon, error))
		return false;
	daemon->interface = interface_open(daemon->loop, config->network.interface,
					   config->network.address.address, error);
	if (!daemon->interface || !daemon_open_addressing(daemon, error) ||
	    !daemon_bind_listeners(daemon, error))
		return false;
	daemon->control =
		control_open(daemon->loop, config->daemon.socket, report_answer, daemon, error);
	if (!daemon->control || !privileges_guard_socket(&config->daemon, error))
		return false;
	daemon->image = device_image_create(config, error);
	if (!daemon->image)
		return false;
	control_serve(daemon->control, daemon->image);
	daemon->io_path = io_path_open(&daemon->bound, &config->realtime, error);
	if (!daemon->io_path)
		return false;
	daemon_log_link(daemon);
	daemon->privileges = privileges_needed(config, daemon->io_path->xdp_port);
	return privileges_drop(config, daemon->privileges, error) &&
	       daemon_power_up(daemon, RESET_POWER_CYCLE, error);
}

static void stop(struct daemon *daemon)
{
	daemon_power_down(daemon);
	store_close(daemon->store);
	lldp_agent_destroy(daemon->lldp);
	if (daemon->control)
		files_remove_control_socket(daemon->launcher.files);
	control_close(daemon->control);
	image_destroy(daemon->image);
	io_path_close(daemon->io_path);
	addressing_close(daemon->addressing);
	interface_close(daemon->interface);
	tcp_server_destroy(daemon->tcp_server);
	discovery_destroy(daemon->discovery);
	timer_close(daemon->tick);
	watch_destroy(daemon->signal_watch);
	loop_destroy(daemon->loop);
	if (daemon->signals >= 0)
		close(daemon->signals);
	launcher_stop(&daemon->launcher);
	config_free(daemon->config);
}

static bool take_turn(struct daemon *daemon, struct error *error)
{
	loop_turn(daemon->loop);
	/*
	 * A scanner may send as soon as it has our reply, and must have that reply, with the
	 * connection's ID, before our first packet.
	 */
	if (rt_has_orders(daemon->rt)) {
		rt_commit_consumers(daemon->rt);
		loop_flush(daemon->loop);
		rt_commit(daemon->rt);
	}
	if (daemon->has_ticked && !launcher_check(&daemon->launcher, error))
		return false;
	daemon->has_ticked = false;
	daemon_store_settings(daemon);
	return daemon_carry_out_reset(daemon, error) && daemon_take_up_new_interface(daemon, error);
}

bool daemon_run(const struct config_source *source, struct config *config, struct error *error)
{
	struct daemon daemon = { .source = source, .config = config, .signals = -1 };
	bool running = start(&daemon, error);

	if (running) {
		log_milestone("ready");
		supervisor_report_ready(&daemon.supervisor, daemon.device, clock_now());
	}
	while (running && !daemon.stopping)
		running = take_turn(&daemon, error);
	if (running)
		supervisor_report_stopping();
	else
		supervisor_report_failure(error);
	stop(&daemon);
	return running;
}
