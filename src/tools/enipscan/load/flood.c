#include "tools/enipscan/load/flood.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"

enum {
	VENDOR_ID_ATTRIBUTE = 1, /* every device has it */
	MAX_REQUEST_SIZE = 64,
	EVENT_BATCH = 64,
	LONGEST_WAIT_MS = 1000
};

struct asker {
	struct session session;
	uint8_t request[MAX_REQUEST_SIZE];
	size_t request_size, reply_size;
	int64_t asked_ns; /* 0 before the first request */
};

static void build_request(struct asker *asker)
{
	static const struct cip_path path = { CIP_CLASS_IDENTITY, 1, VENDOR_ID_ATTRIBUTE,
					      .has_attribute = true };
	uint8_t bytes[MAX_REQUEST_SIZE];
	struct writer inner = writer_over(bytes, sizeof(bytes));
	struct writer w = writer_over(asker->request, sizeof(asker->request));
	struct writer header = write_later(&w, ENCAP_HEADER_SIZE);

	cip_request_begin(&inner, CIP_GET_ATTRIBUTE_SINGLE, &path);
	write_zeros(&w, ENCAP_SEND_PREFIX_SIZE);
	cpf_message_write(&w, &(struct cpf_message){ .data = reader_of_written(&inner) });
	asker->request_size = reader_of_written(&w).left;
	encap_header_write(&header, &(struct encap_header){ ENCAP_SEND_RR_DATA,
							    asker->request_size - ENCAP_HEADER_SIZE,
							    .session = asker->session.handle });
}

static bool watch(struct flood *flood, int fd, struct asker *asker, struct failure *failure)
{
	struct epoll_event event = { EPOLLIN, { .ptr = asker } };

	return !epoll_ctl(flood->poll_fd, EPOLL_CTL_ADD, fd, &event) ||
	       fail(&failure->error, "cannot watch a socket: %s", strerror(errno));
}

static void allow_many_descriptors(void)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit))
		return;
	limit.rlim_cur = limit.rlim_max;
	setrlimit(RLIMIT_NOFILE, &limit);
}

bool flood_open(struct flood *flood, unsigned sessions, const struct target *target, int signal_fd,
		struct failure *failure)
{
	allow_many_descriptors();
	flood->askers = allocate(MAX(sessions, 1), sizeof(*flood->askers));
	flood->poll_fd = epoll_create1(EPOLL_CLOEXEC);
	if (!watch(flood, signal_fd, NULL, failure))
		return false;
	while (flood->count < sessions) {
		struct asker *asker = &flood->askers[flood->count];

		if (!session_open(&asker->session, target, failure))
			return fail_within(&failure->error, "session %u of %u: ", flood->count + 1,
					   sessions);
		flood->count++;
		build_request(asker);
		if (!watch(flood, asker->session.fd, asker, failure))
			return false;
	}
	return true;
}

void flood_close(struct flood *flood)
{
	if (!flood->askers)
		return;
	for (unsigned i = 0; i < flood->count; i++)
		session_close(&flood->askers[i].session);
	if (flood->poll_fd >= 0)
		close(flood->poll_fd);
	free(flood->askers);
	flood->askers = NULL;
}

/* With one small request under way, the socket always has room for all of it. */
static bool ask(struct asker *asker, int64_t now_ns, struct failure *failure)
{
	asker->asked_ns = now_ns;
	return send(asker->session.fd, asker->request, asker->request_size, MSG_NOSIGNAL) >= 0 ||
	       fail_to_reach(failure, &asker->session.target, errno);
}

static bool is_success(const struct encap_header *header, struct reader data)
{
	struct cpf_message message;
	struct cip_reply reply;

	read_bytes(&data, ENCAP_SEND_PREFIX_SIZE);
	return header->status == ENCAP_OK && cpf_message_read(&data, &message) &&
	       cip_reply_read(message.data, &reply) && reply.result.status == CIP_OK;
}

static bool take_replies(struct flood *flood, struct asker *asker, struct failure *failure)
{
	uint8_t *buffer = asker->session.buffer;
	struct flood_totals *totals = &flood->totals;

	for (;;) {
		struct reader r = reader_over(buffer, asker->reply_size);
		struct encap_header header = { 0 };

		if (r.left < ENCAP_HEADER_SIZE || !encap_header_read(&r, &header) ||
		    r.left < header.length)
			return true;

		bool succeeded = is_success(&header, read_part(&r, header.length));
		int64_t now_ns = clock_now();

		memmove(buffer, r.next, r.left);
		asker->reply_size = r.left;
		if (header.command == ENCAP_NOP)
			continue;
		totals->answered += succeeded;
		totals->refused += !succeeded;
		histogram_add(&totals->latencies, now_ns - asker->asked_ns);
		if (!ask(asker, now_ns, failure))
			return false;
	}
}

static bool serve(struct flood *flood, struct asker *asker, struct failure *failure)
{
	struct session *session = &asker->session;
	ssize_t size = recv(session->fd, session->buffer + asker->reply_size,
			    sizeof(session->buffer) - asker->reply_size, 0);

	if (size <= 0)
		return (size && errno == EAGAIN) ||
		       fail_to_reach(failure, &session->target, size ? errno : ECONNRESET);
	asker->reply_size += size;
	return take_replies(flood, asker, failure);
}

static bool check_all_answered(const struct flood *flood, struct failure *failure)
{
	for (unsigned i = 0; i < flood->count; i++) {
		const struct asker *asker = &flood->askers[i];

		if (clock_now() - asker->asked_ns > asker->session.target.timeout_ns)
			return fail_to_reach(failure, &asker->session.target, ETIMEDOUT);
	}
	return true;
}

bool flood_run(struct flood *flood, int64_t deadline_ns, struct failure *failure)
{
	struct epoll_event events[EVENT_BATCH];
	int64_t left_ns;

	for (unsigned i = 0; i < flood->count; i++)
		if (!flood->askers[i].asked_ns && !ask(&flood->askers[i], clock_now(), failure))
			return false;

	while (!flood->interrupted && (left_ns = deadline_ns - clock_now()) > 0) {
		int count = epoll_wait(flood->poll_fd, events, EVENT_BATCH,
				       MIN(howmany(left_ns, NS_PER_MS), LONGEST_WAIT_MS));

		for (int i = 0; i < count; i++) {
			if (!events[i].data.ptr)
				flood->interrupted = true;
			else if (!serve(flood, events[i].data.ptr, failure))
				return false;
		}
	}
	return check_all_answered(flood, failure);
}
