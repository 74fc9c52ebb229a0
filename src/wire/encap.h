/* The encapsulation header of every message on port 44818, and the ListIdentity reply. */
#pragma once

#include "base/endpoint.h"
#include "wire/bytes.h"

enum {
	ENCAP_PORT = 44818,
	ENCAP_VERSION = 1,
	ENCAP_HEADER_SIZE = 24,
	ENCAP_MAX_LENGTH = 65511,
	ENCAP_SEND_PREFIX_SIZE = 6, /* interface handle and timeout, before the items */
};

enum encap_command {
	ENCAP_NOP = 0x00,
	ENCAP_LIST_SERVICES = 0x04,
	ENCAP_LIST_IDENTITY = 0x63,
	ENCAP_LIST_INTERFACES = 0x64,
	ENCAP_REGISTER_SESSION = 0x65,
	ENCAP_UNREGISTER_SESSION = 0x66,
	ENCAP_SEND_RR_DATA = 0x6f,
	ENCAP_SEND_UNIT_DATA = 0x70,
};

enum encap_status {
	ENCAP_OK = 0x00,
	ENCAP_BAD_COMMAND = 0x01,
	ENCAP_NO_MEMORY = 0x02,
	ENCAP_MALFORMED = 0x03,
	ENCAP_BAD_SESSION = 0x64,
	ENCAP_BAD_LENGTH = 0x65,
	ENCAP_BAD_VERSION = 0x69,
};

struct encap_header {
	uint16_t command;
	uint16_t length;
	uint32_t session;
	uint32_t status;
	uint64_t context; /* in a broadcast ListIdentity, the low 16 bits limit the delay, in ms */
	uint32_t options;
};

struct revision {
	uint8_t major, minor;
};

/* Attributes 1 to 8 of the Identity object. */
struct cip_identity {
	uint16_t vendor_id, device_type, product_code;
	struct revision revision;
	uint16_t status;
	uint32_t serial_number;
	char product_name[128];
	uint8_t state;
};

bool encap_header_read(struct reader *r, struct encap_header *header);
void encap_header_write(struct writer *w, const struct encap_header *header);

/* The data of a ListIdentity reply. */
bool identity_list_read(struct reader *r, struct endpoint *where, struct cip_identity *identity);
void identity_list_write(struct writer *w, struct endpoint where,
			 const struct cip_identity *identity);

/* The data of a ListServices reply. */
void service_list_write(struct writer *w);
