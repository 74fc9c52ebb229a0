/* What the files behind enipd.h share. */
#pragma once

#include "image/client/keeper.h"

/* What the application has been told, and the parts of its descriptor. */
struct events {
	unsigned generation;
	bool detached;
	int64_t last_reset;
	uint32_t next_view; /* so that a busy assembly cannot starve the others */

	/* All -1 until the descriptor is asked for. */
	int epoll;
	int timer; /* for what happens unannounced, as when the daemon hangs */
	int bell;  /* our own copy, since the keeper closes an attachment's when it likes */
	unsigned bell_generation;
};

struct enipd {
	struct attachment *attachment;
	unsigned generation; /* rises with each new attachment */
	struct keeper keeper;
	struct events events;
	bool faults_unsent;
};

/* The attachment, after taking up a newer one if the keeper has it ready. */
struct attachment *handle_attachment(struct enipd *enipd);

void events_init(struct events *events, const struct attachment *first);
void events_release(struct events *events);

/* Makes the descriptor, if there is one, readable from this time on. */
void events_wake_at(struct events *events, int64_t time_ns);

static inline bool view_has_news(const struct view *view, const struct enipd_status *status)
{
	return status->updates != view->seen_updates || status->state != view->seen_state;
}

static inline void view_note_as_seen(struct view *view, const struct enipd_status *status)
{
	view->seen_updates = status->updates;
	view->seen_state = status->state;
}
