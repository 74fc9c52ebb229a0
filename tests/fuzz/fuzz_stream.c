/*
 * The encapsulation stream, with the whole object model behind it. The first byte chooses the
 * device, and the second how many bytes arrive at a time.
 */
#include "subject.h"

enum {
	MAX_SEED_SIZE = 8192,
	LAST_CLASS = 0x3ff,
	LAST_ATTRIBUTE = 20,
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

/* As the TCP server does: what is not served is offered again with the next piece. */
static void receive_in_pieces(struct device_rig *rig, struct reader input, size_t piece)
{
	size_t offered = 0;

	while (!rig->plc->ending && !session_is_resetting(rig->device, rig->plc)) {
		size_t size = MIN(MIN(offered + piece, input.left), SESSION_MAX_MESSAGE_SIZE);
		struct reader stream = first_bytes(input, size);

		assert_whole_messages(rig_receive(rig, rig->plc, &stream));
		if (stream.left == size && size == offered) {
			assert_that(size == input.left, "the buffer is full and nothing is served");
			return;
		}
		if (stream.left < size)
			rig_run_for(rig, MS);
		read_bytes(&input, size - stream.left);
		offered = stream.left;
	}
}

void fuzz_one(struct reader input)
{
	struct writer reply = new_writer(SESSION_MAX_MESSAGE_SIZE);
	struct device_rig rig;

	subject_start(&rig, read_u8(&input));

	size_t piece = read_u8(&input) ?: SESSION_MAX_MESSAGE_SIZE;

	if (!input.failed) {
		datagram_receive(rig.device, input, &reply);
		assert_whole_messages(reader_of_written(&reply));
		receive_in_pieces(&rig, input, piece);
		rig_run_for(&rig, 2 * RPI);
	}
	subject_stop(&rig);
}

/* A seed is the scanner's half of a real conversation. */
struct conversation {
	struct device_rig rig;
	struct writer said;
};

static void begin(struct conversation *talk, size_t subject)
{
	subject_start(&talk->rig, subject);
	talk->said = new_writer(MAX_SEED_SIZE);
	write_le16(&talk->said, subject);
}

static void end(struct conversation *talk)
{
	if (talk->said.length > sizeof(uint16_t))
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
		{ "4E02 2044 2401 0000 0200", "5002 2044 2401 0000 0100 3412" },
		{ "4C02 2044 2401 0000 0900", "5102 2044 2401 17 0000 0001 0001 0001 02 1234" },
		{ "0803 2100 5403 2400", "4B03 2100 5403 2401 0000 0100" },
		{ "1003 2004 2400 3064 0100", "4C03 20F6 2401 3004" },
	};
	struct conversation talk;

	FOR_EACH(pair, requests) {
		begin(&talk, 0);
		say(&talk, hex("%s", (*pair)[0]));
		say(&talk, hex("%s", (*pair)[1]));
		end(&talk);
	}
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
		say(&talk, forward_close_message(open->triad));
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
		begin(&talk, 0);
		record(&talk,
		       encap_message((struct encap_header){ .command = *command },
				     hex(*command == ENCAP_REGISTER_SESSION ? "0100 0000" : " ")));
		end(&talk);
	}
	seed_services();
	seed_connections();
	for (size_t subject = 0; subject < subject_count(); subject++)
		seed_classes(subject);
}
