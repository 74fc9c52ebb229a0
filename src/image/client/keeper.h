/*
 * A sleeping thread that attaches again when the daemon comes back. It does all that blocks or
 * allocates, and leaves the result for the application's thread to pick up with two atomic steps.
 */
#pragma once

#include <pthread.h>

#include "image/client/attachment.h"

struct keeper {
	char *socket_path;
	pthread_t thread;
	int stop_bell;
	int news_bell;		   /* eventfd: the daemon has gone or come back */
	struct attachment *newest; /* the thread's own pointer */
	struct attachment *_Atomic offered;
	struct attachment *_Atomic retired;
	_Atomic struct fault_report faults; /* to raise again with each new daemon */
};

/* Returns 0 or -errno. */
int keeper_start(struct keeper *keeper, const char *socket_path, struct attachment *first);

/* Closes every attachment but the one that the caller holds. */
void keeper_stop(struct keeper *keeper);

/* A newer attachment, which then is the caller's, or NULL. */
struct attachment *keeper_take(struct keeper *keeper);

/* Hands back the attachment that a newer one replaced. */
void keeper_retire(struct keeper *keeper, struct attachment *old);
