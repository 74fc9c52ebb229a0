/* Records that several of the diagnostic classes, 0x350 to 0x354, have in common. */
#pragma once

#include "daemon/objects/object.h"

enum {
	PROTOCOL_ETHERNET_IP = 1 << 0,
	EXPLICIT_RECORD_SIZE = 28,
};

/* Packets and errors in both directions, since the baseline. */
static inline void write_io_counts(struct writer *w, struct connection_traffic counts,
				   struct connection_traffic baseline)
{
	write_le32(w, counts.sent.packets - baseline.sent.packets);
	write_le32(w, counts.received.packets - baseline.received.packets);
	write_le16(w, counts.sent.errors - baseline.sent.errors);
	write_le16(w, counts.received.errors - baseline.received.errors);
}

/* All the attributes of a connection in class 0x353. */
void write_explicit_record(const struct request *request, struct connection *connection,
			   struct writer *w);
