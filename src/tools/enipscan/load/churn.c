#include "tools/enipscan/load/churn.h"

/* A refusal is a result; a session that fails ends the churn. */
static void note_failure(struct churn *churn)
{
	if (churn->failure.refusal.status == CIP_OK)
		churn->failed = true;
	else
		counter_add(&churn->refusals, 1);
}

static void *run(void *argument)
{
	struct churn *churn = argument;
	int64_t due_ns = clock_now();

	while (!churn->stopping && !churn->failed) {
		struct connection connection;
		bool opened = connection_open(&connection, &churn->session, &churn->request,
					      &churn->failure);
		int64_t now_ns = clock_now();

		/* It lives for less than its first timeout, so it needs no heartbeat. */
		due_ns = MAX(due_ns + churn->period_ns, now_ns);

		struct timespec due = timespec_from_ns(due_ns);

		clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL);
		if (opened && connection_close(&connection, &churn->session, &churn->failure))
			counter_add(&churn->cycles, 1);
		else
			note_failure(churn);
	}
	return NULL;
}

bool churn_start(struct churn *churn, const struct connection_request *request, unsigned per_second,
		 const struct target *target, struct failure *failure)
{
	churn->request = *request;
	churn->period_ns = NS_PER_S / per_second;
	if (!session_open(&churn->session, target, failure))
		return false;

	int cause = pthread_create(&churn->thread, NULL, run, churn);

	churn->started = !cause;
	if (cause)
		session_close(&churn->session);
	return !cause || fail(&failure->error, "cannot start a thread: %s", strerror(cause));
}

void churn_stop(struct churn *churn)
{
	if (!churn->started)
		return;
	churn->stopping = true;
	pthread_join(churn->thread, NULL);
	session_close(&churn->session);
	churn->started = false;
}
