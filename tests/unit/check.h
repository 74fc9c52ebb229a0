/* CMocka, and what most tests need beside it: bytes from text, assertions and seeded chance. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

/* The project has a function of this name; tests use fail_test. */
#undef fail

#include "base/clock.h"
#include "base/error.h"
#include "wire/bytes.h"

#define US NS_PER_US
#define MS NS_PER_MS
#define SECONDS NS_PER_S

/* Where simulated clocks begin: far from zero, and on no round number. */
#define START_NS (1000 * SECONDS + 123)

#define FOR_EACH(row, table) \
	for (__typeof__ (&(table)[0])(row) = (table); (row) < (table) + ARRAY_SIZE(table); (row)++)

#define fail_test(...) fail_test_at(__FILE__, __LINE__, __VA_ARGS__)
#define assert_that(condition, ...) ((condition) ? (void)0 : fail_test(__VA_ARGS__))
#define assert_bytes(actual, expected_hex) \
	assert_same_bytes_at(__FILE__, __LINE__, actual, hex("%s", expected_hex))
#define assert_same_bytes(actual, expected) \
	assert_same_bytes_at(__FILE__, __LINE__, actual, expected)
#define assert_written(writer, expected_hex) assert_bytes(reader_of_written(writer), expected_hex)
#define assert_contains(text, part) \
	assert_that(strstr(text, part), "\"%s\" lacks \"%s\"", text, part)

_Noreturn void fail_test_at(const char *file, int line, const char *format, ...) PRINTF_LIKE(3, 4);
void assert_same_bytes_at(const char *file, int line, struct reader actual, struct reader expected);

/*
 * These give memory that lasts until the program ends and has exactly the size asked for, so
 * that AddressSanitizer sees one byte too many.
 */
struct reader hex(const char *format, ...) PRINTF_LIKE(1, 2);
struct reader exact_copy(const void *bytes, size_t size);
struct writer new_writer(size_t capacity);
const char *hex_text(struct reader bytes);
void release_lasting_memory(void);

static inline struct reader first_bytes(struct reader whole, size_t count)
{
	return exact_copy(whole.next, count);
}

/* The same seed gives the same numbers on every machine. */
struct dice {
	uint64_t state;
};

uint64_t roll(struct dice *dice);
uint32_t roll_below(struct dice *dice, uint32_t limit);
struct reader roll_bytes(struct dice *dice, size_t count);

/* A copy with a few bytes changed, dropped or added. */
struct reader mutate(struct dice *dice, struct reader original);
