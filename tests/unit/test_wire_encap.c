/* The reader and writer, strings, the encapsulation header and item lists. */
#include "check.h"
#include "wire/cip.h"
#include "wire/cip_string.h"
#include "wire/cpf.h"
#include "wire/encap.h"
#include "wire/status_text.h"

#define IDENTITY_LIST                                             \
	"0100 0C00 2600 0100 0002 AF12 C0A8010A 0000000000000000" \
	"FEFF 2B00 0700 0203 3000 44332211 04 44656D6F 03"
#define OUTPUT_SOCKADDR "0080 1000 0002 08AE 00000000 0000000000000000"
#define INPUT_SOCKADDR "0180 1000 0002 08AE EFC00220 0000000000000000"
#define UNCONNECTED_ITEMS "0000 0000 B200 0400 D4000000"
#define CONNECTED_LIST "0200 A100 0400 0300CDAB B100 0A00 0100 0E03 2001 2401 3001"

static void a_failed_read_sticks_and_gives_zeros(void **state)
{
	struct reader r = hex("0102 0304 05");
	uint8_t byte = 1;

	assert_int_equal(read_le16(&r), 0x0201);
	assert_int_equal(read_be16(&r), 0x0304);
	assert_int_equal(read_le16(&r), 0);
	assert_true(r.failed);
	read_into(&r, &byte, 1);
	assert_int_equal(byte, 0);
	assert_true(read_part(&r, 0).failed);
}

static void a_failed_write_sticks_until_rewound(void **state)
{
	struct writer w = new_writer(5);
	struct writer later = write_later(&w, 2);

	write_le32(&w, 1);
	write_u8(&w, 1);
	assert_true(w.failed);
	assert_int_equal(writer_room(&w), 0);
	writer_rewind(&w, 2);
	write_be16(&w, 0x0304);
	write_le16(&later, 0x0201);
	assert_written(&w, "0102 0304");
}

static void strings_have_their_three_forms(void **state)
{
	struct writer w = new_writer(64);

	write_short_string(&w, "abcd", 3);
	write_string(&w, "abc");
	write_string(&w, "ab");
	write_international_string(&w, "abc");
	assert_written(&w, "03 616263  0300 616263 00  0200 6162  01 656E67 DA 0400 03 616263");
}

static void strings_are_latin_1_on_the_wire(void **state)
{
	struct writer w = new_writer(8);
	struct reader r = hex("05 E4 1B 9B 00 41");
	char text[16];

	write_short_string(&w, "ä€\n", 32);
	assert_written(&w, "03 E4 3F 3F");
	read_short_string(&r, text, sizeof(text));
	assert_string_equal(text, "ä???A");
	assert_int_equal(cip_string_length("Größe"), 5);
	assert_int_equal(cip_string_length("€"), -1);
	assert_int_equal(cip_string_length("\xc3"), -1);
}

static void a_short_string_never_outgrows_its_count(void **state)
{
	struct writer w = new_writer(400);
	char text[301] = { 0 };

	write_short_string(&w, memset(text, 'a', 300), 300);
	assert_int_equal(w.start[0], 255);
	assert_int_equal(w.length, 256);
}

static void reading_a_string_takes_as_much_as_fits(void **state)
{
	struct reader r = hex("04 61626364  03 6162E4  FF");
	char text[4];

	read_short_string(&r, text, sizeof(text));
	assert_string_equal(text, "abc");
	read_short_string(&r, text, sizeof(text));
	assert_string_equal(text, "ab");
	assert_bytes(r, "FF");
}

static void the_header_has_its_layout(void **state)
{
	struct reader whole = hex("6F00 1800 2A000000 64000000 E803000000000080 01000000"),
		      r = whole;
	struct writer w = new_writer(ENCAP_HEADER_SIZE);
	struct encap_header header;

	assert_true(encap_header_read(&r, &header));
	assert_int_equal(header.command, ENCAP_SEND_RR_DATA);
	assert_int_equal(header.length, 24);
	assert_int_equal(header.session, 0x2a);
	assert_int_equal(header.status, ENCAP_BAD_SESSION);
	assert_int_equal(header.context, 0x80000000000003e8);
	assert_int_equal(header.options, 1);
	encap_header_write(&w, &header);
	assert_same_bytes(reader_of_written(&w), whole);
	for (size_t size = 0; size < whole.left; size++) {
		r = first_bytes(whole, size);
		assert_false(encap_header_read(&r, &header));
	}
}

static void the_identity_list_has_its_layout(void **state)
{
	const struct cip_identity demo = { 0xfffe, 0x2b, 7, { 2, 3 }, 0x30, 0x11223344, "Demo", 3 };
	struct reader whole = hex(IDENTITY_LIST), r = whole;
	struct writer w = new_writer(whole.left);
	struct cip_identity identity;
	struct endpoint where;

	identity_list_write(&w, (struct endpoint){ 0xc0a8010a, ENCAP_PORT }, &demo);
	assert_written(&w, IDENTITY_LIST);
	assert_true(identity_list_read(&r, &where, &identity));
	writer_rewind(&w, 0);
	identity_list_write(&w, where, &identity);
	assert_written(&w, IDENTITY_LIST);
	for (size_t size = 0; size < whole.left; size++) {
		r = first_bytes(whole, size);
		assert_false(identity_list_read(&r, &where, &identity));
	}
}

static void the_service_list_offers_tcp_and_udp(void **state)
{
	struct writer w = new_writer(26);

	service_list_write(&w);
	assert_written(&w, "0100 0001 1400 0100 2001 436F6D6D756E69636174696F6E73 0000");
}

static void connected_items_carry_id_and_count(void **state)
{
	struct reader r = hex(CONNECTED_LIST);
	struct writer w = new_writer(r.left);
	struct cpf_message message;

	assert_true(cpf_message_read(&r, &message));
	assert_true(message.connected);
	assert_int_equal(message.connection_id, 0xabcd0003);
	assert_int_equal(message.count, 1);
	assert_bytes(message.data, "0E03 2001 2401 3001");
	cpf_message_write(&w, &message);
	assert_written(&w, CONNECTED_LIST);
}

static void sockaddr_items_come_in_any_order_and_go_in_one(void **state)
{
	struct reader r = hex("0400" UNCONNECTED_ITEMS INPUT_SOCKADDR OUTPUT_SOCKADDR);
	struct writer w = new_writer(r.left);
	struct cpf_message message;

	assert_true(cpf_message_read(&r, &message));
	assert_true(message.sockaddrs.input.is_ipv4);
	assert_int_equal(message.sockaddrs.input.endpoint.address, 0xefc00220);
	assert_int_equal(message.sockaddrs.input.endpoint.port, 2222);
	cpf_message_write(&w, &message);
	assert_written(&w, "0400" UNCONNECTED_ITEMS OUTPUT_SOCKADDR INPUT_SOCKADDR);
}

static void malformed_item_lists_are_refused(void **state)
{
	static const char *const lists[] = {
		"0100" UNCONNECTED_ITEMS,
		"0300" UNCONNECTED_ITEMS,
		"0200 0000 0100 00 B200 0000",
		"0200 0000 0000 B100 0200 0000",
		"0200 A100 0400 01000000 B200 0200 0000",
		"0200 A100 0200 0100 B100 0200 0000",
		"0200 A100 0400 01000000 B100 0100 00",
		"0200 0280 0800 0100000001000000 B100 0200 0000",
		"0300" UNCONNECTED_ITEMS "0180 0400 0002 08AE",
		"0300" UNCONNECTED_ITEMS "3412 1000 0002 08AE 00000000 0000000000000000",
		"0400" UNCONNECTED_ITEMS INPUT_SOCKADDR INPUT_SOCKADDR,
	};
	struct cpf_message message;

	FOR_EACH(list, lists) {
		struct reader r = hex("%s", *list);

		assert_that(!cpf_message_read(&r, &message), "accepted %s", *list);
	}
}

static void an_item_list_cut_anywhere_fails_both_ways(void **state)
{
	static const char *const lists[] = { CONNECTED_LIST,
					     "0300" UNCONNECTED_ITEMS INPUT_SOCKADDR };

	FOR_EACH(list, lists) {
		struct reader whole = hex("%s", *list), r = whole;
		struct cpf_message message, cut;

		assert_true(cpf_message_read(&r, &message));
		for (size_t size = 0; size < whole.left; size++) {
			struct writer w = new_writer(size);

			r = first_bytes(whole, size);
			assert_false(cpf_message_read(&r, &cut));
			cpf_message_write(&w, &message);
			assert_true(w.failed);
		}
	}
}

static void every_status_has_words(void **state)
{
	const char *unknown = cm_status_text(0xffff);

	assert_true(strlen(unknown) > 0);
	assert_string_equal(encap_status_text(UINT32_MAX), unknown);
	assert_string_not_equal(encap_status_text(ENCAP_BAD_SESSION), unknown);
	assert_string_not_equal(cip_status_text(CIP_KEY_MISMATCH), unknown);
	for (unsigned code = CM_BAD_OUTPUT_TYPE; code <= CM_BAD_INPUT_PATH; code++)
		assert_string_not_equal(cm_status_text(code), unknown);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_failed_read_sticks_and_gives_zeros),
		cmocka_unit_test(a_failed_write_sticks_until_rewound),
		cmocka_unit_test(strings_have_their_three_forms),
		cmocka_unit_test(strings_are_latin_1_on_the_wire),
		cmocka_unit_test(a_short_string_never_outgrows_its_count),
		cmocka_unit_test(reading_a_string_takes_as_much_as_fits),
		cmocka_unit_test(the_header_has_its_layout),
		cmocka_unit_test(the_identity_list_has_its_layout),
		cmocka_unit_test(the_service_list_offers_tcp_and_udp),
		cmocka_unit_test(connected_items_carry_id_and_count),
		cmocka_unit_test(sockaddr_items_come_in_any_order_and_go_in_one),
		cmocka_unit_test(malformed_item_lists_are_refused),
		cmocka_unit_test(an_item_list_cut_anywhere_fails_both_ways),
		cmocka_unit_test(every_status_has_words),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
