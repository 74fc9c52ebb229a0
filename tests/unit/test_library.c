/* The functions of enipd.h. They read the real clock, so nothing here expires. */
#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "application.h"
#include "base/memory.h"
#include "check.h"

#define IMAGE_TEST(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)
#define PATIENCE_NS (10 * SECONDS) /* so that a fault fails the test and does not hang it */

enum {
	INPUT = 100,
	OUTPUT = 150
};

struct fixture {
	struct image *image;
	struct doorman doorman;
	struct enipd *enipd;
};

static struct image *new_image(void)
{
	const struct assembly_spec specs[] = { { INPUT, ASSEMBLY_INPUT, .size = 2 },
					       { OUTPUT, ASSEMBLY_OUTPUT, .size = 2 } };
	struct error error;
	struct image *image = image_create(specs, ARRAY_SIZE(specs), &error);

	assert_that(image, "%s", error.text);
	image_heartbeat(image, TIME_NEVER / 2);
	return image;
}

static int set_up(void **state)
{
	struct fixture *f = *state = allocate(1, sizeof(*f));

	f->image = new_image();
	doorman_start(&f->doorman, f->image);
	f->enipd = enipd_open(f->doorman.path);
	doorman_finish(&f->doorman);
	assert_non_null(f->enipd);
	return 0;
}

static int tear_down(void **state)
{
	struct fixture *f = *state;

	enipd_close(f->enipd);
	close(f->doorman.client);
	image_destroy(f->image);
	free(f);
	return 0;
}

static void publish(struct fixture *f)
{
	assembly_publish(image_find(f->image, OUTPUT), ENIPD_RUN, "ab", 2, 1, TIME_NEVER);
}

static void data_passes_both_ways(void **state)
{
	struct fixture *f = *state;
	struct enipd_status status;
	char data[8];

	publish(f);
	assert_int_equal(enipd_read(f->enipd, OUTPUT, data, sizeof(data), &status), 2);
	assert_int_equal(status.state, ENIPD_RUN);
	assert_memory_equal(data, "ab", 2);
	assert_int_equal(enipd_write(f->enipd, INPUT, "cd", 2), 2);
	assert_int_equal(assembly_read(image_find(f->image, INPUT), data).updates, 1);
	assert_memory_equal(data, "cd", 2);
}

static void each_mistake_has_its_errno(void **state)
{
	struct fixture *f = *state;
	char data[3] = "";

	assert_int_equal(enipd_read(f->enipd, 7, data, 2, NULL), -ENOENT);
	assert_int_equal(enipd_read(f->enipd, OUTPUT, data, 1, NULL), -EMSGSIZE);
	assert_int_equal(enipd_write(f->enipd, 7, data, 2), -ENOENT);
	assert_int_equal(enipd_write(f->enipd, OUTPUT, data, 2), -EPERM);
	assert_int_equal(enipd_write(f->enipd, INPUT, data, 3), -EMSGSIZE);
	assert_int_equal(enipd_wait(f->enipd, 7, 0), -ENOENT);
	assert_int_equal(enipd_wait(f->enipd, INPUT, 0), -EPERM);
	assert_null(enipd_open(f->doorman.path));
	assert_int_equal(errno, ENOENT);
}

static void a_wait_reports_each_piece_of_news_once(void **state)
{
	struct fixture *f = *state;
	char data[2];

	assert_int_equal(enipd_wait(f->enipd, OUTPUT, 0), -ETIMEDOUT);
	publish(f);
	assert_int_equal(enipd_wait(f->enipd, OUTPUT, 0), 0);
	assert_int_equal(enipd_wait(f->enipd, OUTPUT, 0), -ETIMEDOUT);
	assembly_make_safe(image_find(f->image, OUTPUT), ENIPD_IDLE, TIME_NEVER);
	assert_int_equal(enipd_wait(f->enipd, OUTPUT, 0), 0);
	publish(f);
	enipd_read(f->enipd, OUTPUT, data, sizeof(data), NULL);
	assert_int_equal(enipd_wait(f->enipd, OUTPUT, 0), -ETIMEDOUT);
}

static void a_write_wakes_the_daemon_only_for_a_stream_that_waits(void **state)
{
	struct fixture *f = *state;
	struct assembly *input = image_find(f->image, INPUT);
	int bell = image_producer_bell(f->image);

	assembly_count_stream(input, 1, false, false);
	enipd_write(f->enipd, INPUT, "ab", 2);
	assert_false(bell_rang(bell));
	assembly_count_stream(input, 1, false, true);
	enipd_write(f->enipd, INPUT, "ab", 2);
	assert_false(bell_rang(bell));
	enipd_write(f->enipd, INPUT, "ac", 2);
	assert_true(bell_rang(bell));
	assembly_count_stream(input, 1, true, false);
	enipd_write(f->enipd, INPUT, "ac", 2);
	assert_true(bell_rang(bell));
}

static void a_daemon_that_exits_leaves_the_safe_state(void **state)
{
	struct fixture *f = *state;
	struct enipd_status status;
	char data[2];

	publish(f);
	image_destroy(f->image);
	f->image = NULL;
	assert_int_equal(enipd_read(f->enipd, OUTPUT, data, sizeof(data), &status), 2);
	assert_int_equal(status.state, ENIPD_DAEMON_GONE);
	assert_bytes(reader_over(data, 2), "0000");
	assert_int_equal(enipd_write(f->enipd, INPUT, "cd", 2), 2);
}

static void a_handle_follows_a_restarted_daemon_and_brings_its_inputs(void **state)
{
	struct fixture *f = *state;
	char data[2];

	enipd_write(f->enipd, INPUT, "cd", 2);
	for (int restart = 0; restart < 3; restart++) {
		image_destroy(f->image);
		close(f->doorman.client);
		assert_int_equal(enipd_wait(f->enipd, OUTPUT, PATIENCE_NS), 0);

		f->image = new_image();
		publish(f);
		doorman_start_again(&f->doorman, f->image);
		assert_int_equal(enipd_wait(f->enipd, OUTPUT, PATIENCE_NS), 0);
		doorman_finish(&f->doorman);
		assert_int_equal(enipd_read(f->enipd, OUTPUT, data, sizeof(data), NULL), 2);
		assert_memory_equal(data, "ab", 2);

		struct assembly *input = image_find(f->image, INPUT);

		assembly_read(input, data);
		assert_memory_equal(data, "cd", 2);
		assert_int_equal(assembly_check_writer(input, START_NS), INPUT_LIVE);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		IMAGE_TEST(data_passes_both_ways),
		IMAGE_TEST(each_mistake_has_its_errno),
		IMAGE_TEST(a_wait_reports_each_piece_of_news_once),
		IMAGE_TEST(a_write_wakes_the_daemon_only_for_a_stream_that_waits),
		IMAGE_TEST(a_daemon_that_exits_leaves_the_safe_state),
		IMAGE_TEST(a_handle_follows_a_restarted_daemon_and_brings_its_inputs),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
