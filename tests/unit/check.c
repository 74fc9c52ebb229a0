#include "check.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/memory.h"
#include "base/text.h"

enum {
	MAX_HEX_BYTES = 4096,
	MAX_MUTATIONS = 3
};

void fail_test_at(const char *file, int line, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vprint_error(format, arguments);
	va_end(arguments);
	print_error("\n");
	_fail(file, line);
	abort();
}

void assert_same_bytes_at(const char *file, int line, struct reader actual, struct reader expected)
{
	if (actual.failed || actual.left != expected.left ||
	    (actual.left && memcmp(actual.next, expected.next, actual.left) != 0))
		fail_test_at(file, line, "     got %s\nexpected %s", hex_text(actual),
			     hex_text(expected));
}

/* Still reachable at exit, so not a leak. */
static void **blocks;
static size_t block_count;

static void *lasting_memory(size_t size)
{
	blocks = grow_array(blocks, block_count, sizeof(*blocks));
	blocks[block_count] = malloc(size); /* NOLINT(clang-analyzer-optin.portability.UnixAPI) */
	assert_that(blocks[block_count], "out of memory");
	return blocks[block_count++];
}

void release_lasting_memory(void)
{
	while (block_count)
		free(blocks[--block_count]);
}

struct reader exact_copy(const void *bytes, size_t size)
{
	struct writer w = new_writer(size);

	write_bytes(&w, bytes, size);
	return reader_of_written(&w);
}

struct writer new_writer(size_t capacity)
{
	return writer_over(lasting_memory(capacity), capacity);
}

struct reader hex(const char *format, ...)
{
	char text[3 * MAX_HEX_BYTES];
	uint8_t bytes[MAX_HEX_BYTES];
	struct error error;
	va_list arguments;
	size_t count;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	assert_that(parse_bytes(text, bytes, sizeof(bytes), &count, &error), "%s", error.text);
	return exact_copy(bytes, count);
}

const char *hex_text(struct reader bytes)
{
	char *text = lasting_memory(3 * bytes.left + 1);

	*text = '\0';
	for (size_t i = 0; i < bytes.left; i++)
		snprintf(text + 3 * i, 4, "%02X ", bytes.next[i]);
	return text;
}

/* SplitMix64. */
uint64_t roll(struct dice *dice)
{
	uint64_t value = dice->state += UINT64_C(0x9e3779b97f4a7c15);

	value = (value ^ value >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
	value = (value ^ value >> 27) * UINT64_C(0x94d049bb133111eb);
	return value ^ value >> 31;
}

uint32_t roll_below(struct dice *dice, uint32_t limit)
{
	return (roll(dice) >> 32) * limit >> 32;
}

struct reader roll_bytes(struct dice *dice, size_t count)
{
	struct writer w = new_writer(count);

	while (writer_room(&w))
		write_u8(&w, roll(dice));
	return reader_of_written(&w);
}

struct reader mutate(struct dice *dice, struct reader original)
{
	static const uint8_t edges[] = { 0x00, 0x01, 0x02, 0x7f, 0x80, 0xff };
	uint8_t bytes[MAX_HEX_BYTES + MAX_MUTATIONS];
	size_t size = MIN(original.left, MAX_HEX_BYTES);

	read_into(&original, bytes, size);
	for (unsigned left = 1 + roll_below(dice, MAX_MUTATIONS); left && size; left--) {
		size_t at = roll_below(dice, size);

		switch (roll_below(dice, 8)) {
		case 0:
			size = at;
			break;
		case 1:
			memmove(bytes + at + 1, bytes + at, size++ - at);
			break;
		case 2:
		case 3:
			bytes[at] = edges[roll_below(dice, ARRAY_SIZE(edges))];
			break;
		case 4:
			bytes[at] = roll(dice);
			break;
		default:
			bytes[at] ^= 1 << roll_below(dice, 8);
		}
	}
	return exact_copy(bytes, size);
}
