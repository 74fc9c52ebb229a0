#include "image/client/attachment.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/util.h"

/* How long a healthy daemon may take to announce a timeout that the library saw first. */
#define ANNOUNCE_GRACE_NS (50 * NS_PER_MS)

static int connect_to_daemon(struct attachment *attachment, const char *path)
{
	static const struct timeval patience = { .tv_sec = 2 };
	static const char request[] = REQUEST_ATTACH "\n";
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int fd;

	if (strlen(path) >= sizeof(address.sun_path))
		return -ENAMETOOLONG;
	memcpy(address.sun_path, path, strlen(path));

	fd = attachment->socket = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience)) ||
	    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience)) ||
	    connect(fd, (struct sockaddr *)&address, sizeof(address)) ||
	    send(fd, request, strlen(request), MSG_NOSIGNAL) < 0)
		return -errno;
	return 0;
}

static int receive_descriptors(struct attachment *attachment)
{
	_Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(attachment->descriptors))];
	int32_t refusal = 0;
	struct msghdr message = { .msg_iov = &(struct iovec){ &refusal, sizeof(refusal) },
				  .msg_iovlen = 1,
				  .msg_control = control,
				  .msg_controllen = sizeof(control) };
	ssize_t size = TEMP_FAILURE_RETRY(recvmsg(attachment->socket, &message, MSG_CMSG_CLOEXEC));

	if (size < 0)
		return errno == EAGAIN ? -ETIMEDOUT : -errno;

	struct cmsghdr *rights = CMSG_FIRSTHDR(&message);

	if (rights && rights->cmsg_type == SCM_RIGHTS)
		memcpy(attachment->descriptors, CMSG_DATA(rights),
		       MIN(rights->cmsg_len - CMSG_LEN(0), sizeof(attachment->descriptors)));
	if (size != sizeof(refusal))
		return size ? -EPROTO : -ECONNREFUSED;
	if (refusal)
		return -refusal;
	if (message.msg_flags & MSG_CTRUNC)
		return -EMFILE;
	return attachment->descriptors[ATTACH_DESCRIPTORS - 1] < 0 ? -EPROTO : 0;
}

static int map_read_only(struct mapping *mapping, int descriptor)
{
	struct stat status;

	if (fstat(descriptor, &status))
		return -errno;

	void *bytes =
		mmap(NULL, status.st_size, PROT_READ, MAP_SHARED | MAP_POPULATE, descriptor, 0);

	if (bytes == MAP_FAILED)
		return -errno;
	*mapping = (struct mapping){ bytes, status.st_size };
	return 0;
}

static int make_views(struct attachment *attachment)
{
	const struct layout_header *header = (const void *)attachment->daemon_memory.bytes;

	if (!header || header->version != LAYOUT_VERSION)
		return -EPROTO;
	attachment->header = header;
	attachment->views = calloc(header->assembly_count + 1, sizeof(*attachment->views));
	if (!attachment->views)
		return -ENOMEM;

	for (uint32_t i = 0; i < header->assembly_count; i++) {
		const struct layout_assembly *shared = &header->assemblies[i];
		uint8_t *base = shared->direction == ASSEMBLY_INPUT
					? attachment->input_memory.bytes
					: attachment->daemon_memory.bytes;

		attachment->views[i].shared = shared;
		attachment->views[i].exchange =
			(struct exchange){ (_Atomic uint64_t *)(base + shared->offset),
					   shared->size };
	}
	return 0;
}

struct attachment *attachment_open(const char *socket_path)
{
	struct attachment *attachment = calloc(1, sizeof(*attachment));

	if (!attachment)
		return NULL;
	attachment->socket = -1;
	memset(attachment->descriptors, -1, sizeof(attachment->descriptors));

	const int *descriptors = attachment->descriptors;
	int result = connect_to_daemon(attachment, socket_path);

	if (!result)
		result = receive_descriptors(attachment);
	if (!result)
		result = map_read_only(&attachment->daemon_memory,
				       descriptors[ATTACH_DAEMON_MEMORY]);
	if (!result)
		result = map_read_only(&attachment->input_memory, descriptors[ATTACH_INPUT_MEMORY]);
	if (!result)
		result = make_views(attachment);
	if (!result)
		return attachment;

	attachment_close(attachment);
	errno = -result;
	return NULL;
}

static void unmap(struct mapping mapping)
{
	if (mapping.bytes)
		munmap(mapping.bytes, mapping.size);
}

void attachment_close(struct attachment *attachment)
{
	if (!attachment)
		return;
	unmap(attachment->daemon_memory);
	unmap(attachment->input_memory);
	for (int i = 0; i < ATTACH_DESCRIPTORS; i++)
		if (attachment->descriptors[i] >= 0)
			close(attachment->descriptors[i]);
	if (attachment->socket >= 0)
		close(attachment->socket);
	free(attachment->views);
	free(attachment);
}

struct view *attachment_find(struct attachment *attachment, uint32_t instance)
{
	int index = layout_find(attachment->header, instance);

	return index < 0 ? NULL : &attachment->views[index];
}

int attachment_claim(struct attachment *attachment, struct view *input)
{
	if (atomic_load_explicit(&input->claimed, memory_order_relaxed))
		return 0;

	struct flock claim = layout_claim(input->shared);
	void *pages = (void *)input->exchange.words;

	if (fcntl(attachment->descriptors[ATTACH_INPUT_MEMORY], F_OFD_SETLK, &claim))
		return errno == EAGAIN ? -EBUSY : -errno;
	if (mprotect(pages, input->shared->span, PROT_READ | PROT_WRITE))
		return -errno;
	madvise(pages, input->shared->span, MADV_POPULATE_WRITE); /* spares later writes a fault */
	atomic_store(&input->claimed, true);
	return 0;
}

/* A local socket takes a line of our sizes whole or not at all. */
static int send_line(struct attachment *attachment, const char *line, size_t length)
{
	if (send(attachment->socket, line, length, MSG_DONTWAIT | MSG_NOSIGNAL) >= 0)
		return 0;
	return errno == EPIPE || errno == ECONNRESET ? -ENOTCONN : -errno;
}

int attachment_watch(struct attachment *attachment, struct view *view)
{
	char line[32];

	if (atomic_load_explicit(&view->watched, memory_order_relaxed))
		return 0;

	int length = snprintf(line, sizeof(line), REQUEST_WATCH " %u\n", view->shared->instance);
	int result = send_line(attachment, line, length);

	/* If the daemon is gone, the wish is carried over to its successor. */
	if (result && result != -ENOTCONN)
		return result;
	atomic_store(&view->watched, true);
	return 0;
}

int attachment_send_bits(struct attachment *attachment, const struct view *shared,
			 const uint8_t *data, unsigned bit_offset, unsigned bit_count)
{
	char line[32 + 2 * ENIPD_MAX_ASSEMBLY_SIZE];
	int length = snprintf(line, sizeof(line), REQUEST_WRITE " %u %u %u ",
			      shared->shared->instance, bit_offset, bit_count);

	for (unsigned i = bit_offset / 8; i < howmany(bit_offset + bit_count, 8); i++) {
		line[length++] = HEX_DIGITS[data[i] >> 4];
		line[length++] = HEX_DIGITS[data[i] & 0xf];
	}
	line[length++] = '\n';
	return send_line(attachment, line, length);
}

int attachment_send_faults(struct attachment *attachment, struct fault_report report)
{
	char line[48];
	int length = snprintf(line, sizeof(line), REQUEST_FAULTS " %llu %u\n",
			      (unsigned long long)report.serial, (unsigned)report.set);

	return send_line(attachment, line, length);
}

int64_t attachment_read(const struct attachment *attachment, const struct view *view, void *data,
			struct enipd_status *status, int64_t now)
{
	const struct layout_assembly *shared = view->shared;
	int64_t alive_until = atomic_load(&attachment->header->alive_until_ns);
	bool gone = atomic_load(&attachment->hung_up) || now >= alive_until;
	struct stamp stamp;

	if (!exchange_read(view->exchange, &stamp, data, NULL)) {
		memset(data, 0, shared->size);
		stamp = (struct stamp){ .expires_ns = now };
	}
	*status = (struct enipd_status){ .state = stamp.state,
					 .size = stamp.size,
					 .arrival_ns = stamp.time_ns,
					 .updates = stamp.updates };

	if (shared->direction == ASSEMBLY_INPUT) {
		status->state = atomic_load(&shared->streams) ? ENIPD_RUN : ENIPD_NOT_CONNECTED;
		stamp.expires_ns = TIME_NEVER;
	}
	if (!gone && now < stamp.expires_ns)
		return MIN(alive_until, stamp.expires_ns);

	if (shared->loss_offset) {
		memcpy(data, attachment->daemon_memory.bytes + shared->loss_offset, shared->size);
		status->size = shared->size;
	}
	if (!gone && now - stamp.expires_ns < ANNOUNCE_GRACE_NS) {
		status->state = ENIPD_TIMED_OUT;
		return stamp.expires_ns + ANNOUNCE_GRACE_NS;
	}
	/* A daemon that only hangs comes back without a word. */
	status->state = ENIPD_DAEMON_GONE;
	return now + ANNOUNCE_GRACE_NS;
}
