/*
 * The Connection Manager's messages. Directions are the scanner's: "output" is O->T and "input"
 * is T->O.
 */
#pragma once

#include "wire/message.h"

enum connection_type {
	TYPE_NULL,
	TYPE_MULTICAST,
	TYPE_UNICAST,
	TYPE_RESERVED
};
enum priority {
	PRIORITY_LOW,
	PRIORITY_HIGH,
	PRIORITY_SCHEDULED,
	PRIORITY_URGENT,
	PRIORITY_COUNT
};
enum trigger {
	TRIGGER_CYCLIC,
	TRIGGER_CHANGE_OF_STATE,
	TRIGGER_APPLICATION
};

enum {
	FORWARD_OPEN_MAX_SIZE = 511, /* more needs a Large_Forward_Open */
	MAX_TIMEOUT_MULTIPLIER = 7,
};

/* What tells one connection from all others. */
struct triad {
	uint16_t connection_serial;
	uint16_t vendor_id;
	uint32_t originator_serial;
};

struct direction {
	uint32_t connection_id;
	uint32_t rpi_us;
	enum connection_type type;
	enum priority priority;
	bool variable, redundant_owner;
	uint16_t size; /* with the sequence count and the run/idle header */
};

struct forward_open {
	bool large;
	struct triad triad;
	uint8_t multiplier; /* the timeout is the output RPI times 4 << multiplier */
	struct direction output, input;
	bool server;
	uint8_t trigger, transport_class;
	struct reader path;
};

struct forward_open_reply {
	uint32_t output_id, input_id;
	struct triad triad;
	uint32_t output_api_us, input_api_us;
};

/* How the additional status words of an RPI refusal describe each direction. */
enum rpi_advice {
	RPI_FINE,
	RPI_UNSPECIFIED,
	RPI_MINIMUM,
	RPI_MAXIMUM,
	RPI_REQUIRED
};

struct rpi_proposal {
	enum rpi_advice advice;
	uint32_t rpi_us;
};

static inline bool triad_equal(struct triad a, struct triad b)
{
	return a.connection_serial == b.connection_serial && a.vendor_id == b.vendor_id &&
	       a.originator_serial == b.originator_serial;
}

/* The network connection parameters of one direction, as the wire has them. */
uint32_t direction_parameters(const struct direction *direction, bool large);

/* The readers of requests return CIP_OK, CIP_TOO_LITTLE_DATA or CIP_TOO_MUCH_DATA. */
enum cip_status forward_open_read(struct reader *r, bool large, struct forward_open *open);
void forward_open_write(struct writer *w, const struct forward_open *open);

bool forward_open_reply_read(struct reader *r, struct forward_open_reply *reply);
void forward_open_reply_write(struct writer *w, const struct forward_open_reply *reply);

enum cip_status forward_close_read(struct reader *r, struct triad *triad);
void forward_close_write(struct writer *w, struct triad triad, struct reader path);

/* The reply to any Forward_Close, and to a Forward_Open that failed. */
void triad_reply_write(struct writer *w, struct triad triad);

enum cip_status unconnected_send_read(struct reader *r, struct reader *request,
				      struct reader *route);

/* The five words that follow the extended status of an RPI refusal. */
void rpi_proposals_put(struct cip_result *result, struct rpi_proposal output,
		       struct rpi_proposal input);
bool rpi_proposals_get(const struct cip_result *result, struct rpi_proposal *output,
		       struct rpi_proposal *input);
