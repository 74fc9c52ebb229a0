/* The cyclic state of one I/O connection. It touches no socket, and time is an argument. */
#pragma once

#include "tools/enipscan/intervals.h"
#include "tools/enipscan/io_plan.h"
#include "tools/enipscan/io_socket.h"

struct outputs {
	int64_t due_ns; /* TIME_NEVER if the connection has none */
	uint64_t sent;
	bool run;
	uint8_t data[IO_MAX_CONNECTION_SIZE];
};

struct inputs {
	int64_t timeout_ns;
	int64_t deadline_ns; /* TIME_NEVER if the connection has none */
	bool timed_out;
	uint64_t received, lost, updates, wrong_size;
	struct intervals intervals;

	/* Of the last packet. */
	uint32_t sequence;
	uint16_t count;
	int64_t stamp_ns;
	bool run;
	size_t size;
	uint8_t data[IO_MAX_CONNECTION_SIZE];
};

struct exchange {
	const struct io_plan *plan;
	const struct connection *connection;
	int64_t start_ns;
	struct outputs outputs;
	struct inputs inputs;
};

/* The exchange must be all zeros. The first input may take patience_ns, if that is longer. */
void exchange_start(struct exchange *exchange, const struct io_plan *plan,
		    const struct connection *connection, int64_t patience_ns, int64_t now_ns);

/* Writes the output packet if one is due. The caller counts it in outputs.sent once it has left. */
bool exchange_produce(struct exchange *exchange, struct writer *w, int64_t now_ns);

/* Ignores what is not a valid, new packet of this connection. */
void exchange_consume(struct exchange *exchange, const struct datagram *datagram, int64_t now_ns);

/* Consume all that arrived before now_ns first: a stall of ours is not the device's silence. */
void exchange_check_watchdog(struct exchange *exchange, int64_t now_ns);

/* A run that ends while the first input is overdue has timed out too. */
void exchange_finish(struct exchange *exchange, int64_t now_ns);
