/* Address conflict detection: RFC 5227 with the timings of EtherNet/IP. No I/O and no clock. */
#pragma once

#include "daemon/addressing/ip_configuration.h"
#include "wire/udp_frame.h"

/* The first two that watch an address are numbered as in a conflict's record. */
enum acd_phase {
	ACD_IDLE,
	ACD_PROBING,
	ACD_ONGOING,
	ACD_FAULT, /* the address is given up until the next attempt */
};

enum acd_action {
	ACD_NOTHING,
	ACD_PROBE,
	ACD_CLAIM, /* use the address from now on, and announce it */
	ACD_ANNOUNCE,
	ACD_DEFEND,  /* a conflict: announce, and keep the address */
	ACD_GIVE_UP, /* a conflict: stop using the address */
};

struct arp_packet {
	uint8_t sender_mac[MAC_SIZE];
	uint32_t sender, target;
	uint8_t bytes[ARP_PACKET_SIZE];
};

/* Starts as zeros, with any seed. */
struct acd {
	unsigned seed;
	enum acd_phase phase;
	uint32_t address;
	bool was_in_use; /* when the probing began */
	unsigned sent;	 /* in this phase */
	unsigned failed_attempts;
	int64_t due_ns, defending_until_ns, gave_up_ns;
	uint8_t record[CONFLICT_RECORD_SIZE]; /* of the latest conflict */
};

void acd_start(struct acd *acd, uint32_t address, bool is_in_use, int64_t now);
void acd_stop(struct acd *acd);

/* When acd_step next has something to do. */
int64_t acd_deadline(const struct acd *acd);
enum acd_action acd_step(struct acd *acd, int64_t now);

/* Whether the packet is a conflict, unless it comes from this machine. */
bool acd_objects_to(const struct acd *acd, const struct arp_packet *packet);
enum acd_action acd_receive(struct acd *acd, const struct arp_packet *packet, int64_t now);

/* False for anything but a request or a reply about IPv4 on Ethernet. */
bool arp_packet_read(struct reader bytes, struct arp_packet *packet);

/* A probe has a sender of 0. In an announcement, sender and target are the same. */
void arp_request_write(struct writer *w, const uint8_t mac[MAC_SIZE], uint32_t sender,
		       uint32_t target);
