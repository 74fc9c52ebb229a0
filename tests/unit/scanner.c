#include "scanner.h"

static struct forward_open plain_request(void)
{
	static uint32_t requests;
	struct direction direction = { .rpi_us = RPI / US,
				       .type = TYPE_UNICAST,
				       .priority = PRIORITY_SCHEDULED };
	struct forward_open open = { .output = direction, .input = direction };

	requests++;
	open.triad = (struct triad){ requests, 1, requests >> 16 };
	open.input.connection_id = 2 * requests;
	return open;
}

struct forward_open io_request(enum point_type type, enum connection_type input_type)
{
	static const char *const paths[POINT_TYPES] = { OWNER_PATH, MONITOR_PATH, LISTENER_PATH };
	struct forward_open open = plain_request();

	open.transport_class = 1;
	open.output.size = type == POINT_OWNER ? 10 : 2;
	open.input.size = 6;
	open.input.type = input_type;
	open.path = hex("%s", paths[type]);
	return open;
}

struct forward_open owner_with_path(const char *path)
{
	struct forward_open open = io_request(POINT_OWNER, TYPE_UNICAST);

	open.path = hex("%s", path);
	return open;
}

struct forward_open explicit_request(void)
{
	struct forward_open open = plain_request();

	open.transport_class = 3;
	open.trigger = TRIGGER_APPLICATION;
	open.server = open.output.variable = open.input.variable = true;
	open.output.size = open.input.size = 504;
	open.path = hex("2002 2401");
	return open;
}

static struct writer begin_request(uint8_t service, size_t path_size)
{
	struct writer w = new_writer(64 + path_size);

	cip_request_begin(&w, service,
			  &(struct cip_path){ CIP_CLASS_CONNECTION_MANAGER, .instance = 1 });
	return w;
}

struct reader forward_open_message(const struct forward_open *open)
{
	struct writer w = begin_request(open->large ? CIP_LARGE_FORWARD_OPEN : CIP_FORWARD_OPEN,
					open->path.left);

	forward_open_write(&w, open);
	assert_false(w.failed);
	return reader_of_written(&w);
}

struct reader forward_close_message(struct triad triad)
{
	struct writer w = begin_request(CIP_FORWARD_CLOSE, 0);

	forward_close_write(&w, triad, hex("2004 2401"));
	return reader_of_written(&w);
}

static void assert_is_triad_reply(const struct answer *answer, struct triad triad)
{
	struct writer expected = new_writer(10);

	triad_reply_write(&expected, triad);
	assert_same_bytes(answer->reply.data, reader_of_written(&expected));
	assert_false(answer->items.sockaddrs.output.present ||
		     answer->items.sockaddrs.input.present);
}

struct opened scanner_try_with(struct device_rig *rig, struct session *session,
			       struct forward_open open, struct cpf_sockaddrs sockaddrs)
{
	struct cpf_message message = { .sockaddrs = sockaddrs,
				       .data = forward_open_message(&open) };
	struct answer answer =
		answer_of(rig_send(rig, session, send_data_message(session, &message)));
	struct opened opened = { open, session, session->peer.address, answer.reply.result,
				 .sockaddrs = answer.items.sockaddrs };

	if (opened.result.status != CIP_OK) {
		assert_is_triad_reply(&answer, open.triad);
		return opened;
	}
	assert_int_equal(answer.reply.data.left, 26);
	forward_open_reply_read(&answer.reply.data, &opened.granted);
	assert_true(triad_equal(opened.granted.triad, open.triad));
	assert_int_equal(opened.granted.output_api_us, open.output.rpi_us);
	assert_int_equal(opened.granted.input_api_us, open.input.rpi_us);
	assert_int_equal(opened.sockaddrs.input.present, open.input.type == TYPE_MULTICAST);
	if (open.input.type != TYPE_MULTICAST)
		assert_int_equal(opened.granted.input_id, open.input.connection_id);
	return opened;
}

struct opened scanner_try(struct device_rig *rig, struct session *session, struct forward_open open)
{
	return scanner_try_with(rig, session, open, (struct cpf_sockaddrs){ 0 });
}

struct opened scanner_open(struct device_rig *rig, struct session *session,
			   struct forward_open open)
{
	struct opened opened = scanner_try(rig, session, open);

	assert_that(opened.result.status == CIP_OK, "%s: refused %s", hex_text(open.path),
		    rig_last_incident(rig));
	rig_run_for(rig, 0);
	return opened;
}

void scanner_close(struct device_rig *rig, const struct opened *opened)
{
	struct answer answer =
		rig_ask(rig, opened->session, forward_close_message(opened->asked.triad));

	assert_int_equal(answer.reply.result.status, CIP_OK);
	assert_is_triad_reply(&answer, opened->asked.triad);
	rig_run_for(rig, 0);
}

void scanner_feed(struct device_rig *rig, struct opened *opened)
{
	size_t size = opened->asked.output.size;
	struct io_format format = { size >= IO_COUNT_SIZE,
				    size >= IO_COUNT_SIZE + IO_RUN_IDLE_SIZE };
	uint8_t data[IO_MAX_DATA_SIZE];
	uint32_t sequence = ++opened->sequence;

	size -= io_format_overhead(format);
	mock_port_deliver_packet(rig->port, opened->peer,
				 (struct io_packet){ opened->granted.output_id, sequence, sequence,
						     true,
						     reader_over(memset(data, 0xaa, size), size) },
				 format);
}

void scanner_keep_all_alive(struct device_rig *rig, int64_t duration_ns, struct opened *const *all)
{
	for (int64_t end = rig->now + duration_ns; rig->now < end;) {
		for (size_t i = 0; all[i]; i++)
			scanner_feed(rig, all[i]);
		rig_run_for(rig, MIN(RPI, end - rig->now));
	}
}

struct encap_reply scanner_send_connected(struct device_rig *rig, const struct opened *opened,
					  uint16_t count, struct reader request)
{
	struct cpf_message message = { true, opened->granted.output_id, count, .data = request };

	return rig_send(rig, opened->session, send_data_message(opened->session, &message));
}

bool is_open(struct device_rig *rig, const struct opened *opened)
{
	return connections_find(rig->device, opened->asked.triad);
}
