/* The Connection Manager's messages, and I/O packets. */
#include "check.h"
#include "wire/forward_open.h"
#include "wire/io_packet.h"

#define TRIAD "0100 FEFF 0D0C0B0A"
#define PATH "2004 2497 2C96 2C64"
#define OPEN "0A05 00000000 00000000" TRIAD "01000000 10270000 0A48 10270000 0628 01 04" PATH
#define LARGE_OPEN                                                                           \
	"0A05 00000000 77000000" TRIAD "01000000 80841E00 A00F0042 80841E00 A00F0042 A3 02 " \
	"20022401"
#define OPEN_REPLY "0100CDAB 0200CDAB" TRIAD "10270000 204E0000"
#define CLOSE "0A05" TRIAD "0400" PATH
#define OUTPUT_PACKET "0200 0280 0800 0100CDAB 05000000 B100 0A00 0300 01000000 DEADBEEF"

static const struct triad triad = { 1, 0xfffe, 0x0a0b0c0d };
static const struct io_format with_header = { .has_count = true, .has_run_idle = true };

static void a_forward_open_has_its_layout(void **state)
{
	struct reader r = hex(OPEN);
	struct writer w = new_writer(r.left);
	struct forward_open open;

	assert_int_equal(forward_open_read(&r, false, &open), CIP_OK);
	assert_true(triad_equal(open.triad, triad));
	assert_int_equal(open.multiplier, 1);
	assert_int_equal(open.output.rpi_us, 10000);
	assert_int_equal(open.output.type, TYPE_UNICAST);
	assert_int_equal(open.output.priority, PRIORITY_SCHEDULED);
	assert_int_equal(open.output.size, 10);
	assert_int_equal(open.input.type, TYPE_MULTICAST);
	assert_int_equal(open.input.size, 6);
	assert_int_equal(open.transport_class, 1);
	assert_bytes(open.path, PATH);
	forward_open_write(&w, &open);
	assert_written(&w, OPEN);
}

static void a_large_forward_open_has_its_layout(void **state)
{
	struct reader r = hex(LARGE_OPEN);
	struct writer w = new_writer(r.left);
	struct forward_open open;

	assert_int_equal(forward_open_read(&r, true, &open), CIP_OK);
	assert_int_equal(open.input.connection_id, 0x77);
	assert_int_equal(open.input.size, 4000);
	assert_true(open.input.variable && open.server);
	assert_int_equal(open.trigger, TRIGGER_APPLICATION);
	assert_int_equal(open.transport_class, 3);
	forward_open_write(&w, &open);
	assert_written(&w, LARGE_OPEN);
}

static void any_forward_open_is_written_as_it_was_read(void **state)
{
	struct dice dice = { 3 };

	for (int i = 0; i < 2000; i++) {
		bool large = i % 2;
		uint32_t defined_bits = large ? 0xee00ffff : 0xefff;
		struct writer original = new_writer(64), again = new_writer(64);
		struct forward_open open;

		write_le16(&original, 0x050a);
		write_bytes(&original, roll_bytes(&dice, 17).next, 17);
		write_zeros(&original, 3);
		for (int direction = 0; direction < 2; direction++) {
			write_le32(&original, roll(&dice));
			write_le(&original, roll(&dice) & defined_bits, large ? 4 : 2);
		}
		write_le16(&original, (uint8_t)roll(&dice));

		struct reader r = reader_of_written(&original);

		assert_int_equal(forward_open_read(&r, large, &open), CIP_OK);
		forward_open_write(&again, &open);
		assert_same_bytes(reader_of_written(&again), reader_of_written(&original));
	}
}

static void what_a_field_cannot_hold_fails_the_writer(void **state)
{
	static const uint8_t path[512];
	const struct forward_open opens[] = {
		{ .input.size = FORWARD_OPEN_MAX_SIZE + 1 },
		{ .output.size = FORWARD_OPEN_MAX_SIZE + 1 },
		{ .path = reader_over(path, 512) },
		{ .path = reader_over(path, 3) },
	};

	FOR_EACH(open, opens) {
		struct writer w = new_writer(1024);

		forward_open_write(&w, open);
		assert_true(w.failed);
		writer_rewind(&w, 0);
		forward_close_write(&w, triad, open->path);
		assert_int_equal(w.failed, open->path.left > 0);
	}
}

static void requests_must_end_with_their_path(void **state)
{
	struct reader open = hex(OPEN), close = hex(CLOSE), r;
	struct forward_open opened;
	struct triad closed;

	for (size_t size = 0; size < open.left; size++) {
		r = first_bytes(open, size);
		assert_int_equal(forward_open_read(&r, false, &opened), CIP_TOO_LITTLE_DATA);
	}
	for (size_t size = 0; size < close.left; size++) {
		r = first_bytes(close, size);
		assert_int_equal(forward_close_read(&r, &closed), CIP_TOO_LITTLE_DATA);
	}
	r = hex(OPEN "00");
	assert_int_equal(forward_open_read(&r, false, &opened), CIP_TOO_MUCH_DATA);
	r = hex(CLOSE "00");
	assert_int_equal(forward_close_read(&r, &closed), CIP_TOO_MUCH_DATA);
}

static void the_open_reply_has_its_layout(void **state)
{
	struct reader whole = hex(OPEN_REPLY), r = whole;
	struct writer w = new_writer(26);
	struct forward_open_reply reply;

	assert_true(forward_open_reply_read(&r, &reply));
	assert_int_equal(reply.output_id, 0xabcd0001);
	assert_int_equal(reply.input_api_us, 20000);
	forward_open_reply_write(&w, &reply);
	assert_written(&w, OPEN_REPLY "0000");
	for (size_t size = 0; size < whole.left; size++) {
		r = first_bytes(whole, size);
		assert_false(forward_open_reply_read(&r, &reply));
	}
}

static void a_forward_close_has_its_layout(void **state)
{
	struct reader r = hex(CLOSE);
	struct writer w = new_writer(64);
	struct triad closed;

	assert_int_equal(forward_close_read(&r, &closed), CIP_OK);
	assert_true(triad_equal(closed, triad));
	forward_close_write(&w, triad, hex(PATH));
	triad_reply_write(&w, triad);
	assert_written(&w, CLOSE TRIAD "0000");
}

static void unconnected_send_skips_the_pad_and_may_lack_a_route(void **state)
{
	struct reader whole = hex("0A05 0300 010203 00 0100 0100"), r = whole, request, route;

	assert_int_equal(unconnected_send_read(&r, &request, &route), CIP_OK);
	assert_bytes(request, "010203");
	assert_bytes(route, "0100");
	for (size_t size = 0; size < whole.left; size++) {
		bool ends_before_route = size == 8;

		r = first_bytes(whole, size);
		assert_int_equal(unconnected_send_read(&r, &request, &route),
				 ends_before_route ? CIP_OK : CIP_TOO_LITTLE_DATA);
	}
}

static void rpi_proposals_have_their_layout(void **state)
{
	struct cip_result result = { CIP_CONNECTION_FAILURE, 1, { CM_RPI_UNACCEPTABLE } };
	struct rpi_proposal output, input;
	struct writer w = new_writer(16);

	assert_false(rpi_proposals_get(&result, &output, &input));
	rpi_proposals_put(&result, (struct rpi_proposal){ RPI_FINE, 10000 },
			  (struct rpi_proposal){ RPI_REQUIRED, 2000000 });
	cip_reply_begin(&w, CIP_FORWARD_OPEN, &result);
	assert_written(&w, "D4 00 01 06 1201 00 04 10270000 80841E00");
	assert_true(rpi_proposals_get(&result, &output, &input));
	assert_int_equal(output.rpi_us, 10000);
	assert_int_equal(input.advice, RPI_REQUIRED);
	assert_int_equal(input.rpi_us, 2000000);
}

static void an_io_packet_has_its_layout(void **state)
{
	struct writer w = new_writer(64);
	struct io_packet packet;

	assert_true(io_packet_read(hex(OUTPUT_PACKET), &packet));
	assert_true(io_packet_read_format(&packet, with_header));
	assert_int_equal(packet.connection_id, 0xabcd0001);
	assert_int_equal(packet.sequence, 5);
	assert_int_equal(packet.count, 3);
	assert_true(packet.run);
	assert_bytes(packet.data, "DEADBEEF");
	io_packet_write(&w, &packet, with_header);
	assert_written(&w, OUTPUT_PACKET);
	writer_rewind(&w, 0);
	io_packet_write(&w, &packet, (struct io_format){ 0 });
	assert_written(&w, "0200 0280 0800 0100CDAB 05000000 B100 0400 DEADBEEF");
}

static void only_bit_0_of_the_header_means_run(void **state)
{
	struct io_packet packet = { .data = hex("0100 FEFFFFFF") };

	assert_true(io_packet_read_format(&packet, with_header));
	assert_false(packet.run);
	packet.data = hex("0100 010000");
	assert_false(io_packet_read_format(&packet, with_header));
}

static void cut_or_foreign_io_packets_are_refused(void **state)
{
	static const size_t fixed_bytes[] = { 0, 1, 2, 3, 4, 5, 14, 15 };
	struct reader whole = hex(OUTPUT_PACKET);
	struct io_packet packet;

	for (size_t size = 0; size < whole.left; size++)
		assert_false(io_packet_read(first_bytes(whole, size), &packet));
	FOR_EACH(at, fixed_bytes) {
		struct writer w = new_writer(whole.left);

		write_bytes(&w, whole.next, whole.left);
		w.start[*at] ^= 1;
		assert_false(io_packet_read(reader_of_written(&w), &packet));
	}
}

static void sequence_numbers_compare_across_the_wrap(void **state)
{
	assert_true(io_sequence_after(0, UINT32_MAX));
	assert_true(io_sequence_after(INT32_MAX, 0));
	assert_false(io_sequence_after(UINT32_MAX, 0));
	assert_false(io_sequence_after(0x80000000, 0));
	assert_false(io_sequence_after(7, 7));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_forward_open_has_its_layout),
		cmocka_unit_test(a_large_forward_open_has_its_layout),
		cmocka_unit_test(any_forward_open_is_written_as_it_was_read),
		cmocka_unit_test(what_a_field_cannot_hold_fails_the_writer),
		cmocka_unit_test(requests_must_end_with_their_path),
		cmocka_unit_test(the_open_reply_has_its_layout),
		cmocka_unit_test(a_forward_close_has_its_layout),
		cmocka_unit_test(unconnected_send_skips_the_pad_and_may_lack_a_route),
		cmocka_unit_test(rpi_proposals_have_their_layout),
		cmocka_unit_test(an_io_packet_has_its_layout),
		cmocka_unit_test(only_bit_0_of_the_header_means_run),
		cmocka_unit_test(cut_or_foreign_io_packets_are_refused),
		cmocka_unit_test(sequence_numbers_compare_across_the_wrap),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
