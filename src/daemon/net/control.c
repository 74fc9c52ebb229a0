#include "daemon/net/control.h"

#include <errno.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "base/text.h"

enum {
	MAX_REQUEST_SIZE = 4096,
	MAX_CLIENTS = IMAGE_MAX_HANDLES + 32,
	NO_HANDLE = -1,
};

struct client {
	struct operation operation;
	TAILQ_ENTRY(client) link;
	struct control *control; /* NULL after the hang-up */
	int socket, handle;
	char request[MAX_REQUEST_SIZE];
	size_t received;
	char *answer;
	size_t answer_size, sent;
};

struct control {
	struct loop *loop;
	struct sockaddr_un address;
	int socket;
	struct watch *watch;
	control_answerer *answerer;
	void *context;
	struct image *image;
	TAILQ_HEAD(, client) clients; /* the oldest first */
	unsigned client_count;
};

static void hang_up(struct client *client)
{
	struct control *control = client->control;

	if (!control)
		return;
	if (client->handle != NO_HANDLE)
		image_detach(control->image, client->handle);
	TAILQ_REMOVE(&control->clients, client, link);
	control->client_count--;
	client->control = NULL;
	shutdown(client->socket, SHUT_RDWR);
}

static void finish(struct client *client)
{
	hang_up(client);
	close(client->socket);
	free(client->answer);
	free(client);
}

static bool attach(struct client *client)
{
	int descriptors[ATTACH_DESCRIPTORS];
	_Alignas(struct cmsghdr) char rights[CMSG_SPACE(sizeof(descriptors))] = { 0 };
	int handle = image_attach(client->control->image, descriptors);
	int32_t refusal = MAX(-handle, 0);
	struct msghdr message = { .msg_iov = &(struct iovec){ &refusal, sizeof(refusal) },
				  .msg_iovlen = 1 };

	if (!refusal) {
		client->handle = handle;
		*(struct cmsghdr *)rights =
			(struct cmsghdr){ .cmsg_len = CMSG_LEN(sizeof(descriptors)),
					  .cmsg_level = SOL_SOCKET,
					  .cmsg_type = SCM_RIGHTS };
		memcpy(CMSG_DATA((struct cmsghdr *)rights), descriptors, sizeof(descriptors));
		message.msg_control = rights;
		message.msg_controllen = sizeof(rights);
	}

	bool sent = sendmsg(client->socket, &message, MSG_DONTWAIT | MSG_NOSIGNAL) > 0;

	if (!refusal)
		close(descriptors[ATTACH_INPUT_MEMORY]);
	return sent && !refusal;
}

/* False if the client is to be dropped. */
static bool obey(struct client *client, const char *line)
{
	struct control *control = client->control;

	if (client->handle != NO_HANDLE)
		return image_obey(control->image, client->handle, line, clock_now());
	if (!strcmp(line, REQUEST_ATTACH))
		return attach(client);
	client->answer = control->answerer(control->context, line);
	client->answer_size = strlen(client->answer);
	return true;
}

static bool obey_lines(struct client *client)
{
	char *end;

	while (!client->answer && (end = memchr(client->request, '\n', client->received))) {
		*end++ = '\0';
		if (!obey(client, client->request))
			return false;
		client->received -= end - client->request;
		memmove(client->request, end, client->received);
	}
	return client->received < sizeof(client->request);
}

static void transfer(struct client *client)
{
	struct loop *loop = client->control->loop;

	if (client->answer)
		loop_send(loop, &client->operation, client->socket, client->answer + client->sent,
			  client->answer_size - client->sent);
	else
		loop_receive(loop, &client->operation, client->socket,
			     client->request + client->received,
			     sizeof(client->request) - client->received);
}

static void on_transfer(struct operation *operation, int result)
{
	struct client *client = container_of(operation, struct client, operation);
	bool goes_on = result > 0 && client->control;

	if (goes_on && client->answer) {
		client->sent += result;
		goes_on = client->sent < client->answer_size;
	} else if (goes_on) {
		client->received += result;
		goes_on = obey_lines(client);
	}
	if (goes_on)
		transfer(client);
	else
		finish(client);
}

static void evict_oldest_idler(struct control *control)
{
	struct client *client;

	TAILQ_FOREACH(client, &control->clients, link)
		if (client->handle == NO_HANDLE)
			break;
	if (client)
		hang_up(client);
}

static void on_connecting(void *context)
{
	struct control *control = context;
	int socket = accept4(control->socket, NULL, NULL, SOCK_CLOEXEC);

	if (socket < 0) {
		if (errno != EAGAIN)
			watch_pause(control->watch);
		return;
	}
	if (control->client_count == MAX_CLIENTS)
		evict_oldest_idler(control);

	struct client *client = allocate(1, sizeof(*client));

	client->operation.done = on_transfer;
	client->control = control;
	client->socket = socket;
	client->handle = NO_HANDLE;
	TAILQ_INSERT_TAIL(&control->clients, client, link);
	control->client_count++;
	transfer(client);
}

/* A daemon that was just killed still accepts connections for a moment, so ask it something. */
static bool is_served(const struct sockaddr_un *address)
{
	static const struct timeval patience = { .tv_sec = 2 };
	int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	char byte;

	if (probe < 0)
		return false;
	setsockopt(probe, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
	setsockopt(probe, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience));

	bool served = !connect(probe, (const struct sockaddr *)address, sizeof(*address)) &&
		      send(probe, "\n", 1, MSG_NOSIGNAL) > 0 &&
		      (recv(probe, &byte, 1, 0) > 0 || errno == EAGAIN);

	close(probe);
	return served;
}

static bool make_way(const struct sockaddr_un *address, struct error *error)
{
	const char *path = address->sun_path;
	struct sockaddr_un copy = *address;
	struct stat status;

	mkdir(dirname(copy.sun_path), 0755);
	if (lstat(path, &status))
		return true;
	if (!S_ISSOCK(status.st_mode))
		return fail(error,
			    "%s exists and is not a socket; move it, or change daemon.socket",
			    path);
	if (is_served(address))
		return fail(error,
			    "another enipd is using %s; stop it, or give this one its own "
			    "daemon.socket",
			    path);
	unlink(path);
	return true;
}

static bool start_listening(struct control *control, struct error *error)
{
	mode_t old_mask = umask(0177);

	control->socket = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);

	bool listening = control->socket >= 0 &&
			 !bind(control->socket, (struct sockaddr *)&control->address,
			       sizeof(control->address)) &&
			 !listen(control->socket, SOMAXCONN);

	umask(old_mask);
	if (listening)
		return true;
	fail(error,
	     "cannot create the control socket %s: %s; run as root, or set daemon.socket to a path "
	     "that we may write",
	     control->address.sun_path, strerror(errno));
	if (control->socket >= 0)
		close(control->socket);
	return false;
}

struct control *control_open(struct loop *loop, const char *path, control_answerer *answerer,
			     void *context, struct error *error)
{
	struct control *control = allocate(1, sizeof(*control));

	control->loop = loop;
	control->answerer = answerer;
	control->context = context;
	control->address.sun_family = AF_UNIX;
	snprintf(control->address.sun_path, sizeof(control->address.sun_path), "%s", path);
	TAILQ_INIT(&control->clients);
	if (!make_way(&control->address, error) || !start_listening(control, error)) {
		free(control);
		return NULL;
	}
	control->watch = watch_create(loop, control->socket, on_connecting, control);
	return control;
}

void control_close(struct control *control)
{
	if (!control)
		return;
	while (!TAILQ_EMPTY(&control->clients))
		hang_up(TAILQ_FIRST(&control->clients));
	watch_destroy(control->watch);
	close(control->socket);
	free(control);
}

void control_serve(struct control *control, struct image *image)
{
	for (struct client *client = TAILQ_FIRST(&control->clients), *next; client; client = next) {
		next = TAILQ_NEXT(client, link);
		if (client->handle != NO_HANDLE)
			hang_up(client);
	}
	control->image = image;
}

void control_tick(struct control *control)
{
	watch_resume(control->watch);
}
