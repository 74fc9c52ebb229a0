/* The file of stored settings. What is accepted must be written back the same. */
#include <stdlib.h>

#include "daemon/settings.h"
#include "entry.h"

void fuzz_one(struct reader input)
{
	struct settings settings, again;
	struct error error;

	if (!settings_decode((const char *)input.next, input.left, &settings, &error)) {
		assert_int_equal(settings.stored, 0);
		return;
	}

	char *first = settings_encode(&settings);

	assert_that(settings_decode(first, strlen(first), &again, &error), "%s", error.text);

	char *second = settings_encode(&again);

	assert_string_equal(first, second);
	free(second);
	free(first);
}

void make_seeds(void)
{
	struct settings settings = { .inactivity_timeout_s = 120,
				     .multicast_ttl = 1,
				     .multicast = { 4, 0xefc00100 },
				     .instances = { { 160, 161 }, { 100, 101 } } };

	for (settings.stored = 1; settings.stored; settings.stored <<= 1) {
		char *text = settings_encode(&settings);

		save_seed(text_bytes(text));
		free(text);
	}
}
