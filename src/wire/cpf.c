#include "wire/cpf.h"

enum {
	FAMILY_IPV4 = 2,
	SOCKADDR_SIZE = 16,
	SOCKADDR_PADDING = 8
};

bool sockaddr_read(struct reader *r, struct endpoint *endpoint)
{
	uint16_t family = read_be16(r);

	endpoint->port = read_be16(r);
	endpoint->address = read_be32(r);
	read_bytes(r, SOCKADDR_PADDING);
	return family == FAMILY_IPV4;
}

void sockaddr_write(struct writer *w, struct endpoint endpoint)
{
	write_be16(w, FAMILY_IPV4);
	write_be16(w, endpoint.port);
	write_be32(w, endpoint.address);
	write_zeros(w, SOCKADDR_PADDING);
}

static bool read_sockaddr_item(struct reader *r, struct cpf_sockaddrs *sockaddrs)
{
	uint16_t type = read_le16(r);
	struct reader body = read_part(r, read_le16(r));
	struct cpf_sockaddr *item =
		type == CPF_OUTPUT_SOCKADDR ? &sockaddrs->output : &sockaddrs->input;

	if ((type != CPF_OUTPUT_SOCKADDR && type != CPF_INPUT_SOCKADDR) ||
	    body.left != SOCKADDR_SIZE || item->present)
		return false;
	item->present = true;
	item->is_ipv4 = sockaddr_read(&body, &item->endpoint);
	return true;
}

bool cpf_message_read(struct reader *r, struct cpf_message *message)
{
	uint16_t item_count = read_le16(r);
	uint16_t address_type = read_le16(r);
	struct reader address = read_part(r, read_le16(r));
	uint16_t data_type = read_le16(r);

	*message = (struct cpf_message){ .connected = address_type == CPF_CONNECTED_ADDRESS };
	message->data = read_part(r, read_le16(r));

	if (message->connected) {
		message->connection_id = read_le32(&address);
		message->count = read_le16(&message->data);
	} else if (address_type != CPF_NULL_ADDRESS) {
		return false;
	}
	if (item_count < 2 || address.failed || address.left || message->data.failed ||
	    data_type != (message->connected ? CPF_CONNECTED_DATA : CPF_UNCONNECTED_DATA))
		return false;

	for (unsigned i = 2; i < item_count; i++)
		if (!read_sockaddr_item(r, &message->sockaddrs))
			return false;
	return true;
}

struct cpf_open_item cpf_item_begin(struct writer *w, enum cpf_type type)
{
	struct cpf_open_item item;

	write_le16(w, type);
	item.length_field = write_later(w, 2);
	item.start = w->length;
	return item;
}

void cpf_item_end(struct writer *w, struct cpf_open_item item)
{
	write_le16(&item.length_field, w->length - item.start);
}

static void write_sockaddr_item(struct writer *w, enum cpf_type type, struct cpf_sockaddr sockaddr)
{
	if (!sockaddr.present)
		return;
	write_le16(w, type);
	write_le16(w, SOCKADDR_SIZE);
	sockaddr_write(w, sockaddr.endpoint);
}

void cpf_message_write(struct writer *w, const struct cpf_message *message)
{
	const struct cpf_sockaddrs *sockaddrs = &message->sockaddrs;
	struct cpf_open_item item;

	write_le16(w, 2 + sockaddrs->output.present + sockaddrs->input.present);

	item = cpf_item_begin(w, message->connected ? CPF_CONNECTED_ADDRESS : CPF_NULL_ADDRESS);
	if (message->connected)
		write_le32(w, message->connection_id);
	cpf_item_end(w, item);

	item = cpf_item_begin(w, message->connected ? CPF_CONNECTED_DATA : CPF_UNCONNECTED_DATA);
	if (message->connected)
		write_le16(w, message->count);
	write_bytes(w, message->data.next, message->data.left);
	cpf_item_end(w, item);

	/* Some robot controllers accept these two in this order only. */
	write_sockaddr_item(w, CPF_OUTPUT_SOCKADDR, sockaddrs->output);
	write_sockaddr_item(w, CPF_INPUT_SOCKADDR, sockaddrs->input);
}
