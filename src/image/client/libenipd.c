/* The functions of enipd.h that open a handle and exchange data. */
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>

#include "base/clock.h"
#include "base/util.h"
#include "image/bits.h"
#include "image/client/handle.h"
#include "image/client/instances.h"

_Static_assert(sizeof(struct enipd_status) == 64, "applications allocate this struct");

/* So that the first wait is for something that happens after the open. */
static void note_all_as_seen(struct attachment *attachment)
{
	uint8_t data[ENIPD_MAX_ASSEMBLY_SIZE];
	struct enipd_status status;

	for (uint32_t i = 0; i < attachment->header->assembly_count; i++) {
		attachment_read(attachment, &attachment->views[i], data, &status, clock_now());
		view_note_as_seen(&attachment->views[i], &status);
	}
}

struct enipd *enipd_open(const char *socket_path)
{
	struct found_sockets found;

	if (!socket_path)
		socket_path = secure_getenv("ENIPD_SOCKET");
	if (!socket_path) {
		if (!instances_find_socket(&found)) {
			errno = ENOTUNIQ;
			return NULL;
		}
		socket_path = found.path;
	}

	struct enipd *enipd = calloc(1, sizeof(*enipd));

	if (!enipd)
		return NULL;
	enipd->attachment = attachment_open(socket_path);

	int result = enipd->attachment
			     ? keeper_start(&enipd->keeper, socket_path, enipd->attachment)
			     : -errno;

	if (!enipd->attachment || result) {
		attachment_close(enipd->attachment);
		free(enipd);
		errno = -result;
		return NULL;
	}
	note_all_as_seen(enipd->attachment);
	events_init(&enipd->events, enipd->attachment);
	return enipd;
}

void enipd_close(struct enipd *enipd)
{
	if (!enipd)
		return;
	events_release(&enipd->events);
	keeper_stop(&enipd->keeper);
	attachment_close(enipd->attachment);
	free(enipd);
}

static void publish_input(struct attachment *attachment, struct view *input, const void *data,
			  int64_t written_ns)
{
	bool changes = !exchange_holds(input->exchange, data);
	struct stamp stamp = { .time_ns = written_ns,
			       .updates = exchange_version(input->exchange) + 1,
			       .size = input->exchange.size };

	exchange_write(input->exchange, &stamp, data);
	atomic_thread_fence(memory_order_seq_cst); /* pairs with assembly_count_stream */
	if (atomic_load(&input->shared->wake_on_write) ||
	    (changes && atomic_load(&input->shared->wake_on_change)))
		eventfd_write(attachment->descriptors[ATTACH_PRODUCER_BELL], 1);
}

/* Inputs keep their values, and their age, across a restart of the daemon. */
static void carry_over(struct attachment *fresh, struct view *after, const struct view *before)
{
	uint8_t data[ENIPD_MAX_ASSEMBLY_SIZE];
	struct stamp stamp;
	uint64_t version;

	if (atomic_load(&before->claimed) && atomic_load(&after->claimed) &&
	    before->exchange.size == after->exchange.size &&
	    before->shared->signal_digest == after->shared->signal_digest &&
	    exchange_read(before->exchange, &stamp, data, &version) && version)
		publish_input(fresh, after, data, stamp.time_ns);
}

struct attachment *handle_attachment(struct enipd *enipd)
{
	struct attachment *fresh = keeper_take(&enipd->keeper);

	if (fresh) {
		for (uint32_t i = 0; i < fresh->header->assembly_count; i++) {
			struct view *after = &fresh->views[i];
			struct view *before =
				attachment_find(enipd->attachment, after->shared->instance);

			after->seen_state = ENIPD_DAEMON_GONE;
			if (!before || before->shared->direction != after->shared->direction)
				continue;
			after->wants_events = before->wants_events;
			carry_over(fresh, after, before);
		}
		keeper_retire(&enipd->keeper, enipd->attachment);
		enipd->attachment = fresh;
		enipd->generation++;
	}
	return enipd->attachment;
}

static struct view *find_view(struct enipd *enipd, unsigned assembly)
{
	return attachment_find(handle_attachment(enipd), assembly);
}

int enipd_read(struct enipd *enipd, unsigned assembly, void *data, size_t size,
	       struct enipd_status *status)
{
	struct view *view = find_view(enipd, assembly);
	struct enipd_status unwanted;

	if (!view)
		return -ENOENT;
	if (size < view->exchange.size)
		return -EMSGSIZE;
	if (!status)
		status = &unwanted;
	attachment_read(enipd->attachment, view, data, status, clock_now());
	view_note_as_seen(view, status);
	return view->exchange.size;
}

static int write_input(struct attachment *attachment, struct view *input, const uint8_t *data,
		       unsigned bit_offset, unsigned bit_count)
{
	uint8_t merged[ENIPD_MAX_ASSEMBLY_SIZE];
	struct stamp stamp;
	int result = attachment_claim(attachment, input);

	if (result)
		return result;
	if (bit_count < 8 * input->exchange.size) {
		if (!exchange_read(input->exchange, &stamp, merged, NULL))
			memset(merged, 0, input->exchange.size);
		bits_copy(merged, data, bit_offset, bit_count);
		data = merged;
	}
	publish_input(attachment, input, data, clock_now());
	return 0;
}

int enipd_write_bits(struct enipd *enipd, unsigned assembly, const void *data, size_t size,
		     unsigned bit_offset, unsigned bit_count)
{
	struct view *view = find_view(enipd, assembly);

	if (!view)
		return -ENOENT;

	bool is_input = view->shared->direction == ASSEMBLY_INPUT;

	if (!is_input && view->shared->direction != ASSEMBLY_SHARED)
		return -EPERM;
	if (size != view->exchange.size)
		return -EMSGSIZE;
	if (!bits_fit(size, bit_offset, bit_count))
		return -ERANGE;

	int result = is_input ? write_input(enipd->attachment, view, data, bit_offset, bit_count)
			      : attachment_send_bits(enipd->attachment, view, data, bit_offset,
						     bit_count);

	return result ? result : (int)size;
}

int enipd_write(struct enipd *enipd, unsigned assembly, const void *data, size_t size)
{
	return enipd_write_bits(enipd, assembly, data, size, 0, 8 * size);
}

int enipd_set_faults(struct enipd *enipd, unsigned faults)
{
	struct fault_report report = atomic_load(&enipd->keeper.faults);

	if (faults & ~FAULTS_ALL)
		return -EINVAL;
	if (faults == report.set && !enipd->faults_unsent)
		return 0;
	report = (struct fault_report){ report.serial + 1, faults };
	atomic_store(&enipd->keeper.faults, report);

	int result = attachment_send_faults(handle_attachment(enipd), report);

	enipd->faults_unsent = result && result != -ENOTCONN;
	return enipd->faults_unsent ? result : 0;
}

/* Returns 0 after a bell or the time, or -errno. */
static int sleep_until_bell(struct enipd *enipd, int64_t duration_ns)
{
	struct timespec duration = timespec_from_ns(duration_ns);
	struct pollfd bells[] = {
		{ enipd->attachment->descriptors[ATTACH_OWN_BELL], POLLIN, 0 },
		{ enipd->keeper.news_bell, POLLIN, 0 },
	};
	eventfd_t rings;

	if (ppoll(bells, ARRAY_SIZE(bells), &duration, NULL) < 0)
		return -errno;
	for (size_t i = 0; i < ARRAY_SIZE(bells); i++)
		if (bells[i].revents)
			eventfd_read(bells[i].fd, &rings);
	/* The ring may have been for an event. */
	events_wake_at(&enipd->events, 0);
	return 0;
}

int enipd_wait(struct enipd *enipd, unsigned assembly, int64_t timeout_ns)
{
	int64_t start = clock_now();
	int64_t deadline =
		timeout_ns < 0 || timeout_ns > TIME_NEVER - start ? TIME_NEVER : start + timeout_ns;
	int result = 0;

	for (int64_t now = start; !result; now = clock_now()) {
		struct view *view = find_view(enipd, assembly);
		uint8_t data[ENIPD_MAX_ASSEMBLY_SIZE];
		struct enipd_status status;

		if (!view)
			return -ENOENT;
		if (view->shared->direction == ASSEMBLY_INPUT)
			return -EPERM;

		int64_t look_again = attachment_read(enipd->attachment, view, data, &status, now);

		if (view_has_news(view, &status)) {
			view_note_as_seen(view, &status);
			return 0;
		}
		if (now >= deadline)
			return -ETIMEDOUT;
		result = attachment_watch(enipd->attachment, view);
		if (!result)
			result = sleep_until_bell(enipd, MIN(deadline, look_again) - now);
	}
	return result;
}
