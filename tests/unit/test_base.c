/* Text as people write it, error lines and the histogram. */
#include <stdio.h>
#include <stdlib.h>

#include "base/cpus.h"
#include "base/histogram.h"
#include "base/memory.h"
#include "base/text.h"
#include "check.h"

struct number_case {
	const char *text;
	int64_t value;
};

struct refusal {
	const char *text, *reason;
};

static void integers_are_decimal_or_hexadecimal(void **state)
{
	static const struct number_case cases[] = {
		{ "0", 0 },	 { "010", 10 }, { "0x64", 100 },
		{ "0XfF", 255 }, { "-5", -5 },	{ "+255", 255 },
	};
	struct error error;
	int64_t value;

	FOR_EACH(row, cases) {
		assert_that(parse_integer(row->text, -5, 255, &value, &error), "%s", error.text);
		assert_int_equal(value, row->value);
	}
}

static void bad_integers_are_explained(void **state)
{
	static const struct refusal cases[] = {
		{ "", "not a whole number" },	 { " 1", "not a whole number" },
		{ "1.5", "not a whole number" }, { "0x", "not a whole number" },
		{ "--1", "not a whole number" }, { "256", "use -5 to 255" },
		{ "-6", "use -5 to 255" },	 { "99999999999999999999", "out of range" },
	};
	struct error error;
	int64_t value;

	FOR_EACH(row, cases) {
		assert_false(parse_integer(row->text, -5, 255, &value, &error));
		assert_contains(error.text, row->reason);
	}
}

static void durations_take_every_unit(void **state)
{
	static const struct number_case cases[] = {
		{ "0", 0 },
		{ "7ns", 7 },
		{ "100us", 100 * US },
		{ "100 µs", 100 * US },
		{ "1.5ms", 1500 * US },
		{ ".25S", 250 * MS },
		{ "2min", 120 * SECONDS },
		{ "0.3ms", 300 * US },
	};
	struct error error;
	int64_t ns;

	FOR_EACH(row, cases) {
		assert_that(parse_duration(row->text, 0, TIME_NEVER, &ns, &error), "%s",
			    error.text);
		assert_int_equal(ns, row->value);
	}
}

static void bad_durations_are_explained(void **state)
{
	static const struct refusal cases[] = {
		{ "10", "write 10us, 10ms or 10s" },
		{ "1,5ms", "decimal point" },
		{ "ms", "not a time" },
		{ "-1ms", "not a time" },
		{ "1e3ms", "not a time" },
		{ "1.2.3s", "not a time" },
		{ "5 hours", "not a time" },
		{ "nan", "not a time" },
		{ "49us", "use 50 us to 2 s" },
		{ "2001ms", "use 50 us to 2 s" },
	};
	struct error error;
	int64_t ns;

	FOR_EACH(row, cases) {
		assert_false(parse_duration(row->text, 50 * US, 2 * SECONDS, &ns, &error));
		assert_contains(error.text, row->reason);
	}
	assert_false(parse_duration("9223372036854775808ns", 0, TIME_NEVER, &ns, &error));
}

static void a_printed_duration_reads_back_exactly(void **state)
{
	struct dice dice = { 1 };
	struct error error;

	for (int i = 0; i < 5000; i++) {
		int64_t ns = roll(&dice) % (3600 * SECONDS) >> roll_below(&dice, 40), read_back;

		assert_true(parse_duration(format_duration(ns).text, 0, TIME_NEVER, &read_back,
					   &error));
		assert_int_equal(read_back, ns);
	}
}

static void durations_print_without_an_exponent(void **state)
{
	assert_string_equal(format_duration(0).text, "0 s");
	assert_string_equal(format_duration(2500 * US).text, "2.5 ms");
	assert_string_equal(format_duration(-100 * US).text, "-100 us");
	assert_string_equal(format_rough_duration(1234567).text, "1.23 ms");
	assert_string_equal(format_rough_duration(999700).text, "1000 us");
	assert_string_equal(format_rough_duration(86400 * SECONDS + 1).text, "86400 s");
}

static void subnets_hold_their_addresses(void **state)
{
	static const char *const refused[] = { "", "1.2.3", "1.2.3.04", "1.2.3.4/", "1.2.3.4/33" };
	struct subnet subnet;
	struct error error;

	assert_true(parse_subnet("192.0.2.10/24", &subnet, &error));
	assert_string_equal(format_address(subnet.address).text, "192.0.2.10");
	assert_true(subnet_contains(subnet, 0xc00002ff));
	assert_false(subnet_contains(subnet, 0xc0000300));
	assert_true(parse_subnet("192.0.2.10", &subnet, &error));
	assert_int_equal(subnet_mask(subnet), UINT32_MAX);
	assert_true(parse_subnet("0.0.0.0/0", &subnet, &error));
	assert_true(subnet_contains(subnet, UINT32_MAX));
	FOR_EACH(text, refused)
		assert_false(parse_subnet(*text, &subnet, &error));
}

static void a_long_input_leaves_room_for_the_remedy(void **state)
{
	static const struct {
		const char *start, *integer, *duration, *subnet;
	} cases[] = {
		{ "x", "write digits only", "write a number", "write it like" },
		{ "9", "use 0 to 1", "ms or 9", "write it like" },
		{ "1,", "write digits only", "decimal point", "write it like" },
		{ "1.2.3.4/9", "write digits only", "write a number", "use 0 to 32" },
	};
	char text[1000];
	struct error error;
	struct subnet subnet;
	int64_t value;

	FOR_EACH(row, cases) {
		snprintf(text, sizeof(text), "%s%0900d", row->start, 0);
		assert_false(parse_integer(text, 0, 1, &value, &error));
		assert_contains(error.text, row->integer);
		assert_false(parse_duration(text, 0, 1, &value, &error));
		assert_contains(error.text, row->duration);
		assert_false(parse_subnet(text, &subnet, &error));
		assert_contains(error.text, row->subnet);
	}
}

static void bytes_are_pairs_of_digits(void **state)
{
	static const char *const refused[] = { "1", "0 1", "0g", "0x01", "01 02 03 04" };
	struct error error;
	uint8_t bytes[3];
	size_t count;

	assert_true(parse_bytes(" 01fF\t80 ", bytes, sizeof(bytes), &count, &error));
	assert_int_equal(count, 3);
	assert_memory_equal(bytes, "\x01\xff\x80", 3);
	FOR_EACH(text, refused)
		assert_false(parse_bytes(*text, bytes, sizeof(bytes), &count, &error));
}

static void an_error_grows_at_both_ends_and_never_overflows(void **state)
{
	struct error error;

	assert_false(fail(&error, "cause %d", 1));
	assert_false(fail_within(&error, "place: "));
	assert_false(fail_append(&error, "; remedy"));
	assert_string_equal(error.text, "place: cause 1; remedy");
	for (int i = 0; i < 10; i++) {
		fail_append(&error, "%100s", "");
		fail_within(&error, "%100s", "");
	}
	assert_int_equal(strlen(error.text), sizeof(error.text) - 1);
}

static void a_grown_array_keeps_its_elements(void **state)
{
	unsigned *array = NULL;

	for (unsigned i = 0; i < 100; i++) {
		array = grow_array(array, i, sizeof(*array));
		assert_int_equal(array[i], 0);
		array[i] = i;
	}
	for (unsigned i = 0; i < 100; i++)
		assert_int_equal(array[i], i);
	free(array);
}

static void histogram_buckets_meet_without_gaps(void **state)
{
	struct histogram histogram = { 0 };
	int64_t lowest = 0;

	for (unsigned i = 0; i < HISTOGRAM_BUCKETS; i++) {
		int64_t limit = histogram_bucket_limit(i);

		histogram_add(&histogram, lowest);
		histogram_add(&histogram, limit);
		assert_int_equal(counter_get(&histogram.buckets[i]), 2);
		assert_in_range(limit, lowest, lowest + lowest / 16);
		lowest = limit + 1;
	}
}

static void quantiles_are_close_and_never_too_low(void **state)
{
	struct histogram histogram = { 0 };

	assert_int_equal(histogram_quantile(&histogram, 0.5), 0);
	for (int i = 1; i <= 1000; i++)
		histogram_add(&histogram, i * US);
	assert_in_range(histogram_quantile(&histogram, 0), 1 * US, 1063);
	assert_in_range(histogram_quantile(&histogram, 0.5), 500 * US, 532 * US);
	assert_in_range(histogram_quantile(&histogram, 0.99), 990 * US, 1000 * US);
	assert_int_equal(histogram_quantile(&histogram, 1), 1000 * US);
}

static void the_histogram_takes_any_duration(void **state)
{
	struct histogram histogram = { 0 };

	histogram_add(&histogram, INT64_MIN);
	histogram_add(&histogram, INT64_MAX);
	assert_int_equal(histogram_quantile(&histogram, 0.5), 0);
	assert_int_equal(histogram_quantile(&histogram, 1), INT64_MAX);
}

static void cpu_lists_hold_numbers_and_ranges(void **state)
{
	cpu_set_t some = parse_cpus("0,4-5\n"), none = parse_cpus("\n");
	cpu_set_t all = parse_cpus("0-999999");

	assert_int_equal(CPU_COUNT(&some), 3);
	assert_true(CPU_ISSET(0, &some) && CPU_ISSET(4, &some) && CPU_ISSET(5, &some));
	assert_int_equal(CPU_COUNT(&none), 0);
	assert_int_equal(CPU_COUNT(&all), CPU_SETSIZE);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(integers_are_decimal_or_hexadecimal),
		cmocka_unit_test(bad_integers_are_explained),
		cmocka_unit_test(durations_take_every_unit),
		cmocka_unit_test(bad_durations_are_explained),
		cmocka_unit_test(a_printed_duration_reads_back_exactly),
		cmocka_unit_test(durations_print_without_an_exponent),
		cmocka_unit_test(subnets_hold_their_addresses),
		cmocka_unit_test(a_long_input_leaves_room_for_the_remedy),
		cmocka_unit_test(bytes_are_pairs_of_digits),
		cmocka_unit_test(cpu_lists_hold_numbers_and_ranges),
		cmocka_unit_test(an_error_grows_at_both_ends_and_never_overflows),
		cmocka_unit_test(a_grown_array_keeps_its_elements),
		cmocka_unit_test(histogram_buckets_meet_without_gaps),
		cmocka_unit_test(quantiles_are_close_and_never_too_low),
		cmocka_unit_test(the_histogram_takes_any_duration),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
