#include "daemon/net/sockets.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <unistd.h>

enum {
	BIND_ATTEMPTS = 50,
	BIND_PAUSE_US = 20000,
	TCP_BUFFER_SIZE = 16384, /* each way; the kernel doubles it */
	KEEPALIVE_IDLE_S = 60,
	KEEPALIVE_INTERVAL_S = 10,
	PEER_PATIENCE_S = 120,
};

static void set_option(int socket, int level, int option, int value)
{
	setsockopt(socket, level, option, &value, sizeof(value));
}

void socket_set_patience(int socket, int seconds)
{
	set_option(socket, IPPROTO_TCP, TCP_USER_TIMEOUT, seconds * 1000);
}

/* Accepted sockets inherit all of this. */
static void set_tcp_options(int socket)
{
	set_option(socket, IPPROTO_TCP, TCP_NODELAY, true);
	/* Left to the kernel, they grow to megabytes for a client that does not read. */
	set_option(socket, SOL_SOCKET, SO_RCVBUF, TCP_BUFFER_SIZE);
	set_option(socket, SOL_SOCKET, SO_SNDBUF, TCP_BUFFER_SIZE);
	/* With no inactivity timeout, nothing else notices a peer that has vanished. */
	set_option(socket, SOL_SOCKET, SO_KEEPALIVE, true);
	set_option(socket, IPPROTO_TCP, TCP_KEEPIDLE, KEEPALIVE_IDLE_S);
	set_option(socket, IPPROTO_TCP, TCP_KEEPINTVL, KEEPALIVE_INTERVAL_S);
	socket_set_patience(socket, PEER_PATIENCE_S);
}

/* The io_uring of a killed predecessor lets go of its sockets a moment after the process ends. */
static bool bind_patiently(int socket, struct endpoint local)
{
	struct sockaddr_in address = endpoint_to_sockaddr(local);

	for (int i = 1; bind(socket, (struct sockaddr *)&address, sizeof(address)); i++) {
		if (errno != EADDRINUSE || i == BIND_ATTEMPTS)
			return false;
		usleep(BIND_PAUSE_US);
	}
	return true;
}

static bool set_up(int socket, const struct link *link, enum socket_use use, struct endpoint local)
{
	if (use != SOCKET_DATAGRAM)
		set_option(socket, SOL_SOCKET, SO_REUSEADDR, true);
	if (use == SOCKET_LISTENING)
		set_tcp_options(socket);
	return !setsockopt(socket, SOL_SOCKET, SO_BINDTOIFINDEX, &link->index,
			   sizeof(link->index)) &&
	       bind_patiently(socket, local) &&
	       (use != SOCKET_LISTENING || !listen(socket, SOMAXCONN));
}

int socket_open(const struct link *link, enum socket_use use, struct endpoint local,
		struct error *error)
{
	bool is_tcp = use == SOCKET_LISTENING;
	int fd = socket(AF_INET, (is_tcp ? SOCK_STREAM : SOCK_DGRAM) | SOCK_CLOEXEC | SOCK_NONBLOCK,
			0);

	if (fd >= 0 && set_up(fd, link, use, local))
		return fd;

	if (errno == EADDRINUSE)
		fail(error,
		     "%s port %u on %s is in use; stop the other EtherNet/IP program (see 'ss "
		     "-%cnlp'), "
		     "or give each its own address",
		     is_tcp ? "TCP" : "UDP", local.port, format_address(local.address).text,
		     is_tcp ? 't' : 'u');
	else
		fail(error, "cannot open %s port %u on %s: %s; check the interface, and our limits",
		     is_tcp ? "TCP" : "UDP", local.port, format_address(local.address).text,
		     strerror(errno));
	socket_close(&fd);
	return -1;
}

void socket_set_dscp(int socket, uint8_t dscp)
{
	set_option(socket, IPPROTO_IP, IP_TOS, dscp << 2);
}

void socket_close(int *socket)
{
	if (*socket >= 0)
		close(*socket);
	*socket = -1;
}
