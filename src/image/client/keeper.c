#include "image/client/keeper.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum {
	RETRY_MS = 20,
	STACK_SIZE = 256 * 1024, /* a real-time application locks all of it */
};

/* Waits for the socket, if any, to hang up or the time to pass. False if told to stop. */
static bool rest(struct keeper *keeper, int socket, int timeout_ms)
{
	struct pollfd events[] = { { keeper->stop_bell, POLLIN, 0 }, { socket, POLLRDHUP, 0 } };

	TEMP_FAILURE_RETRY(poll(events, 2, timeout_ms));
	return !events[0].revents;
}

static void close_retired(struct keeper *keeper)
{
	struct attachment *old = atomic_exchange(&keeper->retired, NULL);

	while (old) {
		struct attachment *next = old->next_retired;

		attachment_close(old);
		old = next;
	}
}

static void renew_claims_and_watches(struct attachment *fresh, const struct attachment *old)
{
	for (uint32_t i = 0; i < old->header->assembly_count; i++) {
		const struct view *before = &old->views[i];
		struct view *after = attachment_find(fresh, before->shared->instance);

		if (!after || after->shared->direction != before->shared->direction)
			continue;
		/* What fails here is tried again, and reported, by the next write or wait. */
		if (atomic_load(&before->claimed))
			attachment_claim(fresh, after);
		if (atomic_load(&before->watched))
			attachment_watch(fresh, after);
	}
}

static void *keep_attached(void *argument)
{
	struct keeper *keeper = argument;

	while (rest(keeper, keeper->newest->socket, -1)) {
		struct attachment *fresh;

		atomic_store(&keeper->newest->hung_up, true);
		eventfd_write(keeper->news_bell, 1);
		close_retired(keeper);

		while (!(fresh = attachment_open(keeper->socket_path)))
			if (!rest(keeper, -1, RETRY_MS))
				return NULL;

		renew_claims_and_watches(fresh, keeper->newest);
		keeper->newest = fresh;
		attachment_close(atomic_exchange(&keeper->offered, fresh));
		/* After the offer: a change that this misses is sent to fresh by its maker. */
		attachment_send_faults(fresh, atomic_load(&keeper->faults));
		eventfd_write(keeper->news_bell, 1);
	}
	return NULL;
}

/* The thread must take neither the application's signals nor its real-time priority. */
static int start_thread(struct keeper *keeper)
{
	pthread_attr_t attributes;
	sigset_t all_signals;

	sigfillset(&all_signals);
	pthread_attr_init(&attributes);
	pthread_attr_setsigmask_np(&attributes, &all_signals);
	pthread_attr_setstacksize(&attributes, STACK_SIZE);
	pthread_attr_setinheritsched(&attributes, PTHREAD_EXPLICIT_SCHED);
	pthread_attr_setschedpolicy(&attributes, SCHED_OTHER);
	pthread_attr_setschedparam(&attributes, &(struct sched_param){ 0 });

	int result = pthread_create(&keeper->thread, &attributes, keep_attached, keeper);

	pthread_attr_destroy(&attributes);
	return -result;
}

static void release(struct keeper *keeper)
{
	close(keeper->stop_bell);
	close(keeper->news_bell);
	free(keeper->socket_path);
}

int keeper_start(struct keeper *keeper, const char *socket_path, struct attachment *first)
{
	keeper->newest = first;
	keeper->stop_bell = eventfd(0, EFD_CLOEXEC);
	keeper->news_bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	keeper->socket_path = strdup(socket_path);

	bool ready = keeper->stop_bell >= 0 && keeper->news_bell >= 0 && keeper->socket_path;
	int result = ready ? start_thread(keeper) : -errno;

	if (result)
		release(keeper);
	return result;
}

void keeper_stop(struct keeper *keeper)
{
	eventfd_write(keeper->stop_bell, 1);
	pthread_join(keeper->thread, NULL);
	attachment_close(keeper_take(keeper));
	close_retired(keeper);
	release(keeper);
}

struct attachment *keeper_take(struct keeper *keeper)
{
	if (!atomic_load(&keeper->offered))
		return NULL;
	return atomic_exchange(&keeper->offered, NULL);
}

void keeper_retire(struct keeper *keeper, struct attachment *old)
{
	old->next_retired = atomic_load(&keeper->retired);
	while (!atomic_compare_exchange_weak(&keeper->retired, &old->next_retired, old))
		;
}
