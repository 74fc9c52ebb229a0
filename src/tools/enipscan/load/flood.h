/* Sessions that each send Get_Attribute_Single again as soon as it is answered. */
#pragma once

#include "base/histogram.h"
#include "tools/enipscan/session.h"

struct flood_totals {
	uint64_t answered, refused;
	struct histogram latencies;
};

struct flood {
	int poll_fd;
	struct asker *askers;
	unsigned count;
	bool interrupted;
	struct flood_totals totals;
};

/* There may be no sessions. After a failure, flood_close is still due. */
bool flood_open(struct flood *flood, unsigned sessions, const struct target *target, int signal_fd,
		struct failure *failure);
void flood_close(struct flood *flood);

/* Until the deadline or a signal. */
bool flood_run(struct flood *flood, int64_t deadline_ns, struct failure *failure);
