/* The daemon thread's one event loop, on io_uring. */
#pragma once

#include <stdint.h>

#include "base/error.h"

struct loop;

/* NULL if io_uring cannot be had. */
struct loop *loop_create(struct error *error);

/* Waits for what was cancelled or shut down to complete. Nothing else may be pending. */
void loop_destroy(struct loop *loop);

/* Submits what is queued, waits for a completion, and runs the callbacks of all there are. */
void loop_turn(struct loop *loop);

/* Submits what is queued, at once. */
void loop_flush(struct loop *loop);

/*
 * One transfer at a time. The operation and the buffer must last until done is called, with a
 * count or -errno. To end one early, shut its socket down.
 */
struct operation {
	void (*done)(struct operation *operation, int result);
};

void loop_receive(struct loop *loop, struct operation *operation, int socket, void *buffer,
		  size_t size);
void loop_send(struct loop *loop, struct operation *operation, int socket, const void *buffer,
	       size_t size);

typedef void loop_callback(void *context);

/* Calls back for as long as the descriptor is readable. */
struct watch *watch_create(struct loop *loop, int descriptor, loop_callback *callback,
			   void *context);

/* Not again until watch_resume: for a descriptor that is readable but cannot be served now. */
void watch_pause(struct watch *watch);
void watch_resume(struct watch *watch);

/* Any callback may call this. The descriptor stays the caller's. NULL is fine. */
void watch_destroy(struct watch *watch);

/* NULL if out of descriptors. */
struct timer *timer_open(struct loop *loop, loop_callback *callback, void *context);

/* First at at_ns, which may be TIME_NEVER, then every interval_ns unless that is 0. */
void timer_set(struct timer *timer, int64_t at_ns, int64_t interval_ns);
void timer_close(struct timer *timer);
