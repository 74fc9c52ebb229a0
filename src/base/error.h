/* One line for the user that names a cause and, where there is one, its remedy. */
#pragma once

#include <stdbool.h>

#include "base/util.h"

struct error {
	char text[512];
};

/* Returns false, so that a failing function can end with "return fail(...)". */
bool fail(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* Puts text in front of the message already there. Returns false. */
bool fail_within(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* Puts text behind the message already there. Returns false. */
bool fail_append(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* For a call that can only have failed for lack of descriptors; uses errno. Returns false. */
bool fail_for_descriptors(struct error *error);
