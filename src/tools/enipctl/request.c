/* Requests on the daemon's control socket. */
#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "tools/enipctl/command.h"

enum {
	MAX_REQUEST_LENGTH = 4000
};

static bool explain_no_daemon(struct invocation *call)
{
	if (errno == ENOENT || errno == ECONNREFUSED)
		return fail(&call->error,
			    "no enipd is running at %s; start it, or name its socket with --socket",
			    call->socket_path);
	if (errno == EACCES)
		return fail(&call->error, "no permission to use %s; run as root, or join its group",
			    call->socket_path);
	return fail(&call->error, "cannot reach enipd at %s: %s; check the path, and that it runs",
		    call->socket_path, strerror(errno));
}

static bool send_request(const char *socket_path, int fd, const char *request)
{
	static const struct timeval patience = { .tv_sec = 5 };
	struct sockaddr_un address = { .sun_family = AF_UNIX };

	if (strlen(socket_path) >= sizeof(address.sun_path)) {
		errno = ENAMETOOLONG;
		return false;
	}
	memcpy(address.sun_path, socket_path, strlen(socket_path));
	setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
	setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience));
	return !connect(fd, (struct sockaddr *)&address, sizeof(address)) &&
	       send(fd, request, strlen(request), MSG_NOSIGNAL) >= 0 &&
	       send(fd, "\n", 1, MSG_NOSIGNAL) >= 0;
}

static size_t receive_part(void *buffer, size_t size, void *fd)
{
	return recv(*(int *)fd, buffer, size, 0);
}

int request_send(const char *socket_path, const char *request)
{
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);

	if (fd < 0 || send_request(socket_path, fd, request))
		return fd;

	int cause = errno;

	close(fd);
	errno = cause;
	return -1;
}

enum exit_status request_finish(struct invocation *call, int fd, json_t **answer)
{
	*answer = NULL;
	if (fd < 0) {
		explain_no_daemon(call);
		return EXIT_NO_DAEMON;
	}
	*answer = json_load_callback(receive_part, &fd, 0, NULL);
	close(fd);
	if (!*answer) {
		fail(&call->error, "enipd at %s does not answer; look at its log",
		     call->socket_path);
		return EXIT_NO_DAEMON;
	}
	if (!has_value_at(*answer, "error"))
		return EXIT_DONE;
	fail(&call->error, "%s", text_at(*answer, "error"));
	json_decref(*answer);
	*answer = NULL;
	return EXIT_FAILED;
}

static void add_entries(json_t *list, const json_t *entries)
{
	size_t place = 0, index;
	json_t *entry;

	json_array_foreach(entries, index, entry) {
		while (place < json_array_size(list) && !json_is_null(json_array_get(list, place)))
			place++;
		if (place < json_array_size(list))
			json_array_set(list, place, entry);
		else
			json_array_append(list, entry);
		place++;
	}
}

/* As daemon/report/requests.h describes. */
static void add_page(json_t *answer, json_t *page)
{
	const char *key;
	json_t *member;

	json_object_del(answer, "next");
	json_object_foreach(page, key, member)
		add_entries(json_object_get(answer, key), member);
	json_object_update_missing(answer, page);
}

enum exit_status ask_daemon(struct invocation *call, const char *request, json_t **answer)
{
	enum exit_status status =
		request_finish(call, request_send(call->socket_path, request), answer);

	while (has_value_at(*answer, "next")) {
		json_t *page;

		status = request_finish(
			call, request_send(call->socket_path, text_at(*answer, "next")), &page);
		if (status == EXIT_DONE) {
			add_page(*answer, page);
			json_decref(page);
		} else {
			json_decref(*answer);
			*answer = NULL;
		}
	}
	return status;
}

enum exit_status ask_about(struct invocation *call, const char *request, char *const *words,
			   json_t **answer)
{
	json_t *list = json_array();
	char line[MAX_REQUEST_LENGTH];
	bool is_text = true;

	for (; *words; words++)
		is_text &= !json_array_append_new(list, json_string(*words));

	size_t start = snprintf(line, sizeof(line), "%s ", request);
	size_t end = start + json_dumpb(list, line + start, sizeof(line) - start, JSON_COMPACT);

	json_decref(list);
	*answer = NULL;
	if (!is_text || end >= sizeof(line)) {
		fail(&call->error, is_text ? "the arguments are too long; use several commands"
					   : "an argument is not UTF-8; type it again");
		return EXIT_USAGE;
	}
	line[end] = '\0';
	return ask_daemon(call, line, answer);
}
