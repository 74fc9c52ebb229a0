/* Ethernet, IPv4 and UDP headers, against a checksum done the slow way. */
#include "check.h"
#include "wire/io_packet.h"
#include "wire/udp_frame.h"

enum {
	IP_AT = 14,
	IP_CHECKSUM_AT = IP_AT + 10,
	UDP_AT = IP_AT + 20,
	UDP_CHECKSUM_AT = UDP_AT + 6,
	PAYLOAD_AT = UDP_AT + 8,
};

static const struct udp_route plain_route = {
	.source = { 0xc000020a, IO_PORT },
	.destination = { 0xc0000214, 50000 },
	.dscp = 47,
	.ttl = 64,
	.source_mac = { 2, 0, 0, 0, 0, 1 },
	.next_hop_mac = { 2, 0, 0, 0, 0, 2 },
};

static struct writer build(const struct udp_route *route, struct reader payload)
{
	struct writer frame = new_writer(UDP_FRAME_MAX_HEADER_SIZE + MAX(payload.left, 32));
	struct udp_template template;

	udp_template_build(&template, route, payload.left);
	read_into(&payload, frame.start + template.size, payload.left);
	frame.length = udp_frame_finish(frame.start, &template);
	return frame;
}

static uint16_t slow_sum(uint32_t sum, const uint8_t *bytes, size_t size)
{
	for (size_t i = 0; i < size; i++)
		sum += i % 2 ? bytes[i] : bytes[i] << 8;
	while (sum > UINT16_MAX)
		sum -= UINT16_MAX;
	return sum;
}

static uint16_t pseudo_sum(const uint8_t *ip, size_t payload_size)
{
	return slow_sum(IPPROTO_UDP + 8 + payload_size, ip + 12, 8);
}

static void put_be16(struct writer *frame, size_t at, uint16_t value)
{
	struct writer field = writer_over(frame->start + at, 2);

	write_be16(&field, value);
}

static void mend_ip_checksum(struct writer *frame)
{
	put_be16(frame, IP_CHECKSUM_AT, 0);
	put_be16(frame, IP_CHECKSUM_AT,
		 ~slow_sum(0, frame->start + IP_AT, 4 * (frame->start[IP_AT] & 15)));
}

static bool is_accepted(const struct writer *frame, bool allow_unfinished)
{
	struct udp_datagram datagram;

	return udp_frame_read(exact_copy(frame->start, frame->length), allow_unfinished, &datagram);
}

static struct writer with_inserted(const struct writer *frame, size_t at, struct reader bytes)
{
	struct writer longer = new_writer(frame->length + bytes.left);

	write_bytes(&longer, frame->start, at);
	write_bytes(&longer, bytes.next, bytes.left);
	write_bytes(&longer, frame->start + at, frame->length - at);
	return longer;
}

static void a_short_frame_has_its_layout_and_is_padded(void **state)
{
	struct writer frame = build(&plain_route, hex("AABBCC"));

	put_be16(&frame, IP_CHECKSUM_AT, 0);
	put_be16(&frame, UDP_CHECKSUM_AT, 0);
	assert_written(&frame, "020000000002 020000000001 0800"
			       "45 BC 001F 0000 4000 40 11 0000 C000020A C0000214"
			       "08AE C350 000B 0000 AABBCC 000000000000000000000000000000");
}

static void any_frame_has_good_checksums_and_reads_back(void **state)
{
	struct dice dice = { 4 };

	for (size_t size = 0; size <= IO_MAX_PACKET_SIZE; size++) {
		struct reader payload = roll_bytes(&dice, size);
		struct udp_route route = plain_route;
		struct udp_datagram datagram;

		route.source.address = roll(&dice);
		route.destination.address = roll(&dice);
		route.destination.port = roll(&dice);
		route.tagged = roll_below(&dice, 2);

		struct writer frame = build(&route, payload);
		const uint8_t *ip = frame.start + IP_AT + 4 * route.tagged;

		assert_int_equal(slow_sum(0, ip, 20), UINT16_MAX);
		assert_int_equal(slow_sum(pseudo_sum(ip, size), ip + 20, 8 + size), UINT16_MAX);
		assert_true(udp_frame_read(reader_of_written(&frame), false, &datagram));
		assert_int_equal(datagram.source.address, route.source.address);
		assert_int_equal(datagram.destination.port, route.destination.port);
		assert_same_bytes(datagram.payload, payload);
	}
}

static void a_checksum_of_zero_is_sent_as_all_ones(void **state)
{
	struct writer first = build(&plain_route, hex("0000"));
	struct writer frame = build(&plain_route, reader_over(first.start + UDP_CHECKSUM_AT, 2));

	assert_bytes(reader_over(frame.start + UDP_CHECKSUM_AT, 2), "FFFF");
	assert_true(is_accepted(&frame, false));
}

static void any_flipped_bit_or_cut_is_noticed(void **state)
{
	struct writer frame = build(&plain_route, roll_bytes(&(struct dice){ 5 }, 31));

	for (size_t bit = (size_t)8 * 12; bit < 8 * frame.length; bit++) {
		frame.start[bit / 8] ^= 1 << bit % 8;
		assert_that(!is_accepted(&frame, false), "bit %zu went unnoticed", bit);
		frame.start[bit / 8] ^= 1 << bit % 8;
	}
	while (frame.length--)
		assert_false(is_accepted(&frame, true));
}

static void absent_and_unfinished_checksums(void **state)
{
	struct writer frame = build(&plain_route, hex("AABBCC"));
	uint16_t unfinished = pseudo_sum(frame.start + IP_AT, 3);

	put_be16(&frame, UDP_CHECKSUM_AT, 0);
	assert_true(is_accepted(&frame, false));
	put_be16(&frame, UDP_CHECKSUM_AT, unfinished);
	assert_false(is_accepted(&frame, false));
	assert_true(is_accepted(&frame, true));
	put_be16(&frame, UDP_CHECKSUM_AT, unfinished + 1);
	assert_false(is_accepted(&frame, true));
}

static void fragments_and_lying_lengths_are_refused(void **state)
{
	static const struct {
		size_t at;
		uint16_t value;
	} changes[] = {
		{ IP_AT, 0x4400 },     { IP_AT, 0x6500 },     { IP_AT + 2, 19 },
		{ IP_AT + 2, 27 },     { IP_AT + 2, 47 },     { IP_AT + 6, 0x2000 },
		{ IP_AT + 6, 0x0001 }, { IP_AT + 8, 0x4006 }, { UDP_AT + 4, 7 },
		{ UDP_AT + 4, 12 },
	};

	FOR_EACH(change, changes) {
		struct writer frame = build(&plain_route, hex("AABBCC"));

		put_be16(&frame, UDP_CHECKSUM_AT, 0);
		put_be16(&frame, change->at, change->value);
		mend_ip_checksum(&frame);
		assert_that(!is_accepted(&frame, true), "accepted %#x at %zu", change->value,
			    change->at);
	}
}

static void vlan_tags_and_ip_options_are_skipped(void **state)
{
	struct writer plain = build(&plain_route, hex("AABBCC"));
	struct writer frame = with_inserted(&plain, UDP_AT, hex("01010100"));
	struct udp_datagram datagram;

	frame.start[IP_AT]++;
	frame.start[IP_AT + 3] += 4;
	mend_ip_checksum(&frame);
	frame = with_inserted(&frame, 12, hex("88A8 0005 8100 A007"));
	assert_true(udp_frame_read(reader_of_written(&frame), false, &datagram));
	assert_bytes(datagram.payload, "AABBCC");
}

static void a_tagged_route_sends_a_priority_tag(void **state)
{
	struct udp_route route = plain_route;

	route.tagged = true;
	route.tag_priority = 5;
	assert_bytes(reader_over(build(&route, hex("00")).start + 12, 6), "8100 A000 0800");
}

static void a_group_keeps_23_bits_in_its_mac(void **state)
{
	uint8_t mac[MAC_SIZE];

	multicast_mac(0xefc00220, mac);
	assert_bytes(reader_over(mac, MAC_SIZE), "01005E 400220");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_short_frame_has_its_layout_and_is_padded),
		cmocka_unit_test(any_frame_has_good_checksums_and_reads_back),
		cmocka_unit_test(a_checksum_of_zero_is_sent_as_all_ones),
		cmocka_unit_test(any_flipped_bit_or_cut_is_noticed),
		cmocka_unit_test(absent_and_unfinished_checksums),
		cmocka_unit_test(fragments_and_lying_lengths_are_refused),
		cmocka_unit_test(vlan_tags_and_ip_options_are_skipped),
		cmocka_unit_test(a_tagged_route_sends_a_priority_tag),
		cmocka_unit_test(a_group_keeps_23_bits_in_its_mac),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
