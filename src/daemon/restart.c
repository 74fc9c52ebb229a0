/* Powering the device up and down, and the Reset that does both. XDP stays attached throughout. */
#include <sys/eventfd.h>

#include "base/clock.h"
#include "daemon/daemon.h"
#include "daemon/host/files.h"
#include "daemon/host/privileges.h"
#include "daemon/log.h"
#include "daemon/net/control.h"
#include "daemon/net/discovery.h"
#include "daemon/net/tcp_server.h"

static void on_timeouts(void *context)
{
	struct daemon *daemon = context;
	eventfd_t rings;

	eventfd_read(rt_timeout_bell(daemon->rt), &rings);
	connections_take_timeouts(daemon->device, clock_now());
}

/* After a failure, the Sets that came during the write are undone and refused with it. */
static void on_stored(void *context, bool stored)
{
	struct daemon *daemon = context;
	struct device *device = daemon->device;

	if (stored) {
		device->settings_damaged = false;
	} else {
		device->settings = settings_merge(device->config, &daemon->store->durable);
		daemon->storing_version = device->settings_version;
	}
	tcp_server_release_replies(daemon->tcp_server, daemon->storing_version, stored);
}

void daemon_store_settings(struct daemon *daemon)
{
	if (daemon->storing_version == daemon->device->settings_version ||
	    store_is_busy(daemon->store))
		return;
	daemon->storing_version = daemon->device->settings_version;
	store_begin(daemon->store, &daemon->device->settings);
}

static bool load_settings(struct daemon *daemon, enum reset_action action, struct error *error)
{
	bool is_first = !daemon->store;

	if (is_first)
		daemon->store = store_open(daemon->loop, daemon->launcher.files, on_stored, daemon);

	struct store *store = daemon->store;
	bool loaded = store_load(store, daemon->config->daemon.state_dir, error);

	daemon->storing_version = 0;
	/* The device must not come up without its stored settings. */
	if (!launcher_check(&daemon->launcher, error) || (is_first && !loaded))
		return false;
	if (!loaded)
		log_warning("the settings stay as they were: %s", error->text);
	if (action == RESET_FACTORY || action == RESET_FACTORY_KEEP_NETWORK) {
		struct settings kept = store->durable;

		settings_forget(&kept, action == RESET_FACTORY_KEEP_NETWORK);
		store_reduce(store, &kept);
	}

	struct error names = settings_stored_names(&store->durable);

	if (*names.text)
		log_info("a scanner has set %s; these win over the configuration until a factory "
			 "Reset",
			 names.text);
	if (!config_renumber(daemon->config, store->durable.instances))
		log_warning(
			"the stored assembly instances clash with the configuration and are not "
			"used; set them again");
	return true;
}

bool daemon_power_up(struct daemon *daemon, enum reset_action action, struct error *error)
{
	struct io_path *path = daemon->io_path;
	struct host *host = &daemon->interface->host;

	if (!load_settings(daemon, action, error))
		return false;
	host->has_xdp = path->xdp_port;
	daemon->rt = rt_create(device_rt_capacity(daemon->config), daemon->image, path->socket_port,
			       path->xdp_port);
	if (!daemon->rt)
		return fail_for_descriptors(error);
	daemon->device =
		device_create(&(struct device_parts){ daemon->config, daemon->image, daemon->rt,
						      host, &daemon->store->durable },
			      clock_now());
	daemon->device->settings_damaged = daemon->store->damaged;
	daemon->device->config_is_outdated = daemon->config_is_outdated;
	daemon->timeout_watch =
		watch_create(daemon->loop, rt_timeout_bell(daemon->rt), on_timeouts, daemon);
	store_eds(daemon->store, &daemon->device->eds->text);
	tcp_server_serve(daemon->tcp_server, daemon->device);
	discovery_serve(daemon->discovery, daemon->device);
	daemon_start_addressing(daemon);
	return scheduling_start(&daemon->scheduling, daemon->rt, &daemon->config->realtime, error);
}

void daemon_power_down(struct daemon *daemon)
{
	if (daemon->device) {
		tcp_server_serve(daemon->tcp_server, NULL);
		discovery_serve(daemon->discovery, NULL);
		watch_destroy(daemon->timeout_watch);
		device_destroy(daemon->device);
		/* So that the outputs are safe before the thread ends. */
		rt_settle(daemon->rt, clock_now());
		rt_destroy(daemon->rt);
	}
	daemon->device = NULL;
	daemon->rt = NULL;
}

static void warn_if(bool changed, const char *key)
{
	if (changed)
		log_warning("a Reset does not change %s; restart enipd for that", key);
}

static void warn_of_fixed_keys(const struct daemon *daemon, const struct config *fresh)
{
	const struct config *old = daemon->config;

	warn_if(privileges_needed(fresh, daemon->io_path->xdp_port) & ~daemon->privileges,
		"our privileges, and the new configuration needs more");
	warn_if(fresh->lldp.enable && !old->lldp.enable, "our groups, and lldpd asks for its own");
	warn_if(strcmp(old->daemon.user, fresh->daemon.user), "daemon.user");
	warn_if(strcmp(old->daemon.socket_group, fresh->daemon.socket_group) != 0 ||
			old->daemon.socket_access != fresh->daemon.socket_access,
		"who may use the control socket");
	warn_if(strcmp(old->network.interface, fresh->network.interface), "network.interface");
	warn_if(strcmp(old->daemon.socket, fresh->daemon.socket), "daemon.socket");
	warn_if(old->realtime.io_path != fresh->realtime.io_path, "realtime.io_path");
	warn_if(old->realtime.xdp_mode != fresh->realtime.xdp_mode, "realtime.xdp_mode");
}

static bool replace_image(struct daemon *daemon, const struct config *fresh, struct error *error)
{
	if (application_image_fits(daemon->config, fresh))
		return true;

	struct image *image = device_image_create(fresh, error);

	if (!image)
		return false;
	control_serve(daemon->control, image);
	image_destroy(daemon->image);
	daemon->image = image;
	return true;
}

static void reread_config(struct daemon *daemon)
{
	struct error error;
	struct config *fresh = files_reload_config(daemon->launcher.files, daemon->source, &error);

	daemon->config_is_outdated = !fresh || !replace_image(daemon, fresh, &error);
	if (daemon->config_is_outdated) {
		log_warning(
			"the running configuration stays, and the status word reports a fault: %s",
			error.text);
		config_free(fresh);
		return;
	}
	warn_of_fixed_keys(daemon, fresh);
	config_free(daemon->config);
	daemon->config = fresh;
}

bool daemon_carry_out_reset(struct daemon *daemon, struct error *error)
{
	static const char *const descriptions[] = {
		[RESET_POWER_CYCLE] = "restarting as after a power cycle",
		[RESET_WARM] = "restarting with the running configuration",
		[RESET_FACTORY] = "restoring all factory settings",
		[RESET_FACTORY_KEEP_NETWORK] =
			"restoring the factory settings, but not the network's",
		[RESET_COMMAND] = "running its command",
	};
	struct pending_reset reset = daemon->device->objects.reset;

	if (!reset.accepted || reset.session || store_is_busy(daemon->store))
		return true;
	log_milestone("Reset of type %u from %s: %s", reset.type, format_address(reset.peer).text,
		      descriptions[reset.action]);
	if (reset.action == RESET_COMMAND) {
		daemon->device->objects.reset.accepted = false;
		image_announce_reset(daemon->image, &daemon->resets, reset.type, clock_now());
		launcher_run_reset_command(&daemon->launcher, reset.type);
		return true;
	}

	daemon_power_down(daemon);
	if (reset.action != RESET_WARM)
		reread_config(daemon);
	if (!daemon_power_up(daemon, reset.action, error))
		return false;
	image_announce_reset(daemon->image, &daemon->resets, reset.type, clock_now());
	log_milestone("ready");
	return true;
}
