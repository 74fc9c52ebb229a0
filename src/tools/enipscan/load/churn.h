/* A thread that opens and closes one connection again and again, on a session of its own. */
#pragma once

#include <pthread.h>

#include "base/counter.h"
#include "tools/enipscan/connection.h"

struct churn {
	struct session session;
	struct connection_request request;
	int64_t period_ns;
	pthread_t thread;
	bool started, failed;
	struct failure failure;
	atomic_bool stopping;
	struct counter cycles, refusals;
};

/* The churn must be all zeros. */
bool churn_start(struct churn *churn, const struct connection_request *request, unsigned per_second,
		 const struct target *target, struct failure *failure);

/* Harmless on a churn that never started. */
void churn_stop(struct churn *churn);
