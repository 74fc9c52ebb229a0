/* The log's limit, on a simulated clock. */
#include <fcntl.h>
#include <unistd.h>

#include "base/clock.h"
#include "check.h"

/* Past captured_log.c, to which the usual name leads. */
void __real_log_info(const char *format, ...);

static int64_t now = 1000 * NS_PER_S;

int clock_gettime(clockid_t clock_id, struct timespec *tp)
{
	*tp = timespec_from_ns(now);
	return 0;
}

/* What the log shows of a line, which is empty if that is held back. */
static const char *logged(const char *format, int number)
{
	static char text[2048];
	int ends[2], standard_error = dup(STDERR_FILENO);

	assert_int_equal(pipe2(ends, O_NONBLOCK), 0);
	dup2(ends[1], STDERR_FILENO);
	__real_log_info(format, number);
	dup2(standard_error, STDERR_FILENO);

	ssize_t size = read(ends[0], text, sizeof(text) - 1);

	text[MAX(size, 0)] = '\0';
	close(ends[0]);
	close(ends[1]);
	close(standard_error);
	return text;
}

static int count_shown(const char *format, int lines, int64_t interval_ns)
{
	int shown = 0;

	for (int i = 0; i < lines; i++, now += interval_ns)
		shown += *logged(format, i) != '\0';
	return shown;
}

static void what_is_held_back_is_announced_and_counted(void **state)
{
	static const char format[] = "storm %d";

	assert_int_equal(count_shown(format, 18, 0), 18);
	assert_string_equal(logged(format, 19), "enipd: storm 19\n");
	assert_string_equal(logged(format, 20),
			    "enipd: storm 20 [more of this kind may be held back]\n");
	assert_int_equal(count_shown(format, 100, 0), 0);
	assert_string_equal(logged("other news %d", 1), "enipd: other news 1\n");
	now += 60 * NS_PER_S;
	assert_string_equal(logged(format, 1),
			    "enipd: storm 1 [100 more of this kind held back]\n");
	assert_string_equal(logged(format, 2), "enipd: storm 2\n");
}

static void after_a_burst_comes_one_line_a_second(void **state)
{
	static const char format[] = "steady %d";

	assert_int_equal(count_shown(format, 1001, 10 * NS_PER_MS), 20 + 10);
	now += 3600 * NS_PER_S;
	assert_int_equal(count_shown(format, 100, 0), 20);
}

static void a_line_that_is_too_long_keeps_its_count(void **state)
{
	static const char format[] = "%2000d";

	assert_int_equal(count_shown(format, 23, 0), 20);
	now += NS_PER_S;
	assert_contains(logged(format, 0), " [3 more of this kind held back]\n");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(what_is_held_back_is_announced_and_counted),
		cmocka_unit_test(after_a_burst_comes_one_line_a_second),
		cmocka_unit_test(a_line_that_is_too_long_keeps_its_count),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
