#include "mock_port.h"

#include <stdlib.h>

#include "base/memory.h"
#include "check.h"

static struct mock_port *mock_of(struct port *port)
{
	return container_of(port, struct mock_port, port);
}

static bool mock_receive(struct port *port, int64_t now, port_handler *handler, void *context)
{
	struct mock_port *mock = mock_of(port);

	for (int i = 0; i < PORT_BATCH && mock->inbox_next < mock->inbox_count; i++)
		handler(context, &mock->inbox[mock->inbox_next++]);
	return mock->inbox_next < mock->inbox_count;
}

static uint8_t *mock_queue(struct port *port, struct flow *flow)
{
	struct mock_port *mock = mock_of(port);
	size_t index = mock->sent_count + mock->queued_count;
	size_t size = flow->template.payload_size;

	if (mock->refuses)
		return NULL;
	assert_in_range(++mock->queued_count, 1, PORT_BATCH);
	assert_in_range(size, IO_ITEMS_SIZE, IO_MAX_PACKET_SIZE);
	mock->sent = grow_array(mock->sent, index, sizeof(*mock->sent));
	mock->sent[index] = (struct sent_packet){ *mock->clock, mock->flushes, flow->route,
						  malloc(size), size };
	return mock->sent[index].payload;
}

static void mock_flush(struct port *port)
{
	struct mock_port *mock = mock_of(port);

	mock->flushes += mock->queued_count > 0;
	mock->sent_count += mock->queued_count;
	mock->queued_count = 0;
	if (mock->commits_during_send)
		rt_commit(mock->commits_during_send);
}

static void mock_destroy(struct port *port)
{
	struct mock_port *mock = mock_of(port);

	mock_port_forget_sent(mock);
	free(mock->sent);
	free(mock->inbox);
	free(mock);
}

struct mock_port *mock_port_create(const int64_t *clock)
{
	static const struct port_operations operations = { mock_receive, mock_queue, mock_flush,
							   mock_destroy };
	struct mock_port *mock = allocate(1, sizeof(*mock));

	mock->port.operations = &operations;
	mock->clock = clock;
	return mock;
}

void mock_port_deliver(struct mock_port *mock, uint32_t source, struct reader datagram)
{
	mock->inbox = grow_array(mock->inbox, mock->inbox_count, sizeof(*mock->inbox));
	mock->inbox[mock->inbox_count++] = (struct received){ source, datagram, *mock->clock };
}

void mock_port_deliver_packet(struct mock_port *mock, uint32_t source, struct io_packet packet,
			      struct io_format format)
{
	struct writer w = new_writer(IO_ITEMS_SIZE + io_format_overhead(format) + packet.data.left);

	io_packet_write(&w, &packet, format);
	mock_port_deliver(mock, source, reader_of_written(&w));
}

struct io_packet mock_port_packet(const struct mock_port *mock, size_t index,
				  struct io_format format)
{
	struct io_packet packet;

	assert_that(index < mock->sent_count, "only %zu packets were sent", mock->sent_count);

	const struct sent_packet *sent = &mock->sent[index];

	assert_that(io_packet_read(reader_over(sent->payload, sent->size), &packet),
		    "malformed packet");
	assert_int_equal(sent->size, IO_ITEMS_SIZE + packet.data.left);
	assert_true(io_packet_read_format(&packet, format));
	return packet;
}

size_t mock_port_count_of(const struct mock_port *mock, uint32_t connection_id)
{
	size_t count = 0;

	for (size_t i = 0; i < mock->sent_count; i++)
		count += mock_port_packet(mock, i, (struct io_format){ 0 }).connection_id ==
			 connection_id;
	return count;
}

void mock_port_forget_sent(struct mock_port *mock)
{
	assert_int_equal(mock->queued_count, 0);
	while (mock->sent_count)
		free(mock->sent[--mock->sent_count].payload);
}

void engine_catch_up(struct rt *rt, int64_t now)
{
	for (int steps = 0; rt_step(rt, now, true) || rt_next_deadline(rt) <= now; steps++)
		assert_that(steps < 10000, "the engine never comes to rest");
}
