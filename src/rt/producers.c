#include "rt/producers.h"

#include <stdlib.h>

#include "base/memory.h"

void producers_init(struct producers *producers, unsigned capacity, struct port *socket_port,
		    struct port *xdp_port)
{
	producers->socket_port = socket_port;
	producers->xdp_port = xdp_port;
	producers->streams = allocate_for_real_time(capacity, sizeof(*producers->streams));
	producers->batches = allocate_for_real_time(capacity, sizeof(*producers->batches));
	for (unsigned i = 0; i < capacity; i++)
		LIST_INSERT_HEAD(&producers->free_batches, &producers->batches[i], link);
	deadlines_init(&producers->deadlines, capacity);
}

void producers_release(struct producers *producers)
{
	deadlines_release(&producers->deadlines);
	free(producers->batches);
	free(producers->streams);
}

static struct input_sample sample_input(const struct stream *stream, int64_t now)
{
	if (stream->spec.input)
		return assembly_sample(stream->spec.input, now);
	return (struct input_sample){ .health = INPUT_LIVE };
}

static uint64_t mark_of(const struct stream *stream, const struct input_sample *sample)
{
	return stream->spec.trigger == TRIGGER_APPLICATION ? sample->writes : sample->changes;
}

static bool has_news(const struct stream *stream, const struct input_sample *sample)
{
	return mark_of(stream, sample) != stream->sent_mark ||
	       (stream->spec.format.has_run_idle &&
		stream->sent_run != (sample->health == INPUT_LIVE));
}

static void queue_packet(struct producers *producers, struct stream *stream, int64_t now)
{
	const struct stream_spec *spec = &stream->spec;
	struct input_sample sample = sample_input(stream, now);
	struct port *port = producers->xdp_port && stream->flow.route.has_macs
				    ? producers->xdp_port
				    : producers->socket_port;

	/* A keep-alive repeats the count, which is how the scanner knows that it is no news. */
	if (spec->trigger == TRIGGER_CYCLIC || has_news(stream, &sample) ||
	    !counter_get(&stream->sent))
		stream->count++;
	stream->sent_mark = mark_of(stream, &sample);
	stream->sent_run = sample.health == INPUT_LIVE;
	stream->inhibited_until_ns = now + spec->inhibit_ns;
	if (spec->silent_when_overdue && sample.health == INPUT_OVERDUE)
		return;

	uint8_t *payload = port->operations->queue(port, &stream->flow);

	if (!payload) {
		counter_add(&stream->flow.errors, 1);
		counter_add(&port->send_errors, 1);
		return;
	}

	struct writer w = writer_over(payload, stream->flow.template.payload_size);
	struct io_packet packet = { .connection_id = spec->connection_id,
				    .sequence = ++stream->sequence,
				    .count = stream->count,
				    .run = stream->sent_run,
				    .data = reader_over(sample.data, spec->data_size) };

	io_packet_write(&w, &packet, spec->format);
	counter_add(&stream->sent, 1);
	counter_add(&producers->sent, 1);
}

static void flush(struct producers *producers)
{
	if (producers->xdp_port)
		producers->xdp_port->operations->flush(producers->xdp_port);
	producers->socket_port->operations->flush(producers->socket_port);
}

/* The middle of the widest gap that the batches of this interval leave, within one interval. */
static int64_t quietest_time(struct producers *producers, int64_t interval_ns, int64_t now)
{
	int64_t best = now + interval_ns, widest = 0;
	struct batch *batch, *other;

	LIST_FOREACH(batch, &producers->used_batches, link) {
		int64_t gap = interval_ns;

		if (!batch->cyclic || batch->interval_ns != interval_ns)
			continue;
		LIST_FOREACH(other, &producers->used_batches, link) {
			if (other == batch || !other->cyclic || other->interval_ns != interval_ns)
				continue;

			int64_t ahead =
				(other->deadline.at_ns - batch->deadline.at_ns) % interval_ns;

			gap = MIN(gap, ahead < 0 ? ahead + interval_ns : ahead);
		}
		if (gap > widest) {
			widest = gap;
			best = batch->deadline.at_ns + gap / 2;
		}
	}

	int64_t wait = (best - now) % interval_ns;

	return now + (wait > 0 ? wait : wait + interval_ns);
}

static struct batch *batch_for(struct producers *producers, const struct stream_spec *spec,
			       int64_t now)
{
	bool cyclic = spec->trigger == TRIGGER_CYCLIC;
	struct batch *batch;

	LIST_FOREACH(batch, &producers->used_batches, link)
		if (cyclic && batch->cyclic && batch->interval_ns == spec->interval_ns &&
		    batch->size < PORT_BATCH)
			return batch;

	batch = LIST_FIRST(&producers->free_batches);
	LIST_REMOVE(batch, link);
	*batch = (struct batch){ .interval_ns = spec->interval_ns, .cyclic = cyclic };
	TAILQ_INIT(&batch->streams);
	deadlines_set(&producers->deadlines, &batch->deadline,
		      cyclic ? quietest_time(producers, spec->interval_ns, now)
			     : now + spec->interval_ns);
	LIST_INSERT_HEAD(&producers->used_batches, batch, link);
	return batch;
}

static void count_on_input(const struct stream *stream, int step)
{
	if (stream->spec.input)
		assembly_count_stream(stream->spec.input, step,
				      stream->spec.trigger == TRIGGER_APPLICATION,
				      stream->spec.trigger == TRIGGER_CHANGE_OF_STATE);
}

void stream_set_route(struct stream *stream, const struct udp_route *route)
{
	stream->flow.route = *route;
	udp_template_build(&stream->flow.template, route,
			   IO_ITEMS_SIZE + io_format_overhead(stream->spec.format) +
				   stream->spec.data_size);
}

void producers_start(struct producers *producers, struct stream *stream,
		     const struct stream_spec *spec, int64_t now)
{
	stream->spec = *spec;
	stream->sequence = stream->count = 0;
	counter_set(&stream->sent, 0);
	counter_set(&stream->flow.errors, 0);
	stream_set_route(stream, &spec->route);

	stream->batch = batch_for(producers, spec, now);
	stream->batch->size++;
	TAILQ_INSERT_TAIL(&stream->batch->streams, stream, in_batch);
	if (!stream->batch->cyclic)
		LIST_INSERT_HEAD(&producers->triggered, stream, in_triggered);
	count_on_input(stream, 1);

	queue_packet(producers, stream, now);
	flush(producers);
}

void producers_stop(struct producers *producers, struct stream *stream)
{
	struct batch *batch = stream->batch;

	if (!batch)
		return;
	stream->batch = NULL;
	count_on_input(stream, -1);
	if (!batch->cyclic)
		LIST_REMOVE(stream, in_triggered);
	TAILQ_REMOVE(&batch->streams, stream, in_batch);
	if (--batch->size)
		return;
	deadlines_remove(&producers->deadlines, &batch->deadline);
	LIST_REMOVE(batch, link);
	LIST_INSERT_HEAD(&producers->free_batches, batch, link);
}

/* Brings forward each triggered stream that has news, as far as its inhibit time allows. */
static void look_for_news(struct producers *producers, int64_t now)
{
	struct stream *stream;

	LIST_FOREACH(stream, &producers->triggered, in_triggered) {
		struct input_sample sample = sample_input(stream, now);
		int64_t earliest = MAX(now, stream->inhibited_until_ns);

		if (has_news(stream, &sample) && earliest < stream->batch->deadline.at_ns)
			deadlines_set(&producers->deadlines, &stream->batch->deadline, earliest);
	}
}

static void send_batch(struct producers *producers, struct batch *batch, int64_t now)
{
	int64_t due = batch->deadline.at_ns;
	int64_t missed = (now - due) / batch->interval_ns;
	struct stream *stream;

	TAILQ_FOREACH(stream, &batch->streams, in_batch)
		queue_packet(producers, stream, now);
	flush(producers);

	/* Missed slots are skipped: a burst of old packets helps nobody. */
	int64_t next = due + (missed + 1) * batch->interval_ns;

	/* A keep-alive that was late must not bring the next packet inside the inhibit time. */
	if (!batch->cyclic)
		next = MAX(next, TAILQ_FIRST(&batch->streams)->inhibited_until_ns);
	deadlines_set(&producers->deadlines, &batch->deadline, next);
	counter_add(&producers->missed_slots, missed * batch->size);
	histogram_add(&producers->lateness, now - due);
}

void producers_step(struct producers *producers, int64_t now)
{
	struct deadline *due = deadlines_due(&producers->deadlines, now);

	if (due)
		send_batch(producers, container_of(due, struct batch, deadline), now);
	/* What this finds is due at once, so the thread comes straight back for it. */
	look_for_news(producers, now);
}
