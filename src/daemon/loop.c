#include "daemon/loop.h"

#include <errno.h>
#include <liburing.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"

enum {
	SUBMISSION_ENTRIES = 256,
	COMPLETION_ENTRIES = 4096, /* more are kept by the kernel, only more slowly */
};

struct loop {
	struct io_uring ring;
	unsigned pending;
	unsigned receive_flags;
};

struct watch {
	struct operation operation;
	struct loop *loop;
	int descriptor;
	loop_callback *callback; /* NULL once destroyed */
	void *context;
	bool paused;
	bool busy; /* polling, or in its callback */
};

struct timer {
	int descriptor;
	struct watch *watch;
	loop_callback *callback;
	void *context;
};

static int set_up(struct loop *loop, unsigned flags)
{
	struct io_uring_params parameters = { .flags = flags | IORING_SETUP_CQSIZE,
					      .cq_entries = COMPLETION_ENTRIES };

	return -io_uring_queue_init_params(SUBMISSION_ENTRIES, &loop->ring, &parameters);
}

struct loop *loop_create(struct error *error)
{
	struct loop *loop = allocate(1, sizeof(*loop));
	int cause = set_up(loop, IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN);

	/* A client has seldom sent again by the time it is answered, so poll before trying. */
	if (!cause)
		loop->receive_flags = IORING_RECVSEND_POLL_FIRST;
	if (cause == EINVAL) /* before Linux 6.1 */
		cause = set_up(loop, 0);
	if (!cause)
		return loop;

	if (cause == EPERM || cause == EACCES)
		fail(error,
		     "io_uring is disabled; set the sysctl kernel.io_uring_disabled to 0, or "
		     "allow it in the container's seccomp profile");
	else if (cause == ENOSYS)
		fail(error,
		     "io_uring is missing; use a kernel with CONFIG_IO_URING, and allow it in "
		     "any seccomp profile");
	else
		fail(error,
		     "cannot set up io_uring: %s; raise the limits on open files and locked memory",
		     strerror(cause));
	free(loop);
	return NULL;
}

void loop_destroy(struct loop *loop)
{
	if (!loop)
		return;
	while (loop->pending)
		loop_turn(loop);
	io_uring_queue_exit(&loop->ring);
	free(loop);
}

void loop_turn(struct loop *loop)
{
	struct io_uring_cqe *completion;

	io_uring_submit_and_wait(&loop->ring, 1);
	for (unsigned ready = io_uring_cq_ready(&loop->ring);
	     ready && !io_uring_peek_cqe(&loop->ring, &completion); ready--) {
		struct operation *operation = io_uring_cqe_get_data(completion);
		int result = completion->res;

		io_uring_cqe_seen(&loop->ring, completion);
		loop->pending--;
		if (operation)
			operation->done(operation, result);
	}
}

void loop_flush(struct loop *loop)
{
	io_uring_submit(&loop->ring);
}

static struct io_uring_sqe *next_entry(struct loop *loop)
{
	struct io_uring_sqe *entry;

	while (!(entry = io_uring_get_sqe(&loop->ring)))
		loop_flush(loop);
	loop->pending++;
	return entry;
}

void loop_receive(struct loop *loop, struct operation *operation, int socket, void *buffer,
		  size_t size)
{
	struct io_uring_sqe *entry = next_entry(loop);

	io_uring_prep_recv(entry, socket, buffer, size, 0);
	entry->ioprio = loop->receive_flags;
	io_uring_sqe_set_data(entry, operation);
}

void loop_send(struct loop *loop, struct operation *operation, int socket, const void *buffer,
	       size_t size)
{
	struct io_uring_sqe *entry = next_entry(loop);

	io_uring_prep_send(entry, socket, buffer, size, MSG_NOSIGNAL);
	io_uring_sqe_set_data(entry, operation);
}

static void poll_again(struct watch *watch)
{
	struct io_uring_sqe *entry = next_entry(watch->loop);

	io_uring_prep_poll_add(entry, watch->descriptor, POLLIN);
	io_uring_sqe_set_data(entry, &watch->operation);
	watch->busy = true;
}

static void on_poll(struct operation *operation, int result)
{
	struct watch *watch = container_of(operation, struct watch, operation);

	if (watch->callback && !watch->paused)
		watch->callback(watch->context);
	watch->busy = false;
	if (!watch->callback)
		free(watch);
	else if (!watch->paused)
		poll_again(watch);
}

struct watch *watch_create(struct loop *loop, int descriptor, loop_callback *callback,
			   void *context)
{
	struct watch *watch = allocate(1, sizeof(*watch));

	*watch = (struct watch){ .operation = { on_poll },
				 .loop = loop,
				 .descriptor = descriptor,
				 .callback = callback,
				 .context = context };
	poll_again(watch);
	return watch;
}

void watch_pause(struct watch *watch)
{
	watch->paused = true;
}

void watch_resume(struct watch *watch)
{
	watch->paused = false;
	if (!watch->busy)
		poll_again(watch);
}

void watch_destroy(struct watch *watch)
{
	if (!watch)
		return;
	if (!watch->busy) {
		free(watch);
		return;
	}

	struct io_uring_sqe *entry = next_entry(watch->loop);

	watch->callback = NULL;
	io_uring_prep_cancel(entry, &watch->operation, 0);
	io_uring_sqe_set_data(entry, NULL);
	/*
	 * Now, before the descriptor's number or the watch's address can be used again. Until the
	 * kernel has completed the poll, that keeps the socket open and its port taken.
	 */
	io_uring_submit_and_get_events(&watch->loop->ring);
}

static void on_timer(void *context)
{
	struct timer *timer = context;
	uint64_t expiries;

	if (read(timer->descriptor, &expiries, sizeof(expiries)) > 0)
		timer->callback(timer->context);
}

struct timer *timer_open(struct loop *loop, loop_callback *callback, void *context)
{
	int descriptor = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK);

	if (descriptor < 0)
		return NULL;

	struct timer *timer = allocate(1, sizeof(*timer));

	*timer = (struct timer){ descriptor, watch_create(loop, descriptor, on_timer, timer),
				 callback, context };
	return timer;
}

void timer_set(struct timer *timer, int64_t at_ns, int64_t interval_ns)
{
	struct itimerspec setting = { timespec_from_ns(interval_ns),
				      timespec_from_ns(at_ns == TIME_NEVER ? 0 : at_ns) };

	timerfd_settime(timer->descriptor, TFD_TIMER_ABSTIME, &setting, NULL);
}

void timer_close(struct timer *timer)
{
	if (!timer)
		return;
	watch_destroy(timer->watch);
	close(timer->descriptor);
	free(timer);
}
