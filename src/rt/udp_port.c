/* The port on an ordinary UDP socket. */
#include <stdlib.h>
#include <sys/socket.h>

#include "base/clock.h"
#include "base/memory.h"
#include "rt/port.h"
#include "wire/io_packet.h"

enum {
	SOCKET_BUFFER_SIZE = 4 << 20
};

struct datagram {
	struct sockaddr_in address;
	struct iovec vector;
	_Alignas(struct cmsghdr) uint8_t control[2 * CMSG_SPACE(sizeof(struct timespec))];
	uint8_t payload[IO_MAX_PACKET_SIZE];
	struct flow *flow;
};

struct batch {
	struct mmsghdr headers[PORT_BATCH];
	struct datagram datagrams[PORT_BATCH];
};

struct udp_port {
	struct port port;
	int socket;
	int64_t last_empty_ns;
	unsigned queued;
	struct batch in, out;
};

static struct udp_port *udp_port_of(struct port *port)
{
	return container_of(port, struct udp_port, port);
}

static struct msghdr *prepare(struct batch *batch, unsigned index, size_t size, size_t control_size)
{
	struct datagram *datagram = &batch->datagrams[index];

	datagram->vector = (struct iovec){ datagram->payload, size };
	batch->headers[index].msg_hdr = (struct msghdr){ .msg_name = &datagram->address,
							 .msg_namelen = sizeof(datagram->address),
							 .msg_iov = &datagram->vector,
							 .msg_iovlen = 1,
							 .msg_control = datagram->control,
							 .msg_controllen = control_size };
	return &batch->headers[index].msg_hdr;
}

static void prepare_to_receive(struct udp_port *udp, unsigned index)
{
	prepare(&udp->in, index, IO_MAX_PACKET_SIZE, sizeof(udp->in.datagrams[0].control));
}

/* The kernel's timestamp is on the wall clock, which can step, so it is held within bounds. */
static int64_t arrival_time(const struct udp_port *udp, struct msghdr *header, int64_t now,
			    int64_t wall_offset)
{
	struct cmsghdr *control = CMSG_FIRSTHDR(header);
	struct timespec stamp;

	if (!control || control->cmsg_type != SCM_TIMESTAMPNS)
		return now;
	memcpy(&stamp, CMSG_DATA(control), sizeof(stamp));
	return MIN(MAX(ns_from_timespec(stamp) - wall_offset, udp->last_empty_ns), now);
}

static bool udp_receive(struct port *port, int64_t began_ns, port_handler *handler, void *context)
{
	struct udp_port *udp = udp_port_of(port);
	int count = recvmmsg(udp->socket, udp->in.headers, PORT_BATCH, MSG_DONTWAIT, NULL);
	/* In this order, a stall between the two makes packets look older, never fresher. */
	int64_t now = count > 0 ? clock_now() : 0;
	int64_t wall_now = count > 0 ? clock_read(CLOCK_REALTIME) : 0;

	for (int i = 0; i < count; i++) {
		struct mmsghdr *header = &udp->in.headers[i];
		struct datagram *datagram = &udp->in.datagrams[i];
		struct received packet = {
			.source = endpoint_from_sockaddr(&datagram->address).address,
			.payload = reader_over(datagram->payload, header->msg_len),
			.arrival_ns = arrival_time(udp, &header->msg_hdr, now, wall_now - now),
		};

		handler(context, &packet);
		prepare_to_receive(udp, i);
	}
	if (count < PORT_BATCH)
		udp->last_empty_ns = began_ns;
	return count == PORT_BATCH;
}

static void put_ip_option(uint8_t *place, int type, int value)
{
	struct cmsghdr *control = (struct cmsghdr *)place;

	*control = (struct cmsghdr){ .cmsg_len = CMSG_LEN(sizeof(value)),
				     .cmsg_level = IPPROTO_IP,
				     .cmsg_type = type };
	memcpy(CMSG_DATA(control), &value, sizeof(value));
}

static uint8_t *udp_queue(struct port *port, struct flow *flow)
{
	struct udp_port *udp = udp_port_of(port);

	if (udp->queued == PORT_BATCH)
		return NULL;

	struct datagram *datagram = &udp->out.datagrams[udp->queued];

	prepare(&udp->out, udp->queued++, flow->template.payload_size, 2 * CMSG_SPACE(sizeof(int)));
	put_ip_option(datagram->control, IP_TOS, flow->route.dscp << 2);
	put_ip_option(datagram->control + CMSG_SPACE(sizeof(int)), IP_TTL, flow->route.ttl);
	datagram->address = endpoint_to_sockaddr(flow->route.destination);
	datagram->flow = flow;
	return datagram->payload;
}

static void udp_flush(struct port *port)
{
	struct udp_port *udp = udp_port_of(port);

	for (unsigned done = 0; done < udp->queued;) {
		int sent = sendmmsg(udp->socket, &udp->out.headers[done], udp->queued - done,
				    MSG_DONTWAIT);

		if (sent > 0) {
			done += sent;
		} else {
			/* One unreachable scanner must not hold up the others. */
			counter_add(&udp->out.datagrams[done++].flow->errors, 1);
			counter_add(&port->send_errors, 1);
		}
	}
	udp->queued = 0;
}

static void udp_destroy(struct port *port)
{
	free(udp_port_of(port));
}

struct port *udp_port_create(int socket)
{
	static const struct port_operations operations = { udp_receive, udp_queue, udp_flush,
							   udp_destroy };
	struct udp_port *udp = allocate_for_real_time(1, sizeof(*udp));

	udp->socket = socket;
	udp->port.operations = &operations;
	udp->port.descriptors = &udp->socket;
	udp->port.descriptor_count = 1;
	for (unsigned i = 0; i < PORT_BATCH; i++)
		prepare_to_receive(udp, i);
	return &udp->port;
}

static bool set_buffer(int socket, int privileged_option, int option)
{
	int size = SOCKET_BUFFER_SIZE;

	if (setsockopt(socket, SOL_SOCKET, privileged_option, &size, sizeof(size)))
		setsockopt(socket, SOL_SOCKET, option, &size, sizeof(size));
	getsockopt(socket, SOL_SOCKET, option, &size, &(socklen_t){ sizeof(size) });
	return size >= SOCKET_BUFFER_SIZE;
}

bool udp_port_prepare_socket(int socket)
{
	setsockopt(socket, SOL_SOCKET, SO_TIMESTAMPNS, &(int){ 1 }, sizeof(int));
	set_buffer(socket, SO_SNDBUFFORCE, SO_SNDBUF);
	return set_buffer(socket, SO_RCVBUFFORCE, SO_RCVBUF);
}
