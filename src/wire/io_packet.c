#include "wire/io_packet.h"

#include "wire/cpf.h"

enum {
	ITEM_COUNT = 2,
	SEQUENCED_ADDRESS_SIZE = 8,
	HEADER_RUN = 0x01
};

bool io_packet_read(struct reader datagram, struct io_packet *packet)
{
	struct reader *r = &datagram;
	uint16_t item_count = read_le16(r);
	uint16_t address_type = read_le16(r);
	uint16_t address_size = read_le16(r);

	if (item_count != ITEM_COUNT || address_type != CPF_SEQUENCED_ADDRESS ||
	    address_size != SEQUENCED_ADDRESS_SIZE)
		return false;
	packet->connection_id = read_le32(r);
	packet->sequence = read_le32(r);
	if (read_le16(r) != CPF_CONNECTED_DATA)
		return false;
	packet->data = read_part(r, read_le16(r));
	return !r->failed;
}

bool io_packet_read_format(struct io_packet *packet, struct io_format format)
{
	packet->count = format.has_count ? read_le16(&packet->data) : 0;
	packet->run = !format.has_run_idle || (read_le32(&packet->data) & HEADER_RUN);
	return !packet->data.failed;
}

void io_packet_write(struct writer *w, const struct io_packet *packet, struct io_format format)
{
	write_le16(w, ITEM_COUNT);
	write_le16(w, CPF_SEQUENCED_ADDRESS);
	write_le16(w, SEQUENCED_ADDRESS_SIZE);
	write_le32(w, packet->connection_id);
	write_le32(w, packet->sequence);
	write_le16(w, CPF_CONNECTED_DATA);
	write_le16(w, io_format_overhead(format) + packet->data.left);
	if (format.has_count)
		write_le16(w, packet->count);
	if (format.has_run_idle)
		write_le32(w, packet->run ? HEADER_RUN : 0);
	write_bytes(w, packet->data.next, packet->data.left);
}
