/* The UDP port, between two sockets on the loopback interface. */
#include <poll.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/clock.h"
#include "check.h"
#include "rt/port.h"

enum {
	PATIENCE_MS = 10000 /* so that a lost datagram fails the test and does not hang it */
};

struct end {
	int socket;
	struct endpoint endpoint;
	struct port *port;
	unsigned received;
};

static int64_t stall_after_each_reading_ns, stalled_ns;

/* In place of the C library's, so that a stall takes no time. */
/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): libc uses reserved names */
int clock_gettime(clockid_t clock, struct timespec *time)
{
	int result = syscall(SYS_clock_gettime, clock, time);

	*time = timespec_from_ns(ns_from_timespec(*time) + stalled_ns);
	stalled_ns += stall_after_each_reading_ns;
	return result;
}

static struct end open_end(void)
{
	struct sockaddr_in address = endpoint_to_sockaddr((struct endpoint){ INADDR_LOOPBACK, 0 });
	struct end end = { .socket = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0) };

	assert_int_equal(bind(end.socket, (struct sockaddr *)&address, sizeof(address)), 0);
	getsockname(end.socket, (struct sockaddr *)&address, &(socklen_t){ sizeof(address) });
	udp_port_prepare_socket(end.socket);
	end.endpoint = endpoint_from_sockaddr(&address);
	end.port = udp_port_create(end.socket);
	return end;
}

static void close_end(struct end *end)
{
	port_destroy(end->port);
	close(end->socket);
}

static struct flow flow_to(struct endpoint destination)
{
	struct flow flow = { .route = { .destination = destination, .dscp = 47, .ttl = 9 } };

	udp_template_build(&flow.template, &flow.route, 1);
	return flow;
}

static void queue_byte(struct end *end, struct flow *flow, uint8_t byte)
{
	uint8_t *payload = end->port->operations->queue(end->port, flow);

	assert_that(payload, "the port is full");
	*payload = byte;
}

static void await_datagram(const struct end *end)
{
	assert_int_equal(poll(&(struct pollfd){ end->socket, POLLIN, 0 }, 1, PATIENCE_MS), 1);
}

static void take_next_byte(void *context, const struct received *packet)
{
	struct end *end = context;

	assert_int_equal(packet->source, INADDR_LOOPBACK);
	assert_same_bytes(packet->payload, hex("%02x", end->received++));
	assert_in_range(packet->arrival_ns, 0, clock_now());
}

static void receive_bytes(struct end *end, unsigned count)
{
	while (end->received < count) {
		await_datagram(end);
		end->port->operations->receive(end->port, 0, take_next_byte, end);
	}
}

static void whole_batches_arrive_in_order(void **state)
{
	struct end sender = open_end(), receiver = open_end();
	struct flow flow = flow_to(receiver.endpoint);

	for (unsigned batch = 0; batch < 2; batch++) {
		for (unsigned i = 0; i < PORT_BATCH; i++)
			queue_byte(&sender, &flow, batch * PORT_BATCH + i);
		assert_null(sender.port->operations->queue(sender.port, &flow));
		sender.port->operations->flush(sender.port);
	}
	receive_bytes(&receiver, 2 * PORT_BATCH);
	close_end(&sender);
	close_end(&receiver);
}

static void one_failing_flow_does_not_hold_up_the_others(void **state)
{
	struct end sender = open_end(), receiver = open_end();
	struct flow good = flow_to(receiver.endpoint);
	struct flow bad = flow_to((struct endpoint){ INADDR_LOOPBACK, 0 });

	queue_byte(&sender, &good, 0);
	queue_byte(&sender, &bad, 9);
	queue_byte(&sender, &good, 1);
	sender.port->operations->flush(sender.port);
	receive_bytes(&receiver, 2);
	assert_int_equal(counter_get(&bad.errors), 1);
	assert_int_equal(counter_get(&good.errors), 0);
	assert_int_equal(counter_get(&sender.port->send_errors), 1);
	close_end(&sender);
	close_end(&receiver);
}

static void take_arrival(void *context, const struct received *packet)
{
	*(int64_t *)context = packet->arrival_ns;
}

static void a_stall_between_two_clocks_makes_no_packet_look_fresher(void **state)
{
	struct end sender = open_end(), receiver = open_end();
	struct flow flow = flow_to(receiver.endpoint);
	int64_t arrival_ns = TIME_NEVER;

	queue_byte(&sender, &flow, 0);
	sender.port->operations->flush(sender.port);
	await_datagram(&receiver);
	stall_after_each_reading_ns = 100 * SECONDS;
	receiver.port->operations->receive(receiver.port, 0, take_arrival, &arrival_ns);
	stall_after_each_reading_ns = stalled_ns = 0;
	assert_in_range(arrival_ns, 0, clock_now());
	close_end(&sender);
	close_end(&receiver);
}

static void a_packet_bears_the_dscp_and_ttl_of_its_route(void **state)
{
	struct end sender = open_end(), receiver = open_end();
	struct flow flow = flow_to(receiver.endpoint);
	_Alignas(struct cmsghdr) uint8_t control[128];
	struct msghdr message = { .msg_control = control, .msg_controllen = sizeof(control) };
	int ttl = 0, tos = 0;

	setsockopt(receiver.socket, IPPROTO_IP, IP_RECVTOS, &(int){ 1 }, sizeof(int));
	setsockopt(receiver.socket, IPPROTO_IP, IP_RECVTTL, &(int){ 1 }, sizeof(int));
	queue_byte(&sender, &flow, 0);
	sender.port->operations->flush(sender.port);
	await_datagram(&receiver);
	assert_int_equal(recvmsg(receiver.socket, &message, 0), 0);
	for (struct cmsghdr *item = CMSG_FIRSTHDR(&message); item;
	     item = CMSG_NXTHDR(&message, item)) {
		if (item->cmsg_level == IPPROTO_IP && item->cmsg_type == IP_TOS)
			tos = *CMSG_DATA(item);
		if (item->cmsg_level == IPPROTO_IP && item->cmsg_type == IP_TTL)
			memcpy(&ttl, CMSG_DATA(item), sizeof(ttl));
	}
	assert_int_equal(tos, 0xbc);
	assert_int_equal(ttl, 9);
	close_end(&sender);
	close_end(&receiver);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(whole_batches_arrive_in_order),
		cmocka_unit_test(one_failing_flow_does_not_hold_up_the_others),
		cmocka_unit_test(a_stall_between_two_clocks_makes_no_packet_look_fresher),
		cmocka_unit_test(a_packet_bears_the_dscp_and_ttl_of_its_route),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
