#include "daemon/addressing/acd.h"

#include <net/ethernet.h>
#include <net/if_arp.h>
#include <stdlib.h>

#include "base/clock.h"

enum {
	PROBES = 4,
	ANNOUNCEMENTS = 2,
	ATTEMPTS_AT_FULL_RATE = 10,

	PROBE_WAIT_MS = 200,
	PROBE_INTERVAL_MS = 200,
	ANNOUNCE_INTERVAL_MS = 2000,
	DEFEND_INTERVAL_MS = 2000,
	ONGOING_PROBE_MIN_MS = 90000,
	ONGOING_PROBE_MAX_MS = 150000,
	RETRY_INTERVAL_MS = 60000,
};

static int64_t random_wait_ns(struct acd *acd, int min_ms, int max_ms)
{
	return (min_ms + rand_r(&acd->seed) % (max_ms - min_ms + 1)) * NS_PER_MS;
}

void acd_start(struct acd *acd, uint32_t address, bool is_in_use, int64_t now)
{
	acd->phase = ACD_PROBING;
	acd->address = address;
	acd->was_in_use = is_in_use;
	acd->sent = 0;
	acd->defending_until_ns = 0;
	acd->due_ns = now + random_wait_ns(acd, 0, PROBE_WAIT_MS);
	if (acd->failed_attempts >= ATTEMPTS_AT_FULL_RATE)
		acd->due_ns = MAX(acd->due_ns, acd->gave_up_ns + RETRY_INTERVAL_MS * NS_PER_MS);
}

void acd_stop(struct acd *acd)
{
	acd->phase = ACD_IDLE;
}

int64_t acd_deadline(const struct acd *acd)
{
	return acd->phase == ACD_IDLE ? TIME_NEVER : acd->due_ns;
}

/* Each wait counts from now, so that a stall never shortens the time that others have to answer. */
enum acd_action acd_step(struct acd *acd, int64_t now)
{
	if (now < acd_deadline(acd))
		return ACD_NOTHING;
	if (acd->phase == ACD_FAULT) {
		acd_start(acd, acd->address, false, now);
		return ACD_NOTHING;
	}
	if (acd->phase == ACD_ONGOING) {
		acd->due_ns = now + random_wait_ns(acd, ONGOING_PROBE_MIN_MS, ONGOING_PROBE_MAX_MS);
		return acd->sent++ < ANNOUNCEMENTS ? ACD_ANNOUNCE : ACD_PROBE;
	}
	if (acd->sent++ < PROBES) {
		acd->due_ns = now + PROBE_INTERVAL_MS * NS_PER_MS;
		return ACD_PROBE;
	}
	acd->phase = ACD_ONGOING;
	acd->sent = 1;
	acd->failed_attempts = 0;
	acd->due_ns = now + ANNOUNCE_INTERVAL_MS * NS_PER_MS;
	return ACD_CLAIM;
}

bool acd_objects_to(const struct acd *acd, const struct arp_packet *packet)
{
	/* While the address is in use the kernel answers a rival's probe, and the rival yields. */
	if (acd->phase == ACD_PROBING && !acd->was_in_use && !packet->sender)
		return packet->target == acd->address;
	return (acd->phase == ACD_PROBING || acd->phase == ACD_ONGOING) &&
	       packet->sender == acd->address;
}

enum acd_action acd_receive(struct acd *acd, const struct arp_packet *packet, int64_t now)
{
	struct writer record = writer_over(acd->record, sizeof(acd->record));

	if (!acd_objects_to(acd, packet))
		return ACD_NOTHING;
	write_u8(&record, acd->phase);
	write_bytes(&record, packet->sender_mac, MAC_SIZE);
	write_bytes(&record, packet->bytes, ARP_PACKET_SIZE);
	if (acd->phase == ACD_ONGOING && now >= acd->defending_until_ns) {
		acd->defending_until_ns = now + DEFEND_INTERVAL_MS * NS_PER_MS;
		return ACD_DEFEND;
	}
	acd->phase = ACD_FAULT;
	acd->failed_attempts++;
	acd->gave_up_ns = now;
	acd->due_ns = now + RETRY_INTERVAL_MS * NS_PER_MS;
	return ACD_GIVE_UP;
}

bool arp_packet_read(struct reader bytes, struct arp_packet *packet)
{
	struct reader whole = bytes;

	read_into(&whole, packet->bytes, ARP_PACKET_SIZE);
	if (whole.failed || read_be16(&bytes) != ARPHRD_ETHER ||
	    read_be16(&bytes) != ETHERTYPE_IP || read_u8(&bytes) != MAC_SIZE ||
	    read_u8(&bytes) != sizeof(packet->sender))
		return false;

	uint16_t operation = read_be16(&bytes);

	read_into(&bytes, packet->sender_mac, MAC_SIZE);
	packet->sender = read_be32(&bytes);
	read_bytes(&bytes, MAC_SIZE);
	packet->target = read_be32(&bytes);
	return operation == ARPOP_REQUEST || operation == ARPOP_REPLY;
}

void arp_request_write(struct writer *w, const uint8_t mac[MAC_SIZE], uint32_t sender,
		       uint32_t target)
{
	write_be16(w, ARPHRD_ETHER);
	write_be16(w, ETHERTYPE_IP);
	write_u8(w, MAC_SIZE);
	write_u8(w, sizeof(sender));
	write_be16(w, ARPOP_REQUEST);
	write_bytes(w, mac, MAC_SIZE);
	write_be32(w, sender);
	write_zeros(w, MAC_SIZE);
	write_be32(w, target);
}
