/*
 * The least that sending Class 1 frames can cost: a bare AF_XDP socket that wakes once an interval
 * and sends one frame for each of the connection IDs 1 to COUNT. It runs until it is ended.
 */
#include <errno.h>
#include <netinet/ether.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>
#include <xdp/xsk.h>

#include "base/clock.h"
#include "base/text.h"
#include "wire/io_packet.h"
#include "wire/udp_frame.h"

enum {
	CHUNK_SIZE = 2048,
	CHUNKS = 64,
	BATCH = 32, /* what one system call sends in copy mode */
	DATA_SIZE = 32,
	MAX_COUNT = 1024,
	BIND_ATTEMPTS = 300,
	BIND_RETRY_US = 10000,
};

enum argument {
	INTERFACE = 1,
	SOURCE,
	SOURCE_MAC,
	DESTINATION,
	DESTINATION_MAC,
	COUNT,
	INTERVAL,
	ARGUMENT_COUNT
};

struct sender {
	uint8_t *chunks;
	struct xsk_umem *umem;
	struct xsk_socket *socket;
	struct xsk_ring_prod fill, send;
	struct xsk_ring_cons completion;
	struct udp_template template;
	int64_t count, interval_ns;
};

static bool parse_mac(const char *text, uint8_t mac[MAC_SIZE], struct error *error)
{
	struct ether_addr address;

	if (!ether_aton_r(text, &address))
		return fail(error, "'%s' is not a MAC address", text);
	memcpy(mac, &address, MAC_SIZE);
	return true;
}

static bool parse(struct sender *sender, char **arguments, struct error *error)
{
	struct udp_route route = {
		.source.port = IO_PORT, .destination.port = IO_PORT, .ttl = 1, .has_macs = true
	};

	if (!parse_address(arguments[SOURCE], &route.source.address, error) ||
	    !parse_mac(arguments[SOURCE_MAC], route.source_mac, error) ||
	    !parse_address(arguments[DESTINATION], &route.destination.address, error) ||
	    !parse_mac(arguments[DESTINATION_MAC], route.next_hop_mac, error))
		return false;
	udp_template_build(&sender->template, &route, IO_ITEMS_SIZE + IO_COUNT_SIZE + DATA_SIZE);
	return parse_integer(arguments[COUNT], 1, MAX_COUNT, &sender->count, error) &&
	       parse_duration(arguments[INTERVAL], NS_PER_US, NS_PER_S, &sender->interval_ns,
			      error);
}

/* Returns 0 or -errno. */
static int try_to_bind(struct sender *sender, const char *interface)
{
	struct xsk_socket_config config = { .tx_size = CHUNKS,
					    .libxdp_flags = XSK_LIBXDP_FLAGS__INHIBIT_PROG_LOAD,
					    .bind_flags = XDP_COPY };
	int result = xsk_umem__create(&sender->umem, sender->chunks, CHUNKS * CHUNK_SIZE,
				      &sender->fill, &sender->completion, NULL);

	if (result)
		return result;
	result = xsk_socket__create(&sender->socket, interface, 0, sender->umem, NULL,
				    &sender->send, &config);
	if (result)
		xsk_umem__delete(sender->umem);
	return result;
}

static bool open_socket(struct sender *sender, const char *interface, struct error *error)
{
	int result, attempts_left = BIND_ATTEMPTS;

	sender->chunks = mmap(NULL, CHUNKS * CHUNK_SIZE, PROT_READ | PROT_WRITE,
			      MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
	if (sender->chunks == MAP_FAILED)
		return fail(error, "cannot map memory: %s", strerror(errno));

	/* The kernel frees a queue some time after its last socket closed. */
	while ((result = try_to_bind(sender, interface)) == -EBUSY && attempts_left-- > 0)
		usleep(BIND_RETRY_US);
	return !result ||
	       fail(error, "cannot open an AF_XDP socket on %s: %s", interface, strerror(-result));
}

static struct xdp_desc build_frame(struct sender *sender, uint32_t slot, uint32_t id,
				   uint32_t sequence)
{
	static const uint8_t data[DATA_SIZE];
	uint64_t chunk = slot % CHUNKS * CHUNK_SIZE;
	uint8_t *frame = sender->chunks + chunk;
	struct writer w = writer_over(frame + sender->template.size, sender->template.payload_size);
	struct io_packet packet = { id, sequence, .data = reader_over(data, sizeof(data)) };

	io_packet_write(&w, &packet, (struct io_format){ .has_count = true });
	return (struct xdp_desc){ .addr = chunk,
				  .len = udp_frame_finish(frame, &sender->template) };
}

/* Every frame has completed when this returns, so the next batch finds the ring empty. */
static bool send_batch(struct sender *sender, uint32_t first_id, unsigned count, uint32_t sequence,
		       struct error *error)
{
	uint32_t slot = 0;

	xsk_ring_prod__reserve(&sender->send, count, &slot);
	for (unsigned i = 0; i < count; i++)
		*xsk_ring_prod__tx_desc(&sender->send, slot + i) =
			build_frame(sender, slot + i, first_id + i, sequence);
	xsk_ring_prod__submit(&sender->send, count);

	while (count) {
		if (send(xsk_socket__fd(sender->socket), NULL, 0, MSG_DONTWAIT) < 0 &&
		    errno != EAGAIN && errno != EBUSY)
			return fail(error, "cannot send: %s", strerror(errno));

		unsigned completed = xsk_ring_cons__peek(&sender->completion, count, &slot);

		xsk_ring_cons__release(&sender->completion, completed);
		count -= completed;
	}
	return true;
}

static void send_until_failure(struct sender *sender, struct error *error)
{
	int64_t due_ns = clock_now();

	for (uint32_t sequence = 1;; sequence++) {
		for (unsigned sent = 0; sent < sender->count; sent += BATCH)
			if (!send_batch(sender, sent + 1, MIN(sender->count - sent, BATCH),
					sequence, error))
				return;

		/* A slot is skipped once the one after it is due. */
		due_ns +=
			MAX((clock_now() - due_ns) / sender->interval_ns, 1) * sender->interval_ns;

		struct timespec due = timespec_from_ns(due_ns);

		clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL);
	}
}

int main(int argc, char **argv)
{
	struct sender sender = { 0 };
	struct error error;

	if (argc != ARGUMENT_COUNT) {
		fputs("usage: floor INTERFACE SOURCE MAC DESTINATION MAC COUNT INTERVAL\n", stderr);
		return EXIT_FAILURE;
	}
	if (parse(&sender, argv, &error) && open_socket(&sender, argv[INTERFACE], &error)) {
		fputs("floor: ready\n", stderr);
		send_until_failure(&sender, &error);
	}
	fprintf(stderr, "floor: %s\n", error.text);
	return EXIT_FAILURE;
}
