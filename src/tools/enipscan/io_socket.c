#include "tools/enipscan/io_socket.h"

#include <errno.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/text.h"

enum {
	RECEIVE_BUFFER_SIZE = 8 << 20, /* about a second of packets at 100 us */
	DSCP_SHIFT = 2
};

/* The defaults of the QoS object, which is what managed switches are set up for. */
static const uint8_t dscp_of_priority[PRIORITY_COUNT] = {
	[PRIORITY_LOW] = 31,
	[PRIORITY_HIGH] = 43,
	[PRIORITY_SCHEDULED] = 47,
	[PRIORITY_URGENT] = 55,
};

static void prepare_to_receive(int fd)
{
	set_socket_option(fd, SOL_SOCKET, SO_TIMESTAMPNS, true);

	/* Without CAP_NET_ADMIN, net.core.rmem_max is the limit. */
	if (set_socket_option(fd, SOL_SOCKET, SO_RCVBUFFORCE, RECEIVE_BUFFER_SIZE))
		set_socket_option(fd, SOL_SOCKET, SO_RCVBUF, RECEIVE_BUFFER_SIZE);
}

int io_socket_open(struct endpoint local, bool port_required, enum priority priority,
		   struct failure *failure)
{
	/* Not shared: the kernel would give all unicast packets to just one of the sharers. */
	int fd = open_socket(SOCK_DGRAM, local, false);

	if (fd < 0 && errno == EADDRINUSE && !port_required)
		fd = open_socket(SOCK_DGRAM, (struct endpoint){ local.address, 0 }, false);
	if (fd < 0) {
		fail(&failure->error, "cannot use UDP port %u: %s; choose another with --port",
		     local.port, strerror(errno));
		return -1;
	}
	set_socket_option(fd, IPPROTO_IP, IP_TOS, dscp_of_priority[priority] << DSCP_SHIFT);
	prepare_to_receive(fd);
	return fd;
}

int io_socket_join(struct endpoint group, uint32_t local_address, struct failure *failure)
{
	struct ip_mreq membership = { { htonl(group.address) }, { htonl(local_address) } };

	/* Bound to the group's address, it leaves the port of our own address free for unicast. */
	int fd = open_socket(SOCK_DGRAM, group, true);

	if (fd >= 0) {
		prepare_to_receive(fd);
		if (!setsockopt(fd, IPPROTO_IP, IP_ADD_MEMBERSHIP, &membership, sizeof(membership)))
			return fd;
	}
	fail(&failure->error, "cannot receive group %s on UDP port %u: %s; leave out --multicast%s",
	     format_address(group.address).text, group.port, strerror(errno),
	     errno == EADDRINUSE ? ", or stop the program that holds the port" : "");
	if (fd >= 0)
		close(fd);
	return -1;
}

bool io_socket_send(int fd, struct endpoint destination, struct reader packet)
{
	struct sockaddr_in address = endpoint_to_sockaddr(destination);

	return sendto(fd, packet.next, packet.left, 0, (struct sockaddr *)&address,
		      sizeof(address)) >= 0;
}

static int64_t stamp_of(struct msghdr *message)
{
	const struct cmsghdr *item = CMSG_FIRSTHDR(message);
	struct timespec stamp;

	if (!item || item->cmsg_level != SOL_SOCKET || item->cmsg_type != SCM_TIMESTAMPNS)
		return clock_read(CLOCK_REALTIME);
	memcpy(&stamp, CMSG_DATA(item), sizeof(stamp));
	return ns_from_timespec(stamp);
}

bool io_socket_receive(int fd, struct arrival_clock *clock, struct datagram *datagram)
{
	_Alignas(struct cmsghdr) uint8_t control[CMSG_SPACE(sizeof(struct timespec))];
	struct iovec payload = { datagram->bytes, sizeof(datagram->bytes) };
	struct sockaddr_in sender = { 0 };
	struct msghdr message = { .msg_name = &sender,
				  .msg_namelen = sizeof(sender),
				  .msg_iov = &payload,
				  .msg_iovlen = 1,
				  .msg_control = control,
				  .msg_controllen = sizeof(control) };
	ssize_t size = recvmsg(fd, &message, 0);

	if (size < 0) {
		arrival_note_empty_socket(clock);
		return false;
	}
	datagram->sender = endpoint_from_sockaddr(&sender).address;
	datagram->stamp_ns = arrival_time(clock, stamp_of(&message));
	datagram->size = size;
	return true;
}
