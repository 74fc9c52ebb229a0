#include "tools/enipctl/serve/courier.h"

#include <errno.h>
#include <signal.h>
#include <stdint.h>
#include <string.h>
#include <sys/capability.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

/* An errno, or 0 and a connection on which the daemon's answer is on its way. */
struct receipt {
	int cause;
	struct iovec part;
	_Alignas(struct cmsghdr) char rights[CMSG_SPACE(sizeof(int))];
	struct msghdr message;
};

static void receipt_init(struct receipt *receipt)
{
	*receipt = (struct receipt){ .part = { &receipt->cause, sizeof(receipt->cause) },
				     .message = { .msg_iov = &receipt->part,
						  .msg_iovlen = 1,
						  .msg_control = receipt->rights,
						  .msg_controllen = sizeof(receipt->rights) } };
}

/* The daemon answers one request and hangs up, so the connection is good for nothing else. */
static void deliver(int server, const char *socket_path, const char *request)
{
	struct receipt receipt;

	receipt_init(&receipt);

	int fd = request_send(socket_path, request);
	struct cmsghdr *rights = CMSG_FIRSTHDR(&receipt.message);

	if (fd < 0) {
		receipt.cause = errno;
		receipt.message.msg_controllen = 0;
	} else {
		*rights = (struct cmsghdr){ .cmsg_len = CMSG_LEN(sizeof(fd)),
					    .cmsg_level = SOL_SOCKET,
					    .cmsg_type = SCM_RIGHTS };
		memcpy(CMSG_DATA(rights), &fd, sizeof(fd));
	}
	sendmsg(server, &receipt.message, MSG_NOSIGNAL);
	if (fd >= 0)
		close(fd);
}

static void keep_only_file_access(void)
{
	const cap_value_t file_access = CAP_DAC_OVERRIDE;
	cap_t capabilities = cap_get_proc();
	cap_flag_value_t held = CAP_CLEAR;

	cap_get_flag(capabilities, file_access, CAP_EFFECTIVE, &held);
	cap_clear(capabilities);
	cap_set_flag(capabilities, CAP_PERMITTED, 1, &file_access, held);
	cap_set_flag(capabilities, CAP_EFFECTIVE, 1, &file_access, held);
	cap_set_proc(capabilities);
	cap_free(capabilities);
	prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
}

static _Noreturn void run_errands(int server, const char *socket_path)
{
	static const char *const requests[] = {
		[ERRAND_STATUS] = "status", [ERRAND_CONNECTIONS] = "connections",
		[ERRAND_MODULE] = "module", [ERRAND_VALUES] = "first-values",
		[ERRAND_EDS] = "eds",
	};
	uint8_t errand;

	prctl(PR_SET_NAME, "enipctl-courier");
	/* A signal to the whole group is for the server, whose end is ours. */
	signal(SIGINT, SIG_IGN);
	signal(SIGTERM, SIG_IGN);
	keep_only_file_access();
	while (recv(server, &errand, 1, 0) == 1 && errand < ARRAY_SIZE(requests))
		deliver(server, socket_path, requests[errand]);
	_exit(0);
}

int courier_start(const char *socket_path, struct error *error)
{
	int ends[2] = { -1, -1 };
	pid_t child = socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) ? -1 : fork();

	if (child < 0) {
		fail(error, "cannot start a process: %s", strerror(errno));
		close(ends[0]);
		ends[0] = -1;
	} else if (!child) {
		close(ends[0]);
		run_errands(ends[1], socket_path);
	}
	close(ends[1]);
	return ends[0];
}

static int send_errand(int courier, uint8_t errand)
{
	struct receipt receipt;
	int fd = -1;

	receipt_init(&receipt);
	if (send(courier, &errand, 1, MSG_NOSIGNAL) != 1 ||
	    recvmsg(courier, &receipt.message, MSG_CMSG_CLOEXEC) <= 0)
		return -1;
	if (CMSG_FIRSTHDR(&receipt.message))
		memcpy(&fd, CMSG_DATA(CMSG_FIRSTHDR(&receipt.message)), sizeof(fd));
	errno = receipt.cause ? receipt.cause : EMFILE;
	return fd;
}

json_t *courier_ask(int courier, enum errand errand, struct invocation *call)
{
	json_t *answer;

	request_finish(call, send_errand(courier, errand), &answer);
	return answer;
}
