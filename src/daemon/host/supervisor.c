#include "daemon/host/supervisor.h"

#include <stdio.h>
#include <string.h>
#include <systemd/sd-daemon.h>

#include "base/clock.h"

#define DESCRIBE_INTERVAL_NS (500 * NS_PER_MS)

enum {
	FEEDS_PER_TIMEOUT = 4
};

static void describe(const struct device *device, int64_t now, char *text, size_t size)
{
	const struct link *link = &device->host->link;

	if (!image_is_alive(device->image, now))
		snprintf(text, size, "The real-time thread does not run");
	else if (!link->has_carrier)
		snprintf(text, size, "No link on %s", link->name);
	else if (!link->address.address)
		snprintf(text, size, "No IP address on %s", link->name);
	else
		snprintf(text, size, "At %s on %s, by %s; I/O connections: %u",
			 format_address(link->address.address).text, link->name,
			 device->host->has_xdp ? "XDP" : "UDP socket",
			 (unsigned)device->connections.io.open);
}

static void report_status(struct supervisor *supervisor, const struct device *device, int64_t now)
{
	char status[sizeof(supervisor->status)];

	supervisor->describe_at_ns = now + DESCRIBE_INTERVAL_NS;
	describe(device, now, status, sizeof(status));
	if (!strcmp(status, supervisor->status))
		return;
	if (sd_notifyf(false, "STATUS=%s", status) >= 0)
		memcpy(supervisor->status, status, sizeof(status));
}

void supervisor_report_ready(struct supervisor *supervisor, const struct device *device,
			     int64_t now)
{
	uint64_t timeout_us;

	if (sd_watchdog_enabled(false, &timeout_us) > 0)
		supervisor->feed_interval_ns =
			MIN(timeout_us, INT64_MAX / NS_PER_US) * NS_PER_US / FEEDS_PER_TIMEOUT;
	report_status(supervisor, device, now);
	sd_notify(false, "READY=1");
}

void supervisor_tick(struct supervisor *supervisor, const struct device *device, int64_t now)
{
	if (now >= supervisor->describe_at_ns)
		report_status(supervisor, device, now);
	if (supervisor->feed_interval_ns && now >= supervisor->feed_at_ns &&
	    image_is_alive(device->image, now)) {
		sd_notify(false, "WATCHDOG=1");
		supervisor->feed_at_ns = now + supervisor->feed_interval_ns;
	}
}

void supervisor_report_stopping(void)
{
	sd_notify(false, "STOPPING=1\nSTATUS=Stopped");
}

void supervisor_report_failure(const struct error *error)
{
	/* A second line, as from a file's name, would be taken for another assignment. */
	sd_notifyf(false, "STATUS=%.*s", (int)strcspn(error->text, "\n"), error->text);
}
