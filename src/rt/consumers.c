#include "rt/consumers.h"

#include <stdlib.h>

#include "base/memory.h"

int64_t rt_first_timeout(int64_t timeout_ns)
{
	return MAX(timeout_ns, 10 * NS_PER_S);
}

uint32_t rt_id_mask(unsigned capacity)
{
	/* At most half full, so that a random ID soon finds a free place. */
	return round_up_to_power_of_two(2 * capacity) - 1;
}

void consumers_init(struct consumers *consumers, unsigned capacity)
{
	consumers->all = allocate_for_real_time(capacity, sizeof(*consumers->all));
	consumers->id_mask = rt_id_mask(capacity);
	consumers->by_id =
		allocate_for_real_time(consumers->id_mask + 1, sizeof(struct consumer *));
	deadlines_init(&consumers->watchdogs, capacity);
}

void consumers_release(struct consumers *consumers)
{
	deadlines_release(&consumers->watchdogs);
	free(consumers->by_id);
	free(consumers->all);
}

void consumers_start(struct consumers *consumers, struct consumer *consumer,
		     const struct consumer_spec *spec, int64_t now)
{
	consumer->spec = *spec;
	consumer->excused = false;
	counter_set(&consumer->received, 0);
	counter_set(&consumer->rejected, 0);
	consumers->by_id[spec->connection_id & consumers->id_mask] = consumer;
	deadlines_set(&consumers->watchdogs, &consumer->watchdog,
		      now + rt_first_timeout(spec->timeout_ns));
	/* From here on the owner decides: what an explicit message set must not linger. */
	if (spec->output)
		assembly_make_safe(spec->output, ENIPD_NOT_CONNECTED, TIME_NEVER);
}

void consumers_stop(struct consumers *consumers, struct consumer *consumer, enum enipd_state reason)
{
	if (!consumer->watchdog.position)
		return;
	deadlines_remove(&consumers->watchdogs, &consumer->watchdog);
	consumers->by_id[consumer->spec.connection_id & consumers->id_mask] = NULL;
	counter_set(&consumer->state, ENIPD_NOT_CONNECTED);
	if (consumer->spec.output)
		assembly_make_safe(consumer->spec.output, reason, TIME_NEVER);
}

static bool is_acceptable(const struct consumer *consumer, uint32_t source,
			  struct io_packet *packet)
{
	const struct consumer_spec *spec = &consumer->spec;
	bool is_first = counter_get(&consumer->state) == ENIPD_NOT_CONNECTED;

	if (source != spec->peer || !io_packet_read_format(packet, spec->format))
		return false;
	if (spec->variable ? packet->data.left > spec->data_size
			   : packet->data.left != spec->data_size)
		return false;
	return is_first || io_sequence_after(packet->sequence, consumer->sequence);
}

static enum enipd_state state_of(const struct consumer_spec *spec, const struct io_packet *packet)
{
	/* Without a header, a packet with no data is how a scanner says idle. */
	bool is_empty = spec->output && spec->data_size && !packet->data.left;

	return packet->run && !(is_empty && !spec->format.has_run_idle) ? ENIPD_RUN : ENIPD_IDLE;
}

static void drive_outputs(struct consumer *consumer, const struct io_packet *packet,
			  enum enipd_state state, int64_t arrival_ns, int64_t now)
{
	const struct consumer_spec *spec = &consumer->spec;
	bool same_state = !consumer->excused && state == counter_get(&consumer->state);
	bool same_data = spec->format.has_count && packet->count == consumer->count;
	/* From the arrival, so that a packet which waited out a stall is not taken for live. */
	int64_t expires_ns = arrival_ns + spec->timeout_ns;

	if (same_state && (same_data || state == ENIPD_IDLE))
		assembly_extend(spec->output, expires_ns, now);
	else if (state == ENIPD_IDLE)
		assembly_make_safe(spec->output, ENIPD_IDLE, expires_ns);
	else
		assembly_publish(spec->output, ENIPD_RUN, packet->data.next, packet->data.left,
				 arrival_ns, expires_ns);
}

void consumers_take(struct consumers *consumers, const struct received *received, int64_t now)
{
	struct consumer *consumer = NULL;
	struct io_packet packet;

	if (io_packet_read(received->payload, &packet))
		consumer = consumers->by_id[packet.connection_id & consumers->id_mask];
	if (!consumer || consumer->spec.connection_id != packet.connection_id) {
		counter_add(&consumers->rejected, 1);
		return;
	}
	if (!is_acceptable(consumer, received->source, &packet)) {
		counter_add(&consumers->rejected, 1);
		counter_add(&consumer->rejected, 1);
		return;
	}

	enum enipd_state state = state_of(&consumer->spec, &packet);

	/* A stall in the middle of the step leaves its time behind. */
	now = MAX(now, received->arrival_ns);
	if (consumer->spec.output)
		drive_outputs(consumer, &packet, state, received->arrival_ns, now);
	counter_set(&consumer->state, state);
	consumer->sequence = packet.sequence;
	consumer->count = packet.count;
	consumer->excused = false;
	/* From now, not the arrival: in a long stall of ours, the newer packets were dropped. */
	deadlines_set(&consumers->watchdogs, &consumer->watchdog, now + consumer->spec.timeout_ns);
	counter_add(&consumer->received, 1);
	counter_add(&consumers->received, 1);
}

struct consumer *consumers_overdue(const struct consumers *consumers, int64_t now)
{
	struct deadline *due = deadlines_due(&consumers->watchdogs, now);

	return due ? container_of(due, struct consumer, watchdog) : NULL;
}

bool consumers_excuse(struct consumers *consumers, struct consumer *consumer, int64_t lost_until_ns,
		      int64_t now)
{
	int64_t due_ns = lost_until_ns + consumer->spec.timeout_ns;

	if (consumer->excused || due_ns <= now)
		return false;
	consumer->excused = true;
	deadlines_set(&consumers->watchdogs, &consumer->watchdog, due_ns);
	if (consumer->spec.output)
		assembly_make_safe(consumer->spec.output, ENIPD_TIMED_OUT, TIME_NEVER);
	return true;
}
