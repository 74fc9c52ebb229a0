#include "tools/enipctl/command.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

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

static bool send_request(struct invocation *call, int fd, const char *request)
{
	static const struct timeval patience = { .tv_sec = 5 };
	struct sockaddr_un address = { .sun_family = AF_UNIX };

	if (strlen(call->socket_path) >= sizeof(address.sun_path)) {
		errno = ENAMETOOLONG;
		return false;
	}
	memcpy(address.sun_path, call->socket_path, strlen(call->socket_path));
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

enum exit_status ask_daemon(struct invocation *call, const char *request, json_t **answer)
{
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);

	*answer = NULL;
	if (fd < 0 || !send_request(call, fd, request))
		explain_no_daemon(call);
	else if (!(*answer = json_load_callback(receive_part, &fd, 0, NULL)))
		fail(&call->error, "enipd at %s does not answer; look at its log",
		     call->socket_path);
	if (fd >= 0)
		close(fd);
	if (!*answer)
		return EXIT_NO_DAEMON;
	if (!has_value_at(*answer, "error"))
		return EXIT_DONE;
	fail(&call->error, "%s", text_at(*answer, "error"));
	json_decref(*answer);
	return EXIT_FAILED;
}

enum exit_status ask_and_print(struct invocation *call, const char *request,
			       void (*print)(const json_t *answer))
{
	json_t *answer;

	if (*call->arguments) {
		fail(&call->error, "'%.60s' is not an argument of %s; see 'enipctl --help'",
		     *call->arguments, request);
		return EXIT_USAGE;
	}

	enum exit_status status = ask_daemon(call, request, &answer);

	if (status != EXIT_DONE)
		return status;
	if (call->json) {
		json_dumpf(answer, stdout, JSON_REAL_PRECISION(12));
		putchar('\n');
	} else {
		print(answer);
	}
	json_decref(answer);
	return EXIT_DONE;
}

const char *text_at(const json_t *object, const char *key)
{
	const char *text = json_string_value(json_object_get(object, key));

	return text ? text : "-";
}

double number_at(const json_t *object, const char *key)
{
	return json_number_value(json_object_get(object, key));
}

bool has_value_at(const json_t *object, const char *key)
{
	const json_t *value = json_object_get(object, key);

	return value && !json_is_null(value);
}
