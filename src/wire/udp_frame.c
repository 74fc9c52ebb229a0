#include "wire/udp_frame.h"

enum {
	ETHERTYPE_IPV4 = 0x0800,
	ETHERTYPE_VLAN = 0x8100,
	ETHERTYPE_OUTER_VLAN = 0x88a8,
	ETHERNET_MIN_FRAME = 60,
	IP_HEADER_SIZE = 20,
	IP_CHECKSUM_OFFSET = 10,
	IP_DONT_FRAGMENT = 0x4000,
	IP_FRAGMENT_BITS = 0x3fff,
	UDP_HEADER_SIZE = 8,
	ALL_ONES = 0xffff,
};

static uint16_t fold(uint64_t sum)
{
	while (sum >> 16)
		sum = (sum & ALL_ONES) + (sum >> 16);
	return sum;
}

/* The one's complement sum of big-endian words. Byte order only swaps the result (RFC 1071). */
static uint16_t sum_bytes(const uint8_t *bytes, size_t size)
{
	uint64_t sum = 0;
	uint32_t word;

	for (; size >= sizeof(word); bytes += sizeof(word), size -= sizeof(word)) {
		memcpy(&word, bytes, sizeof(word));
		sum += word;
	}
	word = 0;
	memcpy(&word, bytes, size);
	return ntohs(fold(sum + word));
}

static uint16_t sum_pseudo_header(uint32_t source, uint32_t destination, uint16_t udp_length)
{
	return fold((uint64_t)source + destination + IPPROTO_UDP + udp_length);
}

static void store_be16(uint8_t *field, uint16_t value)
{
	field[0] = value >> 8;
	field[1] = value;
}

void udp_template_build(struct udp_template *template, const struct udp_route *route,
			size_t payload_size)
{
	struct writer w = writer_over(template->bytes, sizeof(template->bytes));
	uint16_t udp_length = UDP_HEADER_SIZE + payload_size;

	write_bytes(&w, route->next_hop_mac, MAC_SIZE);
	write_bytes(&w, route->source_mac, MAC_SIZE);
	if (route->tagged) {
		write_be16(&w, ETHERTYPE_VLAN);
		write_be16(&w, route->tag_priority << 13);
	}
	write_be16(&w, ETHERTYPE_IPV4);

	uint8_t *ip = w.start + w.length;

	write_u8(&w, 0x45); /* version 4, five words */
	write_u8(&w, route->dscp << 2);
	write_be16(&w, IP_HEADER_SIZE + udp_length);
	write_be16(&w, 0); /* the ID means nothing in a datagram that cannot fragment (RFC 6864) */
	write_be16(&w, IP_DONT_FRAGMENT);
	write_u8(&w, route->ttl);
	write_u8(&w, IPPROTO_UDP);
	write_be16(&w, 0);
	write_be32(&w, route->source.address);
	write_be32(&w, route->destination.address);
	store_be16(ip + IP_CHECKSUM_OFFSET, ~sum_bytes(ip, IP_HEADER_SIZE));

	write_be16(&w, route->source.port);
	write_be16(&w, route->destination.port);
	write_be16(&w, udp_length);
	write_be16(&w, 0);

	template->size = w.length;
	template->payload_size = payload_size;
	template->header_sum =
		sum_pseudo_header(route->source.address, route->destination.address, udp_length) +
		sum_bytes(ip + IP_HEADER_SIZE, UDP_HEADER_SIZE);
}

size_t udp_frame_finish(uint8_t *frame, const struct udp_template *template)
{
	uint8_t *payload = frame + template->size;
	size_t length = template->size + template->payload_size;
	uint16_t checksum =
		~fold(template->header_sum + sum_bytes(payload, template->payload_size));

	memcpy(frame, template->bytes, template->size);
	store_be16(payload - 2, checksum ? checksum : ALL_ONES); /* zero would mean "none" */
	if (length >= ETHERNET_MIN_FRAME)
		return length;
	memset(frame + length, 0, ETHERNET_MIN_FRAME - length);
	return ETHERNET_MIN_FRAME;
}

/* Returns the IP payload, by the header's length: the frame may be padded. */
static struct reader read_ip(struct reader *frame, struct udp_datagram *datagram)
{
	static const struct reader refused = { .failed = true };
	const uint8_t *header = frame->next;
	uint8_t version_and_words = read_u8(frame);
	size_t header_size = 4 * (version_and_words & 0x0f);

	read_u8(frame); /* DSCP */
	size_t length = read_be16(frame);

	read_be16(frame); /* ID */
	uint16_t fragment = read_be16(frame);

	read_u8(frame); /* TTL */
	uint8_t protocol = read_u8(frame);

	read_be16(frame); /* checksum */
	datagram->source.address = read_be32(frame);
	datagram->destination.address = read_be32(frame);

	if (version_and_words >> 4 != 4 || header_size < IP_HEADER_SIZE || length < header_size ||
	    (fragment & IP_FRAGMENT_BITS) || protocol != IPPROTO_UDP)
		return refused;
	read_bytes(frame, header_size - IP_HEADER_SIZE);
	if (frame->failed || sum_bytes(header, header_size) != ALL_ONES)
		return refused;
	return read_part(frame, length - header_size);
}

bool udp_frame_read(struct reader frame, bool allow_unfinished, struct udp_datagram *datagram)
{
	uint16_t ethertype;

	read_bytes(&frame, 2 * MAC_SIZE);
	while ((ethertype = read_be16(&frame)) == ETHERTYPE_VLAN ||
	       ethertype == ETHERTYPE_OUTER_VLAN)
		read_be16(&frame);
	if (ethertype != ETHERTYPE_IPV4)
		return false;

	struct reader udp = read_ip(&frame, datagram);
	const uint8_t *header = udp.next;

	datagram->source.port = read_be16(&udp);
	datagram->destination.port = read_be16(&udp);

	uint16_t length = read_be16(&udp);
	uint16_t checksum = read_be16(&udp);

	if (length < UDP_HEADER_SIZE)
		return false;
	datagram->payload = read_part(&udp, length - UDP_HEADER_SIZE);
	if (udp.failed)
		return false;

	uint16_t pseudo_sum =
		sum_pseudo_header(datagram->source.address, datagram->destination.address, length);

	return checksum == 0 || (allow_unfinished && checksum == pseudo_sum) ||
	       fold(pseudo_sum + sum_bytes(header, length)) == ALL_ONES;
}

void multicast_mac(uint32_t group, uint8_t mac[MAC_SIZE])
{
	struct writer w = writer_over(mac, MAC_SIZE);

	write_be16(&w, 0x0100);
	write_be32(&w, 0x5e000000 | (group & 0x7fffff));
}
