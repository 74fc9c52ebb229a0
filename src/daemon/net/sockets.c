#include "daemon/net/sockets.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <unistd.h>

enum {
	BIND_ATTEMPTS = 50,
	BIND_PAUSE_US = 20000,
};

static void switch_on(int socket, int level, int option)
{
	setsockopt(socket, level, option, &(int){ 1 }, sizeof(int));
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
		switch_on(socket, SOL_SOCKET, SO_REUSEADDR);
	if (use == SOCKET_LISTENING)
		switch_on(socket, IPPROTO_TCP, TCP_NODELAY);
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
	setsockopt(socket, IPPROTO_IP, IP_TOS, &(int){ dscp << 2 }, sizeof(int));
}

void socket_close(int *socket)
{
	if (*socket >= 0)
		close(*socket);
	*socket = -1;
}
