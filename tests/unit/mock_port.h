/* A port that keeps what is sent and delivers what a test gives it. */
#pragma once

#include "rt/rt.h"

struct sent_packet {
	int64_t time_ns;
	unsigned flush; /* packets that left together share this number */
	struct udp_route route;
	uint8_t *payload;
	size_t size;
};

struct mock_port {
	struct port port;
	const int64_t *clock;
	bool refuses;			/* to queue, as a port with no free buffer does */
	struct rt *commits_during_send; /* as the daemon thread may at any moment */

	struct sent_packet *sent;
	size_t sent_count, queued_count;
	unsigned flushes;

	struct received *inbox;
	size_t inbox_count, inbox_next;
};

/* Release with port_destroy. */
struct mock_port *mock_port_create(const int64_t *clock);

/* The datagram arrives now, and waits until the port is read. Its bytes must last as long. */
void mock_port_deliver(struct mock_port *mock, uint32_t source, struct reader datagram);
void mock_port_deliver_packet(struct mock_port *mock, uint32_t source, struct io_packet packet,
			      struct io_format format);

struct io_packet mock_port_packet(const struct mock_port *mock, size_t index,
				  struct io_format format);
size_t mock_port_count_of(const struct mock_port *mock, uint32_t connection_id);
void mock_port_forget_sent(struct mock_port *mock);

/* Stands in for the thread: steps until nothing more is due or waiting at this time. */
void engine_catch_up(struct rt *rt, int64_t now);
