#include "device_rig.h"

#include <stdlib.h>

#include "base/memory.h"

/* clang-format off */
static const char usual_device[] =
	"[identity]\n product_name = Demo\n vendor_id = 0xfffe\n device_type = 0x2b\n"
	" product_code = 7\n revision = 2.3\n serial_number = 0x11223344\n"
	"[limits]\n sessions = 8\n explicit_connections = 16\n io_connections = 24\n"
	"[assembly 100]\n direction = input\n size = 4\n"
	"[assembly 101]\n direction = input\n size = 4\n"
	"[assembly 110]\n direction = input\n size = 1452\n"
	"[assembly 150]\n direction = output\n size = 4\n"
	"[assembly 151]\n direction = config\n size = 2\n"
	"[assembly 160]\n direction = output\n size = 4\n"
	"[assembly 170]\n direction = output\n size = 1448\n"
	"[connection owner]\n type = exclusive-owner\n input = 100\n output = 150\n config = 151\n"
	"[connection monitor]\n type = input-only\n input = 100\n heartbeat = 152\n config = 151\n"
	"[connection listener]\n type = listen-only\n input = 100\n heartbeat = 153\n config = 151\n"
	"[connection second]\n type = exclusive-owner\n input = 100\n output = 160\n"
	"[connection other]\n type = input-only\n input = 101\n heartbeat = 152\n"
	"[connection large]\n type = exclusive-owner\n input = 110\n output = 170\n";
/* clang-format on */

/* The MAC address of a next hop ends in its IP address. */
static enum next_hop find_next_hop(struct host *host, uint32_t address, uint8_t mac[MAC_SIZE])
{
	struct writer w = writer_over(mac, MAC_SIZE);

	write_be16(&w, 0x0200);
	write_be32(&w, address);
	return container_of(host, struct device_rig, host)->next_hop;
}

void rig_build(struct device_rig *rig, struct config *config)
{
	rig_build_with(rig, config, NULL);
}

void rig_build_with(struct device_rig *rig, struct config *config, const struct settings *stored)
{
	struct error error;

	*rig = (struct device_rig){
		.now = START_NS,
		.next_tick_ns = START_NS + DEVICE_TICK_NS,
		.config = config,
		.host = { .link = { .name = "eth0",
				    .index = 2,
				    .mac = { 2, 0, 0xa1, 0xa2, 0xa3, 0xa4 },
				    .is_ethernet = true,
				    .enabled = true,
				    .has_carrier = true,
				    .address = { DEVICE_ADDRESS, 24 } },
			  .has_xdp = true,
			  .find_next_hop = find_next_hop },
	};
	rig->image = device_image_create(rig->config, &error);
	assert_that(rig->image, "%s", error.text);
	rig->port = mock_port_create(&rig->now);
	rig->rt = rt_create(device_rt_capacity(rig->config), rig->image, &rig->port->port, NULL);
	rig->device = device_create(&(struct device_parts){ .config = rig->config,
							    .image = rig->image,
							    .rt = rig->rt,
							    .host = &rig->host,
							    .stored = stored },
				    rig->now);
	rig->plc = rig_register(rig, PLC);
	captured_log_take();
}

void rig_take_apart(struct device_rig *rig)
{
	device_destroy(rig->device);
	rt_destroy(rig->rt);
	port_destroy(&rig->port->port);
	if (rig->application)
		application_exit(rig->application);
	image_destroy(rig->image);
}

static void build(struct device_rig *rig, const char *text, char *const *overrides)
{
	struct config_source source = { "rig.conf", text ? text : usual_device, overrides, 0 };
	struct error error;

	while (overrides && overrides[source.override_count])
		source.override_count++;

	struct config *config = config_load(&source, &error);

	assert_that(config, "%s", error.text);
	rig_build(rig, config);
	rig->application = application_start(rig->image);
}

static void take_apart(struct device_rig *rig)
{
	rig_take_apart(rig);
	config_free(rig->config);
}

int device_set_up(void **state)
{
	build(*state = allocate(1, sizeof(struct device_rig)), NULL, NULL);
	return 0;
}

int device_tear_down(void **state)
{
	take_apart(*state);
	free(*state);
	return 0;
}

void rig_restart_from(struct device_rig *rig, const char *text, char *const *overrides)
{
	take_apart(rig);
	build(rig, text, overrides);
}

static void catch_up(struct device_rig *rig)
{
	do {
		rt_commit(rig->rt);
		engine_catch_up(rig->rt, rig->now);
		connections_take_timeouts(rig->device, rig->now);
		if (rig->now >= rig->next_tick_ns) {
			device_tick(rig->device, rig->now);
			rig->next_tick_ns = rig->now + DEVICE_TICK_NS;
		}
	} while (rt_has_orders(rig->rt));
}

void rig_run_for(struct device_rig *rig, int64_t duration_ns)
{
	int64_t end = rig->now + duration_ns;

	for (catch_up(rig); rig->now < end; catch_up(rig))
		rig->now = MIN(rt_next_deadline(rig->rt), MIN(rig->next_tick_ns, end));
}

struct session *rig_connect(struct device_rig *rig, uint32_t peer)
{
	struct session *session =
		session_open(rig->device, (struct endpoint){ peer, 50000 }, rig->now);

	assert_that(session, "no room for a TCP connection");
	return session;
}

struct session *rig_register(struct device_rig *rig, uint32_t peer)
{
	struct session *session = rig_connect(rig, peer);
	struct encap_header header = { .command = ENCAP_REGISTER_SESSION };
	struct encap_reply reply = rig_send(rig, session, encap_message(header, hex("0100 0000")));

	assert_int_equal(reply.header.status, ENCAP_OK);
	assert_int_equal(reply.header.session, session->handle);
	return session;
}

struct reader rig_receive(struct device_rig *rig, struct session *session, struct reader *stream)
{
	uint8_t bytes[2 * SESSION_MAX_MESSAGE_SIZE];
	struct writer replies = writer_over(bytes, sizeof(bytes));

	session_receive(rig->device, session, stream, &replies, rig->now);
	assert_false(replies.failed);
	return exact_copy(bytes, replies.length);
}

struct reader encap_message(struct encap_header header, struct reader data)
{
	struct writer w = new_writer(ENCAP_HEADER_SIZE + data.left);

	header.length = data.left;
	encap_header_write(&w, &header);
	write_bytes(&w, data.next, data.left);
	return reader_of_written(&w);
}

struct reader send_data_message(const struct session *session, const struct cpf_message *message)
{
	struct encap_header header = { .command = message->connected ? ENCAP_SEND_UNIT_DATA
								     : ENCAP_SEND_RR_DATA,
				       .session = session->handle,
				       .context = 0x0807060504030201 };
	uint8_t bytes[SESSION_MAX_MESSAGE_SIZE];
	struct writer w = writer_over(bytes, sizeof(bytes));

	write_zeros(&w, ENCAP_SEND_PREFIX_SIZE);
	cpf_message_write(&w, message);
	assert_false(w.failed);
	return encap_message(header, reader_of_written(&w));
}

struct encap_reply rig_send(struct device_rig *rig, struct session *session, struct reader message)
{
	struct reader stream = message;
	struct encap_reply reply = { .data = rig_receive(rig, session, &stream) };
	struct encap_header asked;

	assert_int_equal(stream.left, 0);
	reply.present = reply.data.left;
	if (!reply.present)
		return reply;
	encap_header_read(&message, &asked);
	assert_true(encap_header_read(&reply.data, &reply.header));
	assert_int_equal(reply.header.command, asked.command);
	assert_int_equal(reply.header.length, reply.data.left);
	assert_int_equal(reply.header.context, asked.context);
	assert_int_equal(reply.header.options, 0);
	if (asked.command != ENCAP_REGISTER_SESSION)
		assert_int_equal(reply.header.session, asked.session);
	return reply;
}

struct answer answer_of(struct encap_reply reply)
{
	struct answer answer;

	assert_that(reply.present, "no reply");
	assert_int_equal(reply.header.status, ENCAP_OK);
	assert_int_equal(read_le(&reply.data, ENCAP_SEND_PREFIX_SIZE), 0);
	assert_that(cpf_message_read(&reply.data, &answer.items), "malformed items");
	assert_int_equal(reply.data.left, 0);
	assert_int_equal(answer.items.connected, reply.header.command == ENCAP_SEND_UNIT_DATA);
	assert_true(cip_reply_read(answer.items.data, &answer.reply));
	return answer;
}

struct answer rig_ask(struct device_rig *rig, struct session *session, struct reader request)
{
	struct cpf_message message = { .data = request };

	return answer_of(rig_send(rig, session, send_data_message(session, &message)));
}

uint64_t rig_get(struct device_rig *rig, uint32_t class_id, uint32_t instance, uint32_t attribute)
{
	struct cip_path path = { class_id, instance, attribute, .has_attribute = true };
	struct writer w = new_writer(32);

	cip_request_begin(&w, CIP_GET_ATTRIBUTE_SINGLE, &path);

	struct cip_reply reply = rig_ask(rig, rig->plc, reader_of_written(&w)).reply;

	assert_int_equal(reply.result.status, CIP_OK);
	assert_in_range(reply.data.left, 1, sizeof(uint64_t));
	return read_le(&reply.data, reply.data.left);
}

void rig_expect_assembly(struct device_rig *rig, uint32_t instance, enum enipd_state state,
			 const char *data)
{
	rig_run_for(rig, 0);

	struct reading reading = application_read(rig->application, instance, rig->now);

	assert_int_equal(reading.status.state, state);
	assert_bytes(reading.data, data);
}

const char *rig_last_incident(const struct device_rig *rig)
{
	assert_that(rig->device->incidents.count, "no incident");
	return rig->device->incidents.latest[0].what.text;
}
