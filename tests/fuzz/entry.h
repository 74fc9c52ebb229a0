/* What a fuzz target gives, and gets. Targets run from the top of the repository. */
#pragma once

#include "tests/unit/check.h"

/* Each target defines these two. Memory from check.h lasts for one input. */
void fuzz_one(struct reader input);
void make_seeds(void);

void save_seed(struct reader seed);

static inline struct reader text_bytes(const char *text)
{
	return reader_over(text, strlen(text));
}
