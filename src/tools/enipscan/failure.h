/* Why a command failed: the words for the user, and what decides the exit status. */
#pragma once

#include "base/error.h"
#include "wire/message.h"

struct failure {
	struct error error;
	struct cip_result refusal; /* its status is CIP_OK unless the device refused */
	bool bad_usage;
};

/* These return false, like fail(). */
bool fail_usage(struct failure *failure, const char *format, ...) PRINTF_LIKE(2, 3);
bool fail_refused(struct failure *failure, const char *what, const struct cip_result *result);

/* Adds to the end of the message. */
bool advise(struct failure *failure, const char *format, ...) PRINTF_LIKE(2, 3);

/* The extended status of a Connection Manager refusal; CM_OK for any other result. */
uint16_t connection_status(const struct cip_result *result);

/* As JSON on standard output, or as one line on standard error. */
void failure_print(const struct failure *failure, bool json);
