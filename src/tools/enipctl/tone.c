#include "tools/enipctl/tone.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/util.h"

bool is_terminal(void)
{
	const char *kind = getenv("TERM");

	return isatty(STDOUT_FILENO) && !(kind && !strcmp(kind, "dumb"));
}

const char *tone_start(enum tone tone)
{
	static const char *const sequences[] = { "", "\033[32m", "\033[33m", "\033[31m" };
	const char *refusal = getenv("NO_COLOR");

	return tone != TONE_PLAIN && !(refusal && *refusal) && is_terminal() ? sequences[tone] : "";
}

const char *tone_end(enum tone tone)
{
	return *tone_start(tone) ? "\033[0m" : "";
}

enum tone tone_of_state(const char *state)
{
	static const struct {
		const char *state;
		enum tone tone;
	} tones[] = {
		{ "run", TONE_GOOD },	    { "live", TONE_GOOD },	 { "open", TONE_GOOD },
		{ "explicit", TONE_PLAIN }, { "timed-out", TONE_BAD },	 { "abandoned", TONE_BAD },
		{ "overdue", TONE_BAD },    { "daemon-gone", TONE_BAD },
	};

	for (size_t i = 0; i < ARRAY_SIZE(tones); i++)
		if (!strcmp(state, tones[i].state))
			return tones[i].tone;
	return TONE_CAUTION;
}
