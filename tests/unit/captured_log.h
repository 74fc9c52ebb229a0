/* The Makefile links the daemon's log to this, so that tests can read it and stay quiet. */
#pragma once

#include "base/error.h"

struct captured_log {
	unsigned lines;
	struct error last;
};

/* What was logged since the last call. */
struct captured_log captured_log_take(void);
