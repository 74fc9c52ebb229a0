/* The latest refusals and timeouts, for the log and for enipctl. */
#pragma once

#include "base/error.h"
#include "wire/message.h"

enum {
	MAX_INCIDENTS = 32
};

enum incident_kind {
	INCIDENT_REFUSAL,
	INCIDENT_TIMEOUT
};

struct incident {
	enum incident_kind kind;
	uint32_t peer;
	uint8_t status;
	uint16_t extended_status; /* 0 if there is none */
	struct error what;
	unsigned repeats;
	int64_t latest_ns, quiet_until_ns;
};

struct incidents {
	struct incident latest[MAX_INCIDENTS]; /* the newest first */
	unsigned count;
};

/* A scanner retries for ever, so a repeat takes no new place and is logged only now and then. */
void incidents_note(struct incidents *incidents, enum incident_kind kind, uint32_t peer,
		    const struct cip_result *result, const struct error *what, int64_t now);
