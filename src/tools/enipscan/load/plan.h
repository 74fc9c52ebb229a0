/* What the user asks of the load command. */
#pragma once

#include "tools/enipscan/io_plan.h"

enum {
	LOAD_MAX_CONNECTIONS = 1024
};

enum load_path {
	LOAD_PATH_AUTO,
	LOAD_PATH_UDP,
	LOAD_PATH_XDP,
	LOAD_PATH_XDP_NATIVE
};

struct load_plan {
	struct io_plan io; /* of the first connection */
	int64_t connections, sessions, churn_per_second;
	int64_t heartbeat_instance;
	int64_t warm_up_ns, duration_ns;
	int64_t path, realtime_priority;
	bool round_trip, passive;
};

bool load_plan_parse(struct load_plan *plan, struct invocation *call);

/* Owners take consecutive output assemblies. */
struct connection_request load_plan_request(const struct load_plan *plan, unsigned index);

/* An input-only connection like the others, for opening and closing again. */
struct connection_request load_plan_churn_request(const struct load_plan *plan);

/* Both directions of all connections. */
double load_plan_packets_per_second(const struct load_plan *plan);
