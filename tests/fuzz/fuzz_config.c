/* A configuration file in any encoding. One that loads must print back, and give an EDS. */
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "daemon/config/text_file.h"
#include "subject.h"

static char *printed(const struct config *config)
{
	char *text;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	config_print(config, out);
	fclose(out);
	return text;
}

static void assert_prints_back(const struct config *config)
{
	struct error error;
	char *first = printed(config);
	struct config *again = device_config_load(
		&(struct config_source){ .path = "printed", .text = first }, &error);

	assert_that(again, "%s", error.text);

	char *second = printed(again);

	assert_string_equal(first, second);
	config_free(again);
	free(second);
	free(first);
}

void fuzz_one(struct reader input)
{
	int file = memfd_create("config", MFD_CLOEXEC);
	struct error error;
	char path[32];

	assert_int_equal(write(file, input.next, input.left), input.left);
	snprintf(path, sizeof(path), "/proc/self/fd/%d", file);

	struct config *config = device_config_load(&(struct config_source){ .path = path }, &error);

	if (config) {
		assert_prints_back(config);
		eds_free(eds_create(config));
	} else {
		assert_contains(error.text, path);
	}
	config_free(config);
	close(file);
}

void make_seeds(void)
{
	struct error error;

	for (size_t i = 0; i < subject_count(); i++) {
		char *text = text_file_read(subject_path(i), &error);

		assert_that(text, "%s", error.text);
		save_seed(text_bytes(text));
		free(text);
	}

	struct config *defaults = config_load(&(struct config_source){ 0 }, &error);
	char *every_key = printed(defaults);

	save_seed(text_bytes(every_key));
	save_seed(text_bytes("\xef\xbb\xbf[Identity]\r\n\tProduct-Name = 'Gr\xf6\xdf' ; x\r\n"));
	save_seed(hex("FFFE 5B00 7100 6F00 7300 5D00 0D00 0A00"));
	free(every_key);
	config_free(defaults);
}
