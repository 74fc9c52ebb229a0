/* Colour, for a terminal only. It never says anything that the words do not. */
#pragma once

#include <stdbool.h>

enum tone {
	TONE_PLAIN,
	TONE_GOOD,
	TONE_CAUTION,
	TONE_BAD,
};

/* Whether standard output understands escape sequences. */
bool is_terminal(void);

const char *tone_start(enum tone tone);
const char *tone_end(enum tone tone);

/* For the state of an assembly or a connection. */
enum tone tone_of_state(const char *state);
