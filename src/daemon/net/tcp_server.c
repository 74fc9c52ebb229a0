#include "daemon/net/tcp_server.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/sockios.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "daemon/log.h"
#include "daemon/net/sockets.h"

#define WARNING_INTERVAL_NS (60 * NS_PER_S)
#define TIME_TO_REGISTER_NS NS_PER_S

enum {
	ACCEPTS_PER_TURN = 16,
	DRAIN_READS = 64,
	SPARE_DESCRIPTORS = 4,
	LAST_REPLIES_PATIENCE_S = 5,
};

/*
 * A client is either receiving or sending, so one that does not read its replies is not read from
 * and costs nothing more. After a hang-up it lasts until its transfer has ended.
 */
struct client {
	struct operation operation;
	LIST_ENTRY(client) link;
	struct tcp_server *server;
	struct session *session; /* NULL after the hang-up */
	int socket;
	bool waiting; /* with no transfer under way: for the disk, or for its last reply to leave */
	bool has_released_reply; /* one that waited for the disk, and may not have left yet */
	size_t received, sent;
	struct writer replies;
	uint8_t in[SESSION_MAX_MESSAGE_SIZE], out[2 * SESSION_MAX_MESSAGE_SIZE];
};

struct tcp_server {
	struct loop *loop;
	struct device *device;
	int socket;
	struct watch *watch;
	LIST_HEAD(, client) clients;
	int64_t quiet_until_ns;
};

static void hang_up(struct client *client)
{
	if (!client->session)
		return;
	session_close(client->server->device, client->session);
	client->session = NULL;
	LIST_REMOVE(client, link);
	shutdown(client->socket, SHUT_RDWR);
}

static void finish(struct client *client)
{
	hang_up(client);
	/* Closing over unread bytes sends a reset, which can cost the peer our last reply. */
	for (int i = 0; i < DRAIN_READS; i++)
		if (recv(client->socket, client->in, sizeof(client->in), MSG_DONTWAIT) <= 0)
			break;
	socket_set_patience(client->socket, LAST_REPLIES_PATIENCE_S);
	close(client->socket);
	free(client);
}

/* Replies that the peer has made no room for would outlast the socket in the kernel. */
static void abort_if_stuck(int socket)
{
	static const struct linger not_at_all = { .l_onoff = true };
	int unsent = 0;

	ioctl(socket, SIOCOUTQNSD, &unsent);
	if (unsent)
		setsockopt(socket, SOL_SOCKET, SO_LINGER, &not_at_all, sizeof(not_at_all));
}

static void drop(struct client *client)
{
	abort_if_stuck(client->socket);
	if (client->waiting)
		finish(client);
	else
		hang_up(client);
}

/* Acknowledged by the peer, so that nothing we then do to the network can lose it. */
static bool all_has_left(const struct client *client)
{
	struct pollfd broken = { client->socket, 0, 0 };
	int unacknowledged = 0;

	ioctl(client->socket, SIOCOUTQ, &unacknowledged);
	return !unacknowledged || poll(&broken, 1, 0) > 0;
}

static void serve(struct client *client)
{
	struct reader stream = reader_over(client->in, client->received);

	client->sent = 0;
	writer_rewind(&client->replies, 0);
	session_receive(client->server->device, client->session, &stream, &client->replies,
			clock_now());
	memmove(client->in, stream.next, stream.left);
	client->received = stream.left;
}

static void on_received(struct operation *operation, int result);
static void on_sent(struct operation *operation, int result);

static void advance(struct client *client)
{
	struct loop *loop = client->server->loop;

	if (client->sent == client->replies.length && client->received)
		serve(client);

	bool has_replies = client->sent < client->replies.length;
	bool is_resetting = session_is_resetting(client->server->device, client->session);

	client->waiting = client->session->awaited_version ||
			  (is_resetting && !has_replies && !all_has_left(client));
	if (client->waiting)
		return;
	if (has_replies) {
		client->operation.done = on_sent;
		loop_send(loop, &client->operation, client->socket, client->out + client->sent,
			  client->replies.length - client->sent);
	} else if (client->session->ending || is_resetting) {
		finish(client);
	} else {
		client->operation.done = on_received;
		loop_receive(loop, &client->operation, client->socket,
			     client->in + client->received, sizeof(client->in) - client->received);
	}
}

static void on_transfer(struct client *client, size_t *total, int result)
{
	if (result <= 0 || !client->session) {
		finish(client);
		return;
	}
	*total += result;
	advance(client);
}

static void on_received(struct operation *operation, int result)
{
	struct client *client = container_of(operation, struct client, operation);

	on_transfer(client, &client->received, result);
}

static void on_sent(struct operation *operation, int result)
{
	struct client *client = container_of(operation, struct client, operation);

	on_transfer(client, &client->sent, result);
}

/* Sockets that never register must not be able to keep a scanner out. */
static bool evict(struct tcp_server *server)
{
	struct session *session = session_to_evict(server->device);
	struct client *client;

	LIST_FOREACH(client, &server->clients, link)
		if (client->session == session) {
			drop(client);
			return true;
		}
	return false;
}

static bool has_spare_descriptors(const struct tcp_server *server)
{
	int spares[SPARE_DESCRIPTORS], count = 0;

	while (count < SPARE_DESCRIPTORS &&
	       (spares[count] = fcntl(server->socket, F_DUPFD_CLOEXEC, 0)) >= 0)
		count++;
	for (int i = 0; i < count; i++)
		close(spares[i]);
	return count == SPARE_DESCRIPTORS;
}

/* Nor may they hold the last descriptors, which enipctl, an application or a Reset may need. */
static void leave_descriptors_spare(struct tcp_server *server, int64_t silent_since_ns)
{
	const struct session *session = session_to_evict(server->device);

	if (session && session->heard_ns <= silent_since_ns && !has_spare_descriptors(server))
		evict(server);
}

static struct session *find_session(struct tcp_server *server, struct endpoint peer)
{
	leave_descriptors_spare(server, clock_now());

	struct session *session = session_open(server->device, peer, clock_now());

	return session || !evict(server) ? session
					 : session_open(server->device, peer, clock_now());
}

static void admit(struct tcp_server *server, int socket, struct endpoint peer)
{
	struct session *session = config_allows(server->device->config, peer.address)
					  ? find_session(server, peer)
					  : NULL;

	if (!session) {
		close(socket);
		return;
	}

	struct client *client = allocate(1, sizeof(*client));

	client->server = server;
	client->session = session;
	client->socket = socket;
	client->replies = writer_over(client->out, sizeof(client->out));
	LIST_INSERT_HEAD(&server->clients, client, link);
	advance(client);
}

/* Frees a descriptor for the next turn, or else gives up until the next tick. */
static void on_accept_failed(struct tcp_server *server, int cause)
{
	bool lacks_descriptors = cause == EMFILE || cause == ENFILE;

	if (lacks_descriptors && evict(server))
		return;
	watch_pause(server->watch);
	if (lacks_descriptors && clock_now() >= server->quiet_until_ns) {
		log_warning("out of file descriptors, so new clients wait; raise the limit on open "
			    "files, or lower limits.sessions");
		server->quiet_until_ns = clock_now() + WARNING_INTERVAL_NS;
	}
}

static void on_connecting(void *context)
{
	struct tcp_server *server = context;

	for (int i = 0; server->device && i < ACCEPTS_PER_TURN; i++) {
		struct sockaddr_in address = { 0 };
		int socket = accept4(server->socket, (struct sockaddr *)&address,
				     &(socklen_t){ sizeof(address) }, SOCK_CLOEXEC);

		if (socket < 0) {
			/* Out of descriptors, it fails even when nobody else waits. */
			if (!i && errno != EAGAIN && errno != ECONNABORTED)
				on_accept_failed(server, errno);
			return;
		}
		admit(server, socket, endpoint_from_sockaddr(&address));
	}
	if (!server->device)
		watch_pause(server->watch);
}

struct tcp_server *tcp_server_create(struct loop *loop)
{
	struct tcp_server *server = allocate(1, sizeof(*server));

	server->loop = loop;
	server->socket = -1;
	return server;
}

void tcp_server_unbind(struct tcp_server *server)
{
	while (!LIST_EMPTY(&server->clients))
		drop(LIST_FIRST(&server->clients));
	watch_destroy(server->watch);
	server->watch = NULL;
	socket_close(&server->socket);
}

void tcp_server_destroy(struct tcp_server *server)
{
	if (!server)
		return;
	tcp_server_unbind(server);
	free(server);
}

/* Accepted sockets inherit the marking. */
static void take_up_work(struct tcp_server *server)
{
	if (!server->device || !server->watch)
		return;
	socket_set_dscp(server->socket, server->device->active.explicit_dscp);
	watch_resume(server->watch);
}

bool tcp_server_bind(struct tcp_server *server, const struct link *link, struct error *error)
{
	tcp_server_unbind(server);
	server->socket = socket_open(link, SOCKET_LISTENING,
				     (struct endpoint){ link->address.address, ENCAP_PORT }, error);
	if (server->socket < 0)
		return false;
	server->watch = watch_create(server->loop, server->socket, on_connecting, server);
	take_up_work(server);
	return true;
}

void tcp_server_serve(struct tcp_server *server, struct device *device)
{
	while (!LIST_EMPTY(&server->clients))
		drop(LIST_FIRST(&server->clients));
	server->device = device;
	take_up_work(server);
}

void tcp_server_tick(struct tcp_server *server, int64_t now)
{
	for (struct client *client = LIST_FIRST(&server->clients), *next; client; client = next) {
		next = LIST_NEXT(client, link);
		if (session_is_over(server->device, client->session, now))
			drop(client);
		else if (client->waiting)
			advance(client);
	}
	if (!LIST_EMPTY(&server->clients))
		leave_descriptors_spare(server, now - TIME_TO_REGISTER_NS);
	if (server->watch)
		watch_resume(server->watch);
}

void tcp_server_release_replies(struct tcp_server *server, uint32_t version, bool stored)
{
	for (struct client *client = LIST_FIRST(&server->clients), *next; client; client = next) {
		uint32_t awaited = client->session->awaited_version;

		next = LIST_NEXT(client, link);
		if (awaited && awaited <= version) {
			session_release_reply(client->session, stored);
			client->has_released_reply = true;
			advance(client);
		}
	}
}

bool tcp_server_released_replies_have_left(struct tcp_server *server)
{
	struct client *client;

	LIST_FOREACH(client, &server->clients, link) {
		if (client->has_released_reply &&
		    (client->sent < client->replies.length || !all_has_left(client)))
			return false;
		client->has_released_reply = false;
	}
	return true;
}
