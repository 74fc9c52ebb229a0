/* What we tell systemd. Without $NOTIFY_SOCKET none of this does anything. */
#pragma once

#include "daemon/device.h"

struct supervisor {
	int64_t feed_interval_ns; /* 0 without a watchdog */
	int64_t feed_at_ns, describe_at_ns;
	char status[256];
};

void supervisor_report_ready(struct supervisor *supervisor, const struct device *device,
			     int64_t now);

/* Keeps the status current, and feeds the watchdog while the real-time thread is alive. */
void supervisor_tick(struct supervisor *supervisor, const struct device *device, int64_t now);

void supervisor_report_stopping(void);
void supervisor_report_failure(const struct error *error);
