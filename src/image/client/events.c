/*
 * Events and the descriptor. There is no queue to overflow: an event is a difference between the
 * daemon's memory and what the application was last told.
 */
#include <errno.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/util.h"
#include "image/client/handle.h"

_Static_assert(sizeof(struct enipd_event) == 64, "applications allocate this struct");

#define WATCH_RETRY_NS (10 * NS_PER_MS)

void events_init(struct events *events, const struct attachment *first)
{
	*events = (struct events){ .epoll = -1, .timer = -1, .bell = -1 };
	for (int i = 0; i < LAYOUT_RESETS; i++) {
		int64_t reset = atomic_load(&first->header->resets[i]);

		events->last_reset = MAX(events->last_reset, reset);
	}
}

static void close_if_open(int *descriptor)
{
	if (*descriptor >= 0)
		close(*descriptor);
	*descriptor = -1;
}

void events_release(struct events *events)
{
	close_if_open(&events->epoll);
	close_if_open(&events->timer);
	close_if_open(&events->bell);
}

void events_wake_at(struct events *events, int64_t time_ns)
{
	/* Zero stops the timer. */
	struct itimerspec setting = { .it_value = timespec_from_ns(
					      time_ns == TIME_NEVER ? 0 : MAX(time_ns, 1)) };

	if (events->timer >= 0)
		timerfd_settime(events->timer, TFD_TIMER_ABSTIME, &setting, NULL);
}

/* Takes the failed result of opening a descriptor too. */
static int listen_to(struct events *events, int descriptor)
{
	struct epoll_event readable = { .events = EPOLLIN };

	if (descriptor < 0 || epoll_ctl(events->epoll, EPOLL_CTL_ADD, descriptor, &readable))
		return -errno;
	return 0;
}

static int follow_bell(struct enipd *enipd)
{
	struct events *events = &enipd->events;

	if (events->bell >= 0 && events->bell_generation == enipd->generation)
		return 0;
	if (events->bell >= 0)
		epoll_ctl(events->epoll, EPOLL_CTL_DEL, events->bell, NULL);
	close_if_open(&events->bell);
	events->bell = fcntl(enipd->attachment->descriptors[ATTACH_OWN_BELL], F_DUPFD_CLOEXEC, 0);
	events->bell_generation = enipd->generation;

	int result = listen_to(events, events->bell);

	if (result)
		close_if_open(&events->bell);
	return result;
}

int enipd_descriptor(struct enipd *enipd)
{
	struct events *events = &enipd->events;

	if (events->epoll >= 0)
		return events->epoll;
	events->epoll = epoll_create1(EPOLL_CLOEXEC);
	if (events->epoll < 0)
		return -errno;
	events->timer = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK);

	int result = listen_to(events, events->timer);

	if (!result)
		result = listen_to(events, enipd->keeper.news_bell);
	if (result) {
		events_release(events);
		return result;
	}
	/* The first enipd_next_event sets up the rest. */
	events_wake_at(events, 0);
	return events->epoll;
}

int enipd_watch(struct enipd *enipd, unsigned assembly)
{
	struct view *view = attachment_find(handle_attachment(enipd), assembly);

	if (!view)
		return -ENOENT;
	if (view->shared->direction == ASSEMBLY_INPUT)
		return -EPERM;
	view->wants_events = true;
	events_wake_at(&enipd->events, 0);
	return 0;
}

/* DETACHED and ATTACHED always take turns, however quickly the daemon came back. */
static bool find_daemon_event(struct enipd *enipd, struct enipd_event *event)
{
	struct events *events = &enipd->events;
	bool replaced = events->generation != enipd->generation;

	if (!events->detached && (replaced || atomic_load(&enipd->attachment->hung_up))) {
		events->detached = true;
		event->type = ENIPD_EVENT_DETACHED;
	} else if (replaced) {
		events->detached = false;
		events->generation = enipd->generation;
		event->type = ENIPD_EVENT_ATTACHED;
	}
	return event->type;
}

static bool find_reset(struct enipd *enipd, struct enipd_event *event)
{
	int64_t oldest = TIME_NEVER;

	for (int i = 0; i < LAYOUT_RESETS; i++) {
		int64_t reset = atomic_load(&enipd->attachment->header->resets[i]);

		if (reset > enipd->events.last_reset)
			oldest = MIN(oldest, reset);
	}
	if (oldest == TIME_NEVER)
		return false;
	enipd->events.last_reset = oldest;
	event->type = ENIPD_EVENT_RESET;
	event->reset_type = (uint8_t)oldest;
	return true;
}

/* Returns the type of the view's event, or 0, and may bring look_again forward. */
static int event_of_view(struct enipd *enipd, struct view *view, int64_t now, int64_t *look_again)
{
	bool is_config = view->shared->direction == ASSEMBLY_CONFIG && view->exchange.size;
	uint8_t data[ENIPD_MAX_ASSEMBLY_SIZE];
	struct enipd_status status;

	if (!is_config && !view->wants_events)
		return 0;

	int64_t may_change = attachment_read(enipd->attachment, view, data, &status, now);

	if (is_config && status.updates != view->announced_updates) {
		view->announced_updates = status.updates;
		return ENIPD_EVENT_CONFIG;
	}
	if (!view->wants_events)
		return 0;
	if (view_has_news(view, &status)) {
		view_note_as_seen(view, &status);
		return ENIPD_EVENT_DATA;
	}
	if (enipd->events.epoll >= 0 && attachment_watch(enipd->attachment, view))
		may_change = MIN(may_change, now + WATCH_RETRY_NS);
	*look_again = MIN(*look_again, may_change);
	return 0;
}

static bool find_assembly_event(struct enipd *enipd, struct enipd_event *event, int64_t *look_again)
{
	uint32_t count = enipd->attachment->header->assembly_count;
	int64_t now = clock_now();

	for (uint32_t i = 0; i < count && !event->type; i++) {
		uint32_t index = enipd->events.next_view % count;
		struct view *view = &enipd->attachment->views[index];

		enipd->events.next_view = index + 1;
		event->type = event_of_view(enipd, view, now, look_again);
		if (event->type)
			event->assembly = view->shared->instance;
	}
	return event->type;
}

/* Before looking, so that whatever comes after the look rings again. */
static int silence_bells(struct enipd *enipd)
{
	eventfd_t rings;

	eventfd_read(enipd->keeper.news_bell, &rings);
	eventfd_read(handle_attachment(enipd)->descriptors[ATTACH_OWN_BELL], &rings);
	return follow_bell(enipd);
}

int enipd_next_event(struct enipd *enipd, struct enipd_event *event)
{
	int64_t look_again = TIME_NEVER;
	int result = 0;

	*event = (struct enipd_event){ 0 };
	if (enipd->events.epoll >= 0)
		result = silence_bells(enipd);
	else
		handle_attachment(enipd);
	if (result)
		return result;

	bool found = find_daemon_event(enipd, event) || find_reset(enipd, event) ||
		     find_assembly_event(enipd, event, &look_again);

	/* After an event there may be more, so the descriptor stays readable. */
	events_wake_at(&enipd->events, found ? 0 : look_again);
	return found ? 0 : -EAGAIN;
}
