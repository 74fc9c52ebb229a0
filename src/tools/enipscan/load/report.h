/* What the load command prints. */
#pragma once

#include "tools/enipscan/load/flood.h"
#include "tools/enipscan/load/traffic.h"

/* Running totals, taken before and after the measured time. */
struct load_meters {
	int64_t time_ns, process_cpu_ns, traffic_cpu_ns;
	uint64_t drops, churn_cycles, churn_refusals;
};

struct load_result {
	const struct load_plan *plan;
	const struct traffic *traffic;
	const struct flood_totals *flood;
	struct load_meters before, after;
	unsigned timed_out;
	bool used_xdp;
};

void load_report_text(const struct load_result *result);
void load_report_json(const struct load_result *result);
