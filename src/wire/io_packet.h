/* Class 0 and Class 1 packets: the payload of a UDP datagram on port 2222. */
#pragma once

#include "wire/bytes.h"

enum {
	IO_PORT = 2222,
	IO_ITEMS_SIZE = 18, /* what stands in front of the connection's own bytes */
	IO_COUNT_SIZE = 2,
	IO_RUN_IDLE_SIZE = 4,
	IO_MAX_PACKET_SIZE = 1472, /* fills an Ethernet frame */
	IO_MAX_CONNECTION_SIZE = IO_MAX_PACKET_SIZE - IO_ITEMS_SIZE,
	IO_MAX_DATA_SIZE = IO_MAX_CONNECTION_SIZE - IO_COUNT_SIZE,
};

/* What precedes the data. Nothing in a packet tells: both ends must know. */
struct io_format {
	bool has_count; /* Class 1 has a sequence count, Class 0 has none */
	bool has_run_idle;
};

struct io_packet {
	uint32_t connection_id;
	uint32_t sequence; /* advances with every packet */
	uint16_t count;	   /* advances with new data */
	bool run;
	struct reader data;
};

/* The part of a connection's size that is not data. */
static inline unsigned io_format_overhead(struct io_format format)
{
	return format.has_count * IO_COUNT_SIZE + format.has_run_idle * IO_RUN_IDLE_SIZE;
}

/* Whether sequence number a comes after b, across the wrap too. */
static inline bool io_sequence_after(uint32_t a, uint32_t b)
{
	return (int32_t)(a - b) > 0;
}

/*
 * Reading takes two steps, because the connection ID decides the format. After the first, data
 * holds all of the connection's bytes; after the second, the data alone.
 */
bool io_packet_read(struct reader datagram, struct io_packet *packet);
bool io_packet_read_format(struct io_packet *packet, struct io_format format);

void io_packet_write(struct writer *w, const struct io_packet *packet, struct io_format format);
