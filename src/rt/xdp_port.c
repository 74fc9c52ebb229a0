/* The port on AF_XDP: one socket per receive queue. The first also sends. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>
#include <xdp/libxdp.h>
#include <xdp/xsk.h>

#include "base/clock.h"
#include "base/ethtool.h"
#include "base/memory.h"
#include "rt/xdp_program.h"

enum {
	CHUNK_SIZE = 2048,
	SEND_CHUNKS = 1024,
	RECEIVE_CHUNKS = 2048, /* per queue; fewer where there are many queues */
	MIN_RECEIVE_CHUNKS = 512,
	RECEIVE_BATCH = 64,
	MAX_KICKS = 4,
	/* The kernel frees a queue some time after its last socket closed. */
	BIND_ATTEMPTS = 300,
	BIND_RETRY_US = 10000,
};

struct queue {
	uint8_t *chunks;
	size_t chunk_count;
	struct xsk_umem *umem;
	struct xsk_socket *socket;
	struct xsk_ring_prod fill, send;
	struct xsk_ring_cons receive, completion;
};

struct xdp_port {
	struct port port;
	struct xdp_steering steering;
	bool is_virtual;
	struct queue *queues;
	int *descriptors;

	uint64_t free_chunks[SEND_CHUNKS];
	unsigned free_count;
	struct {
		struct flow *flow;
		uint64_t chunk;
	} queued[PORT_BATCH];
	unsigned queued_count;
	bool jammed;
};

static struct xdp_port *xdp_port_of(const struct port *port)
{
	return container_of(port, struct xdp_port, port);
}

static int64_t arrival_time(const uint8_t *frame, int64_t now)
{
	return MIN(((const struct steer_stamp *)frame)->arrival_ns, (uint64_t)now);
}

static unsigned receive_from(struct xdp_port *xdp, struct queue *queue, port_handler *handler,
			     void *context)
{
	uint32_t first = 0, first_fill = 0;
	unsigned count = xsk_ring_cons__peek(&queue->receive, RECEIVE_BATCH, &first);

	if (!count)
		return 0;

	int64_t now = clock_now();

	/* There is room: the fill ring could hold every chunk twice. */
	xsk_ring_prod__reserve(&queue->fill, count, &first_fill);

	for (unsigned i = 0; i < count; i++) {
		const struct xdp_desc *entry = xsk_ring_cons__rx_desc(&queue->receive, first + i);
		uint8_t *frame = queue->chunks + entry->addr;
		int64_t arrival_ns = arrival_time(frame, now);
		struct udp_datagram datagram;

		if (udp_frame_read(reader_over(frame, entry->len), xdp->is_virtual, &datagram))
			handler(context, &(struct received){ datagram.source.address,
							     datagram.payload, arrival_ns });
		else
			counter_add(&xdp->port.bad_frames, 1);
		*xsk_ring_prod__fill_addr(&queue->fill, first_fill + i) =
			entry->addr - entry->addr % CHUNK_SIZE;
	}

	xsk_ring_cons__release(&queue->receive, count);
	xsk_ring_prod__submit(&queue->fill, count);
	if (xsk_ring_prod__needs_wakeup(&queue->fill))
		recv(xsk_socket__fd(queue->socket), NULL, 0, MSG_DONTWAIT);
	return count;
}

static bool xdp_receive(struct port *port, int64_t began_ns, port_handler *handler, void *context)
{
	struct xdp_port *xdp = xdp_port_of(port);
	bool more = false;

	for (unsigned i = 0; i < port->descriptor_count; i++)
		more |= receive_from(xdp, &xdp->queues[i], handler, context) == RECEIVE_BATCH;
	return more;
}

static void reap_sent_chunks(struct xdp_port *xdp)
{
	struct xsk_ring_cons *completion = &xdp->queues[0].completion;
	uint32_t first = 0;
	unsigned count = xsk_ring_cons__peek(completion, SEND_CHUNKS, &first);

	for (unsigned i = 0; i < count; i++)
		xdp->free_chunks[xdp->free_count++] =
			*xsk_ring_cons__comp_addr(completion, first + i);
	xsk_ring_cons__release(completion, count);
}

static bool has_unsent_frames(struct xdp_port *xdp)
{
	return xsk_prod_nb_free(&xdp->queues[0].send, SEND_CHUNKS) < SEND_CHUNKS;
}

/* In copy mode only a system call sends, and a frame that the device drops ends the call. */
static void kick(struct xdp_port *xdp)
{
	struct queue *queue = &xdp->queues[0];

	xdp->jammed = false;
	for (int busy = 0; xsk_ring_prod__needs_wakeup(&queue->send);) {
		xdp->jammed = busy == MAX_KICKS;
		if (xdp->jammed || send(xdp->descriptors[0], NULL, 0, MSG_DONTWAIT) >= 0)
			break;
		if (errno == EBUSY)
			counter_add(&xdp->port.send_errors, 1);
		else
			busy++;
		reap_sent_chunks(xdp);
		if (!has_unsent_frames(xdp))
			break;
	}
	reap_sent_chunks(xdp);
}

static uint8_t *xdp_queue(struct port *port, struct flow *flow)
{
	struct xdp_port *xdp = xdp_port_of(port);

	/* Frames must not pile up behind a link that is down and leave later, stale. */
	if (xdp->jammed || !xdp->free_count)
		kick(xdp);
	if (xdp->jammed || !xdp->free_count || xdp->queued_count == PORT_BATCH)
		return NULL;

	uint64_t chunk = xdp->free_chunks[--xdp->free_count];

	xdp->queued[xdp->queued_count].flow = flow;
	xdp->queued[xdp->queued_count++].chunk = chunk;
	return xdp->queues[0].chunks + chunk + flow->template.size;
}

static void xdp_flush(struct port *port)
{
	struct xdp_port *xdp = xdp_port_of(port);
	struct queue *queue = &xdp->queues[0];
	uint32_t first = 0;

	if (!xdp->queued_count)
		return;
	/* There is room: the ring has an entry for every chunk. */
	xsk_ring_prod__reserve(&queue->send, xdp->queued_count, &first);
	for (unsigned i = 0; i < xdp->queued_count; i++) {
		uint64_t chunk = xdp->queued[i].chunk;

		*xsk_ring_prod__tx_desc(&queue->send, first + i) = (struct xdp_desc){
			.addr = chunk,
			.len = udp_frame_finish(queue->chunks + chunk,
						&xdp->queued[i].flow->template),
		};
	}
	xsk_ring_prod__submit(&queue->send, xdp->queued_count);
	xdp->queued_count = 0;
	kick(xdp);
}

static void close_queue(struct queue *queue)
{
	xsk_socket__delete(queue->socket);
	xsk_umem__delete(queue->umem);
	if (queue->chunks)
		munmap(queue->chunks, queue->chunk_count * CHUNK_SIZE);
	*queue = (struct queue){ 0 };
}

static void xdp_destroy(struct port *port)
{
	struct xdp_port *xdp = xdp_port_of(port);

	for (unsigned i = 0; i < port->descriptor_count; i++)
		close_queue(&xdp->queues[i]);
	xdp_steering_close(&xdp->steering);
	free(xdp->queues);
	free(xdp->descriptors);
	free(xdp);
}

/* The chunks for receiving come first, then any for sending. Returns 0 or -errno. */
static int open_queue(struct queue *queue, const char *interface, unsigned number,
		      unsigned receive_chunks, bool native)
{
	struct xsk_umem_config umem_config = { .fill_size = 2 * receive_chunks,
					       .comp_size = SEND_CHUNKS,
					       .frame_size = CHUNK_SIZE };
	struct xsk_socket_config config = {
		.rx_size = receive_chunks,
		.tx_size = SEND_CHUNKS,
		.libxdp_flags = XSK_LIBXDP_FLAGS__INHIBIT_PROG_LOAD,
		/* Given the choice, the kernel takes zero-copy where the driver has it. */
		.bind_flags = XDP_USE_NEED_WAKEUP | (native ? 0 : XDP_COPY),
	};
	size_t chunk_count = receive_chunks + (number == 0 ? SEND_CHUNKS : 0);
	void *chunks = mmap(NULL, chunk_count * CHUNK_SIZE, PROT_READ | PROT_WRITE,
			    MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
	uint32_t first = 0;

	if (chunks == MAP_FAILED)
		return -errno;
	queue->chunks = chunks;
	queue->chunk_count = chunk_count;

	int result = xsk_umem__create(&queue->umem, chunks, chunk_count * CHUNK_SIZE, &queue->fill,
				      &queue->completion, &umem_config);

	if (result)
		return result;
	xsk_ring_prod__reserve(&queue->fill, receive_chunks, &first);
	for (unsigned i = 0; i < receive_chunks; i++)
		*xsk_ring_prod__fill_addr(&queue->fill, first + i) = (uint64_t)i * CHUNK_SIZE;
	xsk_ring_prod__submit(&queue->fill, receive_chunks);

	result = xsk_socket__create(&queue->socket, interface, number, queue->umem, &queue->receive,
				    &queue->send, &config);
	/* A child must not inherit the socket, or the queue would stay taken after we are gone. */
	if (!result)
		fcntl(xsk_socket__fd(queue->socket), F_SETFD, FD_CLOEXEC);
	return result;
}

static bool explain_socket_failure(int cause, const char *interface, unsigned number,
				   struct error *error)
{
	const char *remedy = "use Linux 6.1 or later with CONFIG_XDP_SOCKETS";

	if (cause == EPERM)
		remedy = "run as root, or grant CAP_NET_RAW";
	else if (cause == ENOBUFS || cause == EAGAIN || cause == ENOMEM)
		remedy = "grant CAP_IPC_LOCK, or raise the limit on locked memory";
	else if (cause == EBUSY)
		remedy = "stop the other program that has an AF_XDP socket there";
	return fail(error, "cannot open an AF_XDP socket on %s queue %u: %s; %s", interface, number,
		    strerror(cause), remedy);
}

static bool open_queues(struct xdp_port *xdp, const char *interface, struct xdp_report *report,
			struct error *error)
{
	unsigned receive_chunks =
		MAX(RECEIVE_CHUNKS / round_up_to_power_of_two(howmany(report->queues, 2)),
		    MIN_RECEIVE_CHUNKS);
	struct xdp_options options = { 0 };
	int attempts_left = BIND_ATTEMPTS;

	for (unsigned i = 0; i < report->queues; i++) {
		struct queue *queue = &xdp->queues[i];
		int result;

		while ((result = open_queue(queue, interface, i, receive_chunks, report->native)) ==
			       -EBUSY &&
		       attempts_left-- > 0) {
			close_queue(queue);
			usleep(BIND_RETRY_US);
		}
		if (!result)
			result =
				xsk_socket__update_xskmap(queue->socket, xdp->steering.sockets_map);
		if (result)
			return explain_socket_failure(-result, interface, i, error);
		xdp->descriptors[i] = xsk_socket__fd(queue->socket);
	}

	for (; xdp->free_count < SEND_CHUNKS; xdp->free_count++)
		xdp->free_chunks[xdp->free_count] =
			(uint64_t)(receive_chunks + xdp->free_count) * CHUNK_SIZE;
	getsockopt(xdp->descriptors[0], SOL_XDP, XDP_OPTIONS, &options,
		   &(socklen_t){ sizeof(options) });
	report->zero_copy = options.flags & XDP_OPTIONS_ZEROCOPY;
	return true;
}

static unsigned count_queues(const char *interface)
{
	struct ethtool_channels channels = { .cmd = ETHTOOL_GCHANNELS };

	ethtool_request(interface, &channels);
	return MIN(MAX(channels.rx_count + channels.combined_count, 1), STEER_MAX_QUEUES);
}

/* A software device is on no bus. The paravirtual ones are, so they are known by name. */
static bool is_virtual(const char *interface)
{
	static const char *const drivers[] = { "tun", "virtio_net", "vif", "hv_netvsc" };
	struct ethtool_drvinfo info = { .cmd = ETHTOOL_GDRVINFO };

	if (!ethtool_request(interface, &info))
		return false;
	for (size_t i = 0; i < ARRAY_SIZE(drivers); i++)
		if (!strcmp(info.driver, drivers[i]))
			return true;
	return !info.bus_info[0] || !strcmp(info.bus_info, "N/A");
}

struct port *xdp_port_create(const char *interface, enum attach_mode mode,
			     struct xdp_report *report, struct error *error)
{
	static const struct port_operations operations = { xdp_receive, xdp_queue, xdp_flush,
							   xdp_destroy };
	struct xdp_port *xdp = allocate_for_real_time(1, sizeof(*xdp));

	libxdp_set_print(NULL);
	*report = (struct xdp_report){ .queues = count_queues(interface) };
	xdp->is_virtual = is_virtual(interface);
	xdp->queues = allocate_for_real_time(report->queues, sizeof(*xdp->queues));
	xdp->descriptors = allocate_for_real_time(report->queues, sizeof(*xdp->descriptors));
	xdp->port.operations = &operations;
	xdp->port.descriptors = xdp->descriptors;
	xdp->port.descriptor_count = report->queues;

	if (xdp_steering_load(&xdp->steering, error) &&
	    xdp_steering_attach(&xdp->steering, interface, mode, report, error) &&
	    open_queues(xdp, interface, report, error))
		return &xdp->port;
	xdp_destroy(&xdp->port);
	return NULL;
}

void xdp_port_set_address(struct port *port, uint32_t address)
{
	xdp_port_of(port)->steering.state->address = htonl(address);
}

void xdp_port_filter(struct port *port)
{
	struct xdp_steering *steering = &xdp_port_of(port)->steering;

	steering->state->filters = true;
	port->filter = (struct port_filter){ steering->connections, &steering->state->dropped };
}

uint64_t xdp_port_kernel_drops(const struct port *port)
{
	uint64_t drops = 0;

	for (unsigned i = 0; i < port->descriptor_count; i++) {
		struct xdp_statistics statistics = { 0 };

		getsockopt(port->descriptors[i], SOL_XDP, XDP_STATISTICS, &statistics,
			   &(socklen_t){ sizeof(statistics) });
		drops += statistics.rx_dropped + statistics.rx_ring_full +
			 statistics.rx_invalid_descs + statistics.tx_invalid_descs;
	}
	return drops;
}
