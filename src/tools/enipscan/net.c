#include "tools/enipscan/net.h"

#include <errno.h>
#include <netdb.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/text.h"

static bool look_up_name(const char *name, uint32_t *address, struct failure *failure)
{
	struct addrinfo *found;
	int status = getaddrinfo(name, NULL, &(struct addrinfo){ .ai_family = AF_INET }, &found);

	if (status)
		return fail(&failure->error,
			    "cannot look up '%s': %s; check the spelling or give the IP address",
			    name, gai_strerror(status));
	*address = endpoint_from_sockaddr((struct sockaddr_in *)found->ai_addr).address;
	freeaddrinfo(found);
	return true;
}

bool resolve_host(const char *text, struct endpoint *endpoint, struct failure *failure)
{
	const char *colon = strchrnul(text, ':');
	int64_t port = ENCAP_PORT;
	char name[NI_MAXHOST];
	struct error error;

	if (*colon && !parse_integer(colon + 1, 1, UINT16_MAX, &port, &error))
		return fail_usage(failure, "the port in '%s': %s", text, error.text);
	endpoint->port = port;
	snprintf(name, sizeof(name), "%.*s", (int)(colon - text), text);

	/* The resolver would read 10.1 or 10.0.0.010 as the address of some other device. */
	if (name[strspn(name, "0123456789.")])
		return look_up_name(name, &endpoint->address, failure);
	return parse_address(name, &endpoint->address, &error) ||
	       fail_usage(failure, "%s", error.text);
}

int set_socket_option(int fd, int level, int name, int value)
{
	return setsockopt(fd, level, name, &value, sizeof(value));
}

int open_socket(int type, struct endpoint local, bool shared)
{
	struct sockaddr_in address = endpoint_to_sockaddr(local);
	int fd = socket(AF_INET, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return -1;
	if (set_socket_option(fd, SOL_SOCKET, SO_REUSEADDR, shared) ||
	    bind(fd, (struct sockaddr *)&address, sizeof(address))) {
		int cause = errno;

		close(fd);
		errno = cause;
		return -1;
	}
	return fd;
}

int open_client_socket(int type, const struct target *target, struct failure *failure)
{
	int fd = open_socket(type, (struct endpoint){ target->source, 0 }, false);

	if (fd < 0 && errno == EADDRNOTAVAIL)
		fail_usage(
			failure,
			"--source: %s is not an address of this computer; 'ip address' lists them",
			format_address(target->source).text);
	else if (fd < 0)
		fail(&failure->error, "cannot open a socket: %s", strerror(errno));
	return fd;
}

struct endpoint local_endpoint(int fd)
{
	struct sockaddr_in address = { 0 };

	getsockname(fd, (struct sockaddr *)&address, &(socklen_t){ sizeof(address) });
	return endpoint_from_sockaddr(&address);
}

bool wait_for(int fd, short events, int64_t deadline_ns)
{
	struct pollfd watched = { .fd = fd, .events = events };
	int ready;

	do {
		struct timespec left = timespec_from_ns(deadline_ns - clock_now());

		ready = ppoll(&watched, 1, &left, NULL);
	} while (ready < 0 && errno == EINTR);
	return ready > 0;
}

int catch_signals(struct failure *failure)
{
	sigset_t signals;

	sigemptyset(&signals);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGTERM);
	sigaddset(&signals, SIGPIPE);
	sigprocmask(SIG_BLOCK, &signals, NULL);

	int fd = signalfd(-1, &signals, SFD_CLOEXEC);

	if (fd < 0)
		fail(&failure->error, "cannot watch for Ctrl-C: %s", strerror(errno));
	return fd;
}

static const char *remedy_for(int cause)
{
	switch (cause) {
	case ECONNREFUSED:
		return "check that this is the adapter's address and that EtherNet/IP is enabled";
	case ENETUNREACH:
		return "give this computer an address in the device's subnet, or a route to it";
	case ECONNRESET:
	case EPIPE:
		return "the device may be restarting, out of sessions, or closed to this address";
	default:
		return "check the address, the cable, the device's power and any firewall";
	}
}

bool fail_to_reach(struct failure *failure, const struct target *target, int cause)
{
	struct short_text address = format_address(target->device.address);

	if (cause == ETIMEDOUT)
		fail(&failure->error, "no answer from %s port %u within %s", address.text,
		     target->device.port, format_duration(target->timeout_ns).text);
	else
		fail(&failure->error, "cannot talk to %s port %u: %s", address.text,
		     target->device.port, strerror(cause));
	return advise(failure, "; %s", remedy_for(cause));
}
