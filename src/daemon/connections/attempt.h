/*
 * One Forward_Open on its way through the checks. Each check returns true, or refuses: it sets
 * the status, says why in words that name the remedy, and returns false.
 */
#pragma once

#include "daemon/device.h"
#include "wire/connection_path.h"
#include "wire/cpf.h"

struct attempt {
	struct device *device;
	struct session *session;
	int64_t now;
	struct forward_open open; /* on success, with the IDs as granted */
	struct cpf_sockaddrs asked, granted;

	struct cip_result result;
	struct error why;
	struct connection *obstacle; /* the running connection that it was refused for, or NULL */

	/* What the checks find out. */
	struct connection_path path;
	const struct point_config *point;
	size_t point_index;
	const struct assembly_config *config_assembly; /* NULL if the path names none */
	struct consumer_spec consumer;
	struct stream_slot stream;
	struct stream_slot *shared; /* the running stream to join instead, or NULL */
};

/* Opens the connection, or does what a null request asks. */
bool attempt_open(struct attempt *attempt);

bool refuse(struct attempt *attempt, enum cm_status status, const char *format, ...)
	PRINTF_LIKE(3, 4);

/* Adds the word that tells the scanner the right size. Returns false. */
bool with_expected_size(struct attempt *attempt, uint16_t size);

/* Only the host that opened a connection may close or change it. */
bool check_opener(struct attempt *attempt, const struct connection *connection);

/* matching.c: finds the [connection] section that the path and the sizes fit. */
bool match_point(struct attempt *attempt);
bool match_config_assembly(struct attempt *attempt, struct application_path path);

/* admission.c: whether what is asked goes together with what is running. */
bool admit_io(struct attempt *attempt);
bool admit_explicit(struct attempt *attempt);
bool admit_config_data(struct attempt *attempt, const struct connection *except);
