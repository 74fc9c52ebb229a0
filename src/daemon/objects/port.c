/* Port, class 0xF4. */
#include "daemon/objects/object.h"
#include "wire/cip_string.h"

enum {
	TYPE_ETHERNET_IP = 4,
	PORT_NUMBER = 2, /* 1 is kept for a backplane */
	SEGMENT_WITH_LONG_ADDRESS = 0x10,
	MAX_NAME_LENGTH = 64,
};

static void get_link_object(const struct request *request)
{
	write_sized_instance_path(request->reply, CIP_CLASS_TCP_IP, 1);
}

static void get_name(const struct request *request)
{
	write_short_string(request->reply, "EtherNet/IP", MAX_NAME_LENGTH);
}

static void get_node_address(const struct request *request)
{
	struct short_text address = format_address(request->device->host->link.address.address);

	write_u8(request->reply, SEGMENT_WITH_LONG_ADDRESS | PORT_NUMBER);
	write_short_string(request->reply, address.text, sizeof(address.text));
	write_zeros(request->reply, strlen(address.text) % 2);
}

/* The first entry is for instance 0. */
static void get_all_ports(const struct request *request)
{
	write_le32(request->reply, 0);
	write_le16(request->reply, TYPE_ETHERNET_IP);
	write_le16(request->reply, PORT_NUMBER);
}

static const struct attribute attributes[] = {
	{ 1, CONSTANT(2, TYPE_ETHERNET_IP) }, { 2, CONSTANT(2, PORT_NUMBER) },
	{ 3, .get = get_link_object },	      { 4, .get = get_name },
	{ 7, .get = get_node_address },
};

static const struct attribute class_attributes[] = {
	{ 8, CONSTANT(2, 1) }, /* the port that the request came in by */
	{ 9, .get = get_all_ports },
};

const struct object_class port_class = {
	.id = CIP_CLASS_PORT,
	.revision = 1,
	.attributes = { ROWS(attributes) },
	.class_attributes = { ROWS(class_attributes) },
	.has_get_all = true,
	.class_get_all = { 1, 2, 3, 8, 9 },
};
