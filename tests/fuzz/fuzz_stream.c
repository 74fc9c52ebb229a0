/*
 * The encapsulation stream, with the whole object model behind it. The first byte chooses the
 * device, the second how many bytes arrive at a time, and the third the circumstances.
 */
#include <stdlib.h>

#include "subject.h"

enum {
	MAX_SEED_SIZE = 8192,
	CHOICES_SIZE = 3,
	LAST_CLASS = 0x3ff,
	LAST_ATTRIBUTE = 20,
};

enum circumstance {
	UNREGISTERED = 1 << 0,
	FROM_A_READER = 1 << 1, /* to device.conf; the profiles let everyone change things */
	STORE_FAILS = 1 << 2,
	STORE_IS_SLOW = 1 << 3, /* so that connections time out while a reply waits */
};

struct client {
	struct device_rig rig;
	struct session *session;
	unsigned circumstances;
	struct settings durable;
};

static void assert_whole_messages(struct reader replies)
{
	struct encap_header header;

	while (replies.left) {
		assert_true(encap_header_read(&replies, &header));

		struct reader data = read_part(&replies, header.length);

		assert_false(replies.failed);
		if (header.status == ENCAP_OK && (header.command == ENCAP_SEND_RR_DATA ||
						  header.command == ENCAP_SEND_UNIT_DATA))
			answer_of((struct encap_reply){ true, header, data });
	}
}

static enum cip_status last_status(struct reader replies)
{
	struct encap_reply reply = { .present = true };

	while (encap_header_read(&replies, &reply.header)) {
		reply.data = read_part(&replies, reply.header.length);
		if (!replies.left)
			break;
	}
	return answer_of(reply).reply.result.status;
}

/* As the daemon does when the store has finished. */
static void release_reply(struct client *client, struct reader replies)
{
	struct device *device = client->rig.device;
	bool stored = !(client->circumstances & STORE_FAILS);
	enum cip_status held = last_status(replies);
	char *text = settings_encode(&device->settings);
	struct settings written;
	struct error error;

	assert_that(settings_decode(text, strlen(text), &written, &error),
		    "what a scanner has set cannot be loaded: %s", error.text);
	free(text);
	rig_run_for(&client->rig, client->circumstances & STORE_IS_SLOW ? 2 * TIMEOUT : 0);
	if (stored)
		client->durable = written;
	else
		device->settings = settings_merge(device->config, &client->durable);
	session_release_reply(client->session, stored);
	assert_int_equal(last_status(replies), stored ? held : CIP_STORE_FAILED);
}

static void receive(struct client *client, struct reader *stream)
{
	uint8_t bytes[2 * SESSION_MAX_MESSAGE_SIZE];
	struct writer replies = writer_over(bytes, sizeof(bytes));

	session_receive(client->rig.device, client->session, stream, &replies, client->rig.now);
	assert_false(replies.failed);
	if (client->session->awaited_version)
		release_reply(client, reader_of_written(&replies));
	assert_whole_messages(reader_of_written(&replies));
}

/* As the TCP server does: what is not served is offered again with the next piece. */
static void receive_in_pieces(struct client *client, struct reader input, size_t piece)
{
	size_t offered = 0;

	while (!client->session->ending &&
	       !session_is_resetting(client->rig.device, client->session)) {
		size_t size = MIN(MIN(offered + piece, input.left), SESSION_MAX_MESSAGE_SIZE);
		struct reader stream = first_bytes(input, size);

		receive(client, &stream);
		if (stream.left == size && size == offered) {
			assert_that(size == input.left, "the buffer is full and nothing is served");
			return;
		}
		if (stream.left < size)
			rig_run_for(&client->rig, MS);
		read_bytes(&input, size - stream.left);
		offered = stream.left;
	}
}

void fuzz_one(struct reader input)
{
	struct writer reply = new_writer(SESSION_MAX_MESSAGE_SIZE);
	uint8_t subject = read_u8(&input);
	size_t piece = read_u8(&input) ?: SESSION_MAX_MESSAGE_SIZE;
	struct client client = { .circumstances = read_u8(&input) };
	struct device_rig *rig = &client.rig;

	if (input.failed)
		return;
	subject_start(rig, subject_config(subject), &client.durable);
	client.session = subject_reconnect(rig, client.circumstances & FROM_A_READER ? HMI : PLC,
					   !(client.circumstances & UNREGISTERED));
	datagram_receive(rig->device, input, &reply);
	assert_whole_messages(reader_of_written(&reply));
	receive_in_pieces(&client, input, piece);
	rig_run_for(rig, 2 * RPI);
	session_close(rig->device, client.session);
	subject_stop(rig);
}

/* A seed is the scanner's half of a real conversation. */
struct conversation {
	struct device_rig rig;
	struct writer said;
};

static void begin_in(struct conversation *talk, size_t subject, unsigned circumstances)
{
	subject_start(&talk->rig, subject_config(subject), NULL);
	talk->said = new_writer(MAX_SEED_SIZE);
	write_le16(&talk->said, subject);
	write_u8(&talk->said, circumstances);
}

static void begin(struct conversation *talk, size_t subject)
{
	begin_in(talk, subject, 0);
}

static void end(struct conversation *talk)
{
	if (talk->said.length > CHOICES_SIZE)
		save_seed(reader_of_written(&talk->said));
	subject_stop(&talk->rig);
}

static void record(struct conversation *talk, struct reader message)
{
	if (message.left <= writer_room(&talk->said))
		write_bytes(&talk->said, message.next, message.left);
}

static struct cip_reply say(struct conversation *talk, struct reader request)
{
	record(talk, send_data_message(talk->rig.plc, &(struct cpf_message){ .data = request }));
	return rig_ask(&talk->rig, talk->rig.plc, request).reply;
}

/* A seed that is refused would not reach the code that it is for. */
static void say_with_success(struct conversation *talk, const char *request)
{
	enum cip_status status = say(talk, hex("%s", request)).result.status;

	assert_that(status == CIP_OK, "the seed %s gets status 0x%02x", request, status);
}

static struct reader request_to(uint8_t service, struct cip_path path, struct reader data)
{
	struct writer w = new_writer(32 + data.left);

	cip_request_begin(&w, service, &path);
	write_bytes(&w, data.next, data.left);
	return reader_of_written(&w);
}

static bool succeeds(struct conversation *talk, struct reader request)
{
	return rig_ask(&talk->rig, talk->rig.plc, request).reply.result.status == CIP_OK;
}

static void get_and_set_attributes(struct conversation *talk, struct cip_path path)
{
	struct reader request = request_to(CIP_GET_ATTRIBUTE_ALL, path, hex("%s", ""));

	if (succeeds(talk, request))
		say(talk, request);
	path.has_attribute = true;
	for (path.attribute = 1; path.attribute <= LAST_ATTRIBUTE; path.attribute++) {
		request = request_to(CIP_GET_ATTRIBUTE_SINGLE, path, hex("%s", ""));
		if (!succeeds(talk, request))
			continue;
		request = request_to(CIP_SET_ATTRIBUTE_SINGLE, path, say(talk, request).data);
		if (succeeds(talk, request))
			say(talk, request);
	}
}

static void seed_classes(size_t subject)
{
	static const uint32_t instances[] = { 0, 1, 100, 150, 200 };
	struct conversation survey, talk;

	begin(&survey, subject);
	for (uint32_t class_id = 1; class_id <= LAST_CLASS; class_id++) {
		struct reader request = request_to(CIP_GET_ATTRIBUTE_ALL,
						   (struct cip_path){ class_id }, hex("%s", ""));

		if (rig_ask(&survey.rig, survey.rig.plc, request).reply.result.status ==
		    CIP_PATH_UNKNOWN)
			continue;
		FOR_EACH(instance, instances) {
			begin(&talk, subject);
			get_and_set_attributes(&talk, (struct cip_path){ class_id, *instance });
			end(&talk);
		}
	}
	end(&survey);
}

static void seed_services(void)
{
	static const char *const requests[][2] = {
		{ "0E08 " ZERO_KEY " 2001 2401 3007", "0502 2001 2401 64" },
		{ "0302 2004 2464 0200 0300 0400", "0402 2004 2496 0100 0300 01020304" },
		{ "1804 2004 2496 3003 2801", "1904 2004 2496 3003 2801 00000000" },
		{ "0A02 2002 2401 0200 0600 0E00 0E03 2004 2464 3003 0102 2006 2401",
		  "5202 2006 2401 0A05 0800 0E03 2001 2401 3001 0100 0100" },
		{ "4B02 2037 24C8 FF", "4F02 2037 24C8 00" },
		{ "0803 2100 5403 2400", "0903 2100 5403 2401" },
		{ "1103 2100 0A01 2400 05", "1103 2100 0A01 2401 01" },
		{ "1003 20F5 2401 3009 0100 0400 0001C0EF",
		  "1003 20F5 2401 3009 0000 0000 00000000" },
		{ "3202 2064 2401", "0E03 2004 24A0 3003" },
		{ "0803 2100 5403 2400", "4B03 2100 5403 2401 0000 0100" },
		{ "1003 2004 2400 3064 0100", "4C03 20F6 2401 3004" },
		{ "1003 2004 2400 3064 0100", "0A02 2002 2401 0200 0600 1200 1003 2004 2496 3003 "
					      "01020304 1003 2004 2400 3064 0000" },
		{ "4C04 2100 5003 2401 3003", "4C04 2100 5003 2401 3004" },
		{ "4C03 20F6 2401 3005", "0302 2002 2401 0200 6400 7600" },
		{ "0E03 2037 2400 3020", "1003 200F 240A 3001 A100" },
	};
	struct conversation talk;

	FOR_EACH(pair, requests) {
		begin(&talk, 0);
		say_with_success(&talk, (*pair)[0]);
		say_with_success(&talk, (*pair)[1]);
		end(&talk);
	}
}

static void seed_modbus(void)
{
	static const char *const requests[] = {
		"4B02 2044 2401 0000 0900",	 "4C02 2044 2401 0000 0900",
		"4D02 2044 2401 0000 0200",	 "4E02 2044 2401 0000 0200",
		"4F02 2044 2401 0300 0900 FF01", "5002 2044 2401 0000 0100 3412",
	};
	static const char *const pdus[] = {
		"01 0001 0009",
		"02 0001 0009",
		"03 0000 0002",
		"04 0001 0001",
		"05 0003 FF00",
		"06 0001 1234",
		"0F 0003 0009 02 FF01",
		"10 0000 0002 04 12345678",
		"17 0000 0001 0001 0001 02 1234",
	};
	struct conversation talk;

	FOR_EACH(request, requests) {
		begin(&talk, 0);
		say_with_success(&talk, *request);
		end(&talk);
	}
	FOR_EACH(pdu, pdus) {
		begin(&talk, 0);

		struct cip_reply reply = say(&talk, hex("5102 2044 2401 %s", *pdu));

		assert_that(read_u8(&reply.data) == *hex("%s", *pdu).next, "the seed %s is refused",
			    *pdu);
		end(&talk);
	}
}

/* A Set that has to be stored, alone and twice on a connection, in all circumstances. */
static void seed_circumstances(void)
{
	static const char set[] = "1003 20F5 2401 300D 3C00";
	struct conversation talk;

	for (unsigned circumstances = 0; circumstances < 2 * STORE_IS_SLOW; circumstances++) {
		struct forward_open open = explicit_request();
		struct forward_open_reply granted;

		begin_in(&talk, 0, circumstances);
		if (circumstances & UNREGISTERED) {
			say_with_success(&talk, "0102 2001 2401");
			record(&talk,
			       encap_message(
				       (struct encap_header){ .command = ENCAP_REGISTER_SESSION },
				       hex("0100 0000")));
		}
		say_with_success(&talk, set);

		struct cip_reply reply = say(&talk, forward_open_message(&open));

		assert_true(forward_open_reply_read(&reply.data, &granted));
		for (int i = 0; i < 2; i++)
			record(&talk,
			       send_data_message(talk.rig.plc,
						 &(struct cpf_message){ true, granted.output_id, 1,
									.data = hex(set) }));
		end(&talk);
	}
}

/* Only a subject that manages its interface accepts these. */
static void seed_interface(size_t subject)
{
	struct conversation talk;

	begin(&talk, subject);
	say(&talk, hex("0202 20F5 2401 00000000 0B01A8C0 00FFFFFF 0101A8C0 00000000 00000000 0200 "
		       "6162 0200 6364"));
	say(&talk, hex("1003 20F6 2401 3006 0200 6400"));
	end(&talk);
}

/* The classes that have instances only once there are connections. */
static void read_diagnostics(struct conversation *talk, bool is_io)
{
	say_with_success(talk, is_io ? "0103 2100 5203 2401" : "0103 2100 5303 2401");
	if (is_io)
		say_with_success(talk, "4C04 2100 5203 2401 3001");
	say_with_success(talk, "0803 2100 5403 2400");
	say_with_success(talk, "0103 2100 5403 2401");
	say_with_success(talk, "4B03 2100 5403 2401 0000 0100");
}

static void seed_connections(void)
{
	struct forward_open opens[] = {
		io_request(POINT_OWNER, TYPE_MULTICAST),
		io_request(POINT_INPUT_ONLY, TYPE_UNICAST),
		owner_with_path(ZERO_KEY "4301" OWNER_PATH "8001 3412"),
		explicit_request(),
	};
	struct conversation talk;

	opens[1].large = true;
	FOR_EACH(open, opens) {
		struct forward_open listener = io_request(POINT_LISTEN_ONLY, TYPE_MULTICAST);
		struct forward_open_reply granted;

		begin(&talk, 0);

		struct cip_reply reply = say(&talk, forward_open_message(open));

		assert_int_equal(reply.result.status, CIP_OK);
		forward_open_reply_read(&reply.data, &granted);
		say(&talk, forward_open_message(&listener));
		record(&talk,
		       send_data_message(talk.rig.plc,
					 &(struct cpf_message){ true, granted.output_id, 1,
								.data = hex("0102 2001 2401") }));
		read_diagnostics(&talk, open->transport_class == 1);
		say(&talk, forward_close_message(open->triad));
		say(&talk, hex("0103 2100 5203 2401"));
		end(&talk);
	}
}

void make_seeds(void)
{
	static const enum encap_command commands[] = { ENCAP_NOP,
						       ENCAP_LIST_SERVICES,
						       ENCAP_LIST_IDENTITY,
						       ENCAP_LIST_INTERFACES,
						       ENCAP_REGISTER_SESSION,
						       ENCAP_UNREGISTER_SESSION };
	struct conversation talk;

	FOR_EACH(command, commands) {
		for (unsigned circumstances = 0; circumstances <= UNREGISTERED; circumstances++) {
			begin_in(&talk, 0, circumstances);
			record(&talk,
			       encap_message((struct encap_header){ .command = *command },
					     hex(*command == ENCAP_REGISTER_SESSION ? "0100 0000"
										    : " ")));
			end(&talk);
		}
	}
	seed_services();
	seed_modbus();
	seed_circumstances();
	seed_connections();
	for (size_t subject = 0; subject < subject_count(); subject++) {
		seed_classes(subject);
		seed_interface(subject);
	}
}
