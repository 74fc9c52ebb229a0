/* LLDP on our port: what we ask of the agent, and what it reports. */
#pragma once

#include "daemon/host/host.h"
#include "wire/bytes.h"

enum {
	MAX_NEIGHBOURS = 32,
	MAX_NEIGHBOUR_ADDRESSES = 8,
	MAX_LLDP_ID_SIZE = 255,
	CIP_IDENTIFICATION_SIZE = 12,
	MAX_OWN_TLV_SIZE = IFNAMSIZ,
	OWN_TLVS = 3,

	ODVA_OUI = 0x00216c,
	ODVA_IDENTIFICATION = 1,
	ODVA_MAC_ADDRESS = 2,
	ODVA_INTERFACE_LABEL = 3,
	ODVA_IDENTIFICATION_BIG_ENDIAN = 9,
};

enum lldp_parameter {
	LLDP_MODE,
	LLDP_INTERVAL_MS,
	LLDP_HOLD,
	LLDP_PARAMETERS
};

enum lldp_mode {
	LLDP_OFF = 1,
	LLDP_RECEIVE,
	LLDP_TRANSMIT,
	LLDP_BOTH,
};

struct lldp_wishes {
	unsigned parameters[LLDP_PARAMETERS]; /* 0: as the agent has it */
	struct odva_tlv {
		uint8_t subtype, size, bytes[MAX_OWN_TLV_SIZE];
	} tlvs[OWN_TLVS];
};

struct lldp_id {
	uint8_t subtype, size, bytes[MAX_LLDP_ID_SIZE];
};

/* What a neighbour has sent; the rest is zero. It has no padding, so memcmp can compare it. */
struct lldp_neighbour {
	uint32_t addresses[MAX_NEIGHBOUR_ADDRESSES];
	uint16_t ttl_s, offered, enabled;
	uint8_t address_count, label_size, label[MAX_LLDP_ID_SIZE], preemption;
	uint8_t mac[MAC_SIZE], identification[CIP_IDENTIFICATION_SIZE]; /* little-endian */
	struct lldp_id chassis, port;
};

struct lldp_entry {
	bool in_use;
	int64_t changed_ns;
	struct lldp_neighbour neighbour;
};

/* A neighbour keeps its place for as long as it stays. */
struct lldp_table {
	struct lldp_entry entries[MAX_NEIGHBOURS];
	int64_t changed_ns;
};

struct lldp_status {
	unsigned parameters[LLDP_PARAMETERS];
	struct lldp_table table;
};

/* First the IDs, from which it takes a MAC address and a label; TLVs can then replace those. */
void lldp_neighbour_init(struct lldp_neighbour *neighbour, const struct lldp_id *chassis,
			 const struct lldp_id *port);
void lldp_neighbour_take_tlv(struct lldp_neighbour *neighbour, uint32_t oui, uint8_t subtype,
			     struct reader data);

/* Makes the table hold exactly these, of which there are at most MAX_NEIGHBOURS. */
void lldp_table_update(struct lldp_table *table, const struct lldp_neighbour *neighbours,
		       size_t count, int64_t now);

/* From either byte order to the other. */
void cip_identification_swap(uint8_t bytes[CIP_IDENTIFICATION_SIZE]);
