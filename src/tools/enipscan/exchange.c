#include "tools/enipscan/exchange.h"

void exchange_start(struct exchange *exchange, const struct io_plan *plan,
		    const struct connection *connection, int64_t patience_ns, int64_t now_ns)
{
	uint32_t input_api_us = connection->granted.input_api_us;
	struct inputs *inputs = &exchange->inputs;

	exchange->plan = plan;
	exchange->connection = connection;
	exchange->start_ns = now_ns;

	exchange->outputs.due_ns = side_is_used(&plan->output) ? now_ns : TIME_NEVER;
	memcpy(exchange->outputs.data, plan->data, plan->data_size);

	inputs->intervals.nominal_ns = input_api_us * NS_PER_US;
	inputs->timeout_ns = connection_timeout_ns(input_api_us, plan->multiplier);
	inputs->deadline_ns = side_is_used(&plan->input)
				      ? now_ns + MAX(inputs->timeout_ns, patience_ns)
				      : TIME_NEVER;
}

bool exchange_produce(struct exchange *exchange, struct writer *w, int64_t now_ns)
{
	const struct forward_open_reply *granted = &exchange->connection->granted;
	const struct io_plan *plan = exchange->plan;
	struct outputs *outputs = &exchange->outputs;
	int64_t interval_ns = granted->output_api_us * NS_PER_US;
	uint32_t number = outputs->sent + 1; /* some devices ignore a packet numbered 0 */

	if (now_ns < outputs->due_ns)
		return false;

	/* Slots that were missed are skipped, and the phase is kept. */
	outputs->due_ns += ((now_ns - outputs->due_ns) / interval_ns + 1) * interval_ns;
	outputs->run = now_ns - exchange->start_ns < plan->idle_after_ns;
	if (plan->count) {
		struct writer counter = writer_over(outputs->data, sizeof(number));

		write_le32(&counter, number);
	}

	struct io_packet packet = { .connection_id = granted->output_id,
				    .sequence = number,
				    .count = number,
				    .run = outputs->run,
				    .data = reader_over(outputs->data, plan->output.size) };

	io_packet_write(w, &packet, plan->output.format);
	return true;
}

static bool read_input_format(struct io_packet *packet, const struct io_plan *plan)
{
	size_t size = plan->input.size;

	return io_packet_read_format(packet, plan->input.format) &&
	       (plan->variable ? packet->data.left <= size : packet->data.left == size);
}

static void record_input(struct inputs *inputs, struct io_packet packet, int64_t stamp_ns)
{
	if (inputs->received++) {
		inputs->lost += packet.sequence - inputs->sequence - 1;
		inputs->updates += packet.count != inputs->count;
		if (stamp_ns >= inputs->stamp_ns) /* unless two CPUs stamped out of order */
			intervals_add(&inputs->intervals, stamp_ns - inputs->stamp_ns);
	}
	inputs->sequence = packet.sequence;
	inputs->count = packet.count;
	inputs->stamp_ns = stamp_ns;
	inputs->run = packet.run;
	inputs->size = packet.data.left;
	read_into(&packet.data, inputs->data, inputs->size);
}

void exchange_consume(struct exchange *exchange, const struct datagram *datagram, int64_t now_ns)
{
	const struct connection *connection = exchange->connection;
	struct inputs *inputs = &exchange->inputs;
	struct io_packet packet;

	if (!side_is_used(&exchange->plan->input) ||
	    datagram->sender != connection->output_destination.address ||
	    !io_packet_read(reader_over(datagram->bytes, datagram->size), &packet) ||
	    packet.connection_id != connection->granted.input_id)
		return;
	if (!read_input_format(&packet, exchange->plan)) {
		inputs->wrong_size++;
		return;
	}
	if (inputs->received && !io_sequence_after(packet.sequence, inputs->sequence))
		return;
	record_input(inputs, packet, datagram->stamp_ns);
	inputs->deadline_ns = now_ns + inputs->timeout_ns;
}

void exchange_check_watchdog(struct exchange *exchange, int64_t now_ns)
{
	exchange->inputs.timed_out |= now_ns >= exchange->inputs.deadline_ns;
}

void exchange_finish(struct exchange *exchange, int64_t now_ns)
{
	struct inputs *inputs = &exchange->inputs;

	if (side_is_used(&exchange->plan->input) && !inputs->received)
		inputs->timed_out |= now_ns - exchange->start_ns >= inputs->timeout_ns;
}
