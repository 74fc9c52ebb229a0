#include "tools/enipscan/load/traffic.h"

#include <stdlib.h>
#include <sys/prctl.h>

/*
 * Inputs carry the kernel's timestamp, so we fetch them by the clock and never wait on a socket:
 * on a virtual link, waking us would be the device's cost.
 */
#define DRAIN_PERIOD_NS (500 * NS_PER_US)

enum {
	ID_SLOTS = 1 << TRAFFIC_ID_BITS
};

static bool is_measured(const struct traffic *traffic, int64_t time_ns)
{
	return time_ns >= traffic->measure_from_ns && time_ns < traffic->measure_until_ns;
}

/* The slot that holds the ID, or the free one where it belongs. The table is never full. */
static struct channel **slot_of(struct traffic *traffic, uint32_t id)
{
	unsigned slot = (id * UINT32_C(0x9e3779b1)) >> (32 - TRAFFIC_ID_BITS);
	struct channel **slots = traffic->by_input_id;

	while (slots[slot] && slots[slot]->connection.granted.input_id != id)
		slot = (slot + 1) % ID_SLOTS;
	return &slots[slot];
}

static void adopt_new_channels(struct traffic *traffic, int64_t now_ns)
{
	size_t size = IO_ITEMS_SIZE + side_connection_size(&traffic->plan->io.output);

	while (traffic->adopted_count < traffic->open_count) {
		struct channel *channel = &traffic->channels[traffic->adopted_count++];

		channel->flow.route = traffic->link->route;
		channel->flow.route.destination = channel->connection.output_destination;
		udp_template_build(&channel->flow.template, &channel->flow.route, size);
		channel->heard_ns = now_ns;
		*slot_of(traffic, channel->connection.granted.input_id) = channel;
	}
}

static bool is_overdue(const struct traffic *traffic, const struct channel *channel,
		       int64_t time_ns)
{
	return time_ns - channel->heard_ns >=
	       connection_timeout_ns(channel->connection.granted.input_api_us,
				     traffic->plan->io.multiplier);
}

static void note_echo(struct traffic *traffic, struct reader data, int64_t arrival_ns)
{
	uint32_t number = read_le32(&data);

	if (!number || number == traffic->last_echo ||
	    traffic->channels[0].sent - number >= TRAFFIC_ECHO_SLOTS)
		return;
	traffic->last_echo = number;

	int64_t sent_ns = traffic->sent_at_ns[number % TRAFFIC_ECHO_SLOTS];

	if (is_measured(traffic, sent_ns))
		histogram_add(&traffic->totals.round_trips, arrival_ns - sent_ns);
}

static void measure_input(struct traffic *traffic, struct channel *channel, uint32_t sequence,
			  int64_t arrival_ns)
{
	int64_t nominal_ns = channel->connection.granted.input_api_us * NS_PER_US;
	struct traffic_totals *totals = &traffic->totals;

	totals->received++;
	if (!channel->has_input)
		return;
	totals->lost += sequence - channel->sequence - 1;
	channel->timed_out |= is_overdue(traffic, channel, arrival_ns);
	histogram_add(&totals->errors, llabs(arrival_ns - channel->heard_ns - nominal_ns));
}

static void consume(void *context, const struct received *received)
{
	struct traffic *traffic = context;
	const struct io_side *input = &traffic->plan->io.input;
	struct io_packet packet;

	if (received->source != traffic->link->route.destination.address ||
	    !io_packet_read(received->payload, &packet))
		return;

	struct channel *channel = *slot_of(traffic, packet.connection_id);

	if (!channel || !io_packet_read_format(&packet, input->format) ||
	    packet.data.left != (size_t)input->size ||
	    (channel->has_input && !io_sequence_after(packet.sequence, channel->sequence)))
		return;
	if (traffic->plan->round_trip)
		note_echo(traffic, packet.data, received->arrival_ns);
	if (received->arrival_ns >= traffic->measure_until_ns)
		return;
	if (is_measured(traffic, received->arrival_ns))
		measure_input(traffic, channel, packet.sequence, received->arrival_ns);
	channel->has_input = true;
	channel->sequence = packet.sequence;
	channel->heard_ns = received->arrival_ns;
}

static bool queue_output(struct traffic *traffic, struct channel *channel)
{
	static const uint8_t zeros[IO_MAX_CONNECTION_SIZE];
	const struct io_side *output = &traffic->plan->io.output;
	struct port *port = traffic->link->port;
	uint8_t *payload = port->operations->queue(port, &channel->flow);

	if (!payload)
		return false;

	struct writer w = writer_over(payload, channel->flow.template.payload_size);
	uint32_t number = ++channel->sent;
	struct io_packet packet = { .connection_id = channel->connection.granted.output_id,
				    .sequence = number,
				    .count = number,
				    .run = true,
				    .data = reader_over(zeros, output->size) };

	io_packet_write(&w, &packet, output->format);
	if (traffic->plan->round_trip) {
		struct writer data = writer_over(
			payload + channel->flow.template.payload_size - output->size, output->size);

		write_le32(&data, number);
	}
	return true;
}

static void send_batch(struct traffic *traffic, unsigned batch)
{
	unsigned end = MIN((batch + 1) * PORT_BATCH, traffic->adopted_count), queued = 0;
	struct port *port = traffic->link->port;

	for (unsigned i = batch * PORT_BATCH; i < end; i++)
		queued += queue_output(traffic, &traffic->channels[i]);

	int64_t now_ns = clock_now();
	uint64_t errors = counter_get(&port->send_errors);

	port->operations->flush(port);
	errors = counter_get(&port->send_errors) - errors;
	if (traffic->plan->round_trip && queued)
		traffic->sent_at_ns[traffic->channels[0].sent % TRAFFIC_ECHO_SLOTS] = now_ns;
	if (is_measured(traffic, now_ns))
		traffic->totals.sent += queued - MIN(errors, queued);
}

/* Batches are spread evenly over the period. Returns when to come again. */
static int64_t send_next_batch(struct traffic *traffic, int64_t now_ns)
{
	unsigned batches = howmany(traffic->plan->connections, PORT_BATCH);
	int64_t period_ns = traffic->plan->io.output.rpi_ns;
	int64_t due_ns = traffic->round_start_ns + period_ns * traffic->next_batch / batches;

	if (now_ns < due_ns)
		return due_ns;

	/* Periods that were missed are skipped, and the phase is kept. */
	traffic->round_start_ns += (now_ns - due_ns) / period_ns * period_ns;
	send_batch(traffic, traffic->next_batch);
	if (++traffic->next_batch == batches) {
		traffic->next_batch = 0;
		traffic->round_start_ns += period_ns;
	}
	return now_ns;
}

static void *run(void *argument)
{
	struct traffic *traffic = argument;

	prctl(PR_SET_TIMERSLACK, 1UL);
	traffic->round_start_ns = clock_now();
	while (!traffic->stopping) {
		int64_t now_ns = clock_now(), wake_ns = now_ns + DRAIN_PERIOD_NS;

		adopt_new_channels(traffic, now_ns);
		if (!traffic->plan->passive) {
			int64_t due_ns = send_next_batch(traffic, now_ns);

			wake_ns = MIN(wake_ns, due_ns);
		}
		if (link_receive(traffic->link, consume, traffic) || wake_ns <= now_ns)
			continue;

		struct timespec wake = timespec_from_ns(wake_ns);

		clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &wake, NULL);
	}
	return NULL;
}

bool traffic_start(struct traffic *traffic, const struct load_plan *plan, struct link *link,
		   struct error *error)
{
	struct sched_param parameters = { .sched_priority = plan->realtime_priority };

	traffic->plan = plan;
	traffic->link = link;
	traffic->measure_from_ns = traffic->measure_until_ns = TIME_NEVER;

	int cause = pthread_create(&traffic->thread, NULL, run, traffic);

	if (cause)
		return fail(error, "cannot start a thread: %s", strerror(cause));
	traffic->started = true;
	if (plan->realtime_priority)
		cause = pthread_setschedparam(traffic->thread, SCHED_FIFO, &parameters);
	return !cause || fail(error, "no SCHED_FIFO: %s; run as root, or leave out --realtime",
			      strerror(cause));
}

void traffic_stop(struct traffic *traffic)
{
	if (!traffic->started)
		return;
	traffic->stopping = true;
	pthread_join(traffic->thread, NULL);
	traffic->started = false;

	/* Bounded, since a sender that we did not connect to goes on. */
	int64_t limit_ns = clock_now() + NS_PER_S;

	while (link_receive(traffic->link, consume, traffic) && clock_now() < limit_ns)
		;
}

int64_t traffic_cpu_ns(const struct traffic *traffic)
{
	clockid_t clock;

	return traffic->started && !pthread_getcpuclockid(traffic->thread, &clock)
		       ? clock_read(clock)
		       : 0;
}

unsigned traffic_count_timeouts(const struct traffic *traffic)
{
	unsigned count = 0;

	for (unsigned i = 0; i < traffic->adopted_count; i++) {
		const struct channel *channel = &traffic->channels[i];

		count += channel->timed_out || channel->dropped_by_device ||
			 is_overdue(traffic, channel, traffic->measure_until_ns);
	}
	return count;
}
