/* Carries the address settings from the device to the interface, and conflicts back. */
#include "base/clock.h"
#include "daemon/daemon.h"
#include "daemon/host/state_dir.h"
#include "daemon/net/tcp_server.h"

/* A scanner that does not acknowledge our reply cannot hold its change back for longer. */
#define REPLY_PATIENCE_NS (2 * NS_PER_S)

static void on_leaving_address(void *context)
{
	struct daemon *daemon = context;

	connections_close_all(daemon->device);
	tcp_server_serve(daemon->tcp_server, daemon->device);
}

static void on_conflict(void *context, const uint8_t record[CONFLICT_RECORD_SIZE])
{
	struct device *device = ((struct daemon *)context)->device;

	/* A conflict that lasts must not wear out the disk. */
	if (!memcmp(device->settings.last_conflict, record, CONFLICT_RECORD_SIZE))
		return;
	memcpy(device->settings.last_conflict, record, CONFLICT_RECORD_SIZE);
	device->settings.stored |= 1U << SETTING_LAST_CONFLICT;
	device->settings_version++;
}

bool daemon_open_addressing(struct daemon *daemon, struct error *error)
{
	struct settings stored = state_peek_settings(daemon->config->daemon.state_dir);
	struct settings settings = settings_merge(daemon->config, &stored);
	struct address_plan plan = address_plan_from(daemon->config, &settings);
	struct addressing_listener listener = { on_leaving_address, on_conflict, daemon };

	daemon->addressing = addressing_open(daemon->loop, daemon->interface, &daemon->launcher,
					     &plan, listener, error);
	return daemon->addressing;
}

void daemon_start_addressing(struct daemon *daemon)
{
	struct address_plan plan = address_plan_from(daemon->config, &daemon->device->active);

	daemon->interface->host.addressing.saw_conflict = false;
	daemon->readdress_by_ns = TIME_NEVER;
	addressing_follow(daemon->addressing, &plan, clock_now());
}

/* From what is on disk, so that a Set that then fails to be stored has changed nothing. */
static void apply_changes(struct daemon *daemon, int64_t now)
{
	struct settings settings = settings_merge(daemon->config, &daemon->store->durable);

	settings.detects_conflicts = daemon->device->active.detects_conflicts;

	struct address_plan plan = address_plan_from(daemon->config, &settings);

	if (!address_plans_equal(&plan, addressing_plan(daemon->addressing))) {
		daemon->readdress_by_ns = MIN(daemon->readdress_by_ns, now + REPLY_PATIENCE_NS);
		if (now < daemon->readdress_by_ns &&
		    !tcp_server_released_replies_have_left(daemon->tcp_server))
			return;
		addressing_follow(daemon->addressing, &plan, now);
	}
	daemon->readdress_by_ns = TIME_NEVER;
}

void daemon_tend_address(struct daemon *daemon, int64_t now)
{
	if (daemon->config->network.apply_changes == APPLY_AT_ONCE)
		apply_changes(daemon, now);
	addressing_tick(daemon->addressing, now);
}
