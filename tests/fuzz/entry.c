/* libFuzzer's way in. "TARGET --write-seeds DIRECTORY" writes the inputs to start from. */
#include "entry.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const char *seed_directory;

void save_seed(struct reader seed)
{
	static unsigned count;
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/%04u", seed_directory, count++);

	FILE *file = fopen(path, "we");

	assert_that(file && fwrite(seed.next, 1, seed.left, file) == seed.left && !fclose(file),
		    "cannot write %s", path);
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	/* Outside a test, CMocka would otherwise exit without saying what failed. */
	setenv("CMOCKA_TEST_ABORT", "1", true);
	if (*argc == 3 && !strcmp((*argv)[1], "--write-seeds")) {
		seed_directory = (*argv)[2];
		make_seeds();
		exit(EXIT_SUCCESS);
	}
	return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	fuzz_one(reader_over(data, size));
	release_lasting_memory();
	return 0;
}
