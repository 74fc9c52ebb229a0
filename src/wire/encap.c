#include "wire/encap.h"

#include "wire/cip_string.h"
#include "wire/cpf.h"

enum {
	SERVICE_CIP_OVER_TCP = 0x0020,
	SERVICE_IO_OVER_UDP = 0x0100
};

bool encap_header_read(struct reader *r, struct encap_header *header)
{
	header->command = read_le16(r);
	header->length = read_le16(r);
	header->session = read_le32(r);
	header->status = read_le32(r);
	header->context = read_le(r, 8);
	header->options = read_le32(r);
	return !r->failed;
}

void encap_header_write(struct writer *w, const struct encap_header *header)
{
	write_le16(w, header->command);
	write_le16(w, header->length);
	write_le32(w, header->session);
	write_le32(w, header->status);
	write_le(w, header->context, 8);
	write_le32(w, header->options);
}

bool identity_list_read(struct reader *r, struct endpoint *where, struct cip_identity *identity)
{
	uint16_t item_count = read_le16(r);

	if (item_count < 1 || read_le16(r) != CPF_IDENTITY)
		return false;

	struct reader item = read_part(r, read_le16(r));

	read_le16(&item); /* encapsulation version */
	sockaddr_read(&item, where);
	identity->vendor_id = read_le16(&item);
	identity->device_type = read_le16(&item);
	identity->product_code = read_le16(&item);
	identity->revision.major = read_u8(&item);
	identity->revision.minor = read_u8(&item);
	identity->status = read_le16(&item);
	identity->serial_number = read_le32(&item);
	read_short_string(&item, identity->product_name, sizeof(identity->product_name));
	identity->state = item.left ? read_u8(&item) : UINT8_MAX;
	return !item.failed;
}

void identity_list_write(struct writer *w, struct endpoint where,
			 const struct cip_identity *identity)
{
	write_le16(w, 1);

	struct cpf_open_item item = cpf_item_begin(w, CPF_IDENTITY);

	write_le16(w, ENCAP_VERSION);
	sockaddr_write(w, where);
	write_le16(w, identity->vendor_id);
	write_le16(w, identity->device_type);
	write_le16(w, identity->product_code);
	write_u8(w, identity->revision.major);
	write_u8(w, identity->revision.minor);
	write_le16(w, identity->status);
	write_le32(w, identity->serial_number);
	write_short_string(w, identity->product_name, UINT8_MAX);
	write_u8(w, identity->state);
	cpf_item_end(w, item);
}

void service_list_write(struct writer *w)
{
	static const char name[16] = "Communications";

	write_le16(w, 1);

	struct cpf_open_item item = cpf_item_begin(w, CPF_SERVICE);

	write_le16(w, ENCAP_VERSION);
	write_le16(w, SERVICE_CIP_OVER_TCP | SERVICE_IO_OVER_UDP);
	write_bytes(w, name, sizeof(name));
	cpf_item_end(w, item);
}
