/* The Common Packet Format: the item lists inside SendRRData and SendUnitData. */
#pragma once

#include "base/endpoint.h"
#include "wire/bytes.h"

enum cpf_type {
	CPF_NULL_ADDRESS = 0x0000,
	CPF_IDENTITY = 0x000c,
	CPF_CONNECTED_ADDRESS = 0x00a1,
	CPF_CONNECTED_DATA = 0x00b1,
	CPF_UNCONNECTED_DATA = 0x00b2,
	CPF_SERVICE = 0x0100,
	CPF_OUTPUT_SOCKADDR = 0x8000,
	CPF_INPUT_SOCKADDR = 0x8001,
	CPF_SEQUENCED_ADDRESS = 0x8002,
};

/* Beside a Forward_Open or its reply: where one direction's I/O packets go. */
struct cpf_sockaddr {
	bool present;
	bool is_ipv4;
	struct endpoint endpoint;
};

struct cpf_sockaddrs {
	struct cpf_sockaddr output, input;
};

/* An explicit message with its addressing. */
struct cpf_message {
	bool connected;
	uint32_t connection_id; /* if connected */
	uint16_t count;		/* if connected: the Class 3 sequence count */
	struct cpf_sockaddrs sockaddrs;
	struct reader data; /* the Message Router request or reply */
};

/* False unless the list is an address item, its data item and at most the two sockaddr items. */
bool cpf_message_read(struct reader *r, struct cpf_message *message);
void cpf_message_write(struct writer *w, const struct cpf_message *message);

/* An item whose length is filled in when it ends. */
struct cpf_open_item {
	struct writer length_field;
	size_t start;
};

struct cpf_open_item cpf_item_begin(struct writer *w, enum cpf_type type);
void cpf_item_end(struct writer *w, struct cpf_open_item item);

/* The one big-endian structure in the protocol. The reader returns whether it is IPv4. */
bool sockaddr_read(struct reader *r, struct endpoint *endpoint);
void sockaddr_write(struct writer *w, struct endpoint endpoint);
