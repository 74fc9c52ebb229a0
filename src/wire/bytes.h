/*
 * Bounded reading and writing of wire formats. A failure sticks, so code can follow the layout
 * field by field and test once, before it acts on the values. A failed read gives zeros.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct reader {
	const uint8_t *next;
	size_t left;
	bool failed;
};

struct writer {
	uint8_t *start;
	size_t length, capacity;
	bool failed;
};

static inline struct reader reader_over(const void *data, size_t size)
{
	return (struct reader){ .next = data, .left = size };
}

static inline const uint8_t *read_bytes(struct reader *r, size_t count)
{
	const uint8_t *bytes = r->next;

	if (r->failed || count > r->left) {
		r->failed = true;
		return NULL;
	}
	if (count) {
		r->next += count;
		r->left -= count;
	}
	return bytes;
}

/* The next count bytes as a reader of their own. */
static inline struct reader read_part(struct reader *r, size_t count)
{
	const uint8_t *bytes = read_bytes(r, count);

	return r->failed ? (struct reader){ .failed = true } : reader_over(bytes, count);
}

static inline void read_into(struct reader *r, void *destination, size_t count)
{
	const uint8_t *bytes = read_bytes(r, count);

	if (bytes)
		memcpy(destination, bytes, count);
	else
		memset(destination, 0, count);
}

static inline uint64_t read_le(struct reader *r, size_t size)
{
	const uint8_t *bytes = read_bytes(r, size);
	uint64_t value = 0;

	for (size_t i = 0; bytes && i < size; i++)
		value |= (uint64_t)bytes[i] << 8 * i;
	return value;
}

static inline uint8_t read_u8(struct reader *r)
{
	return read_le(r, 1);
}

static inline uint16_t read_le16(struct reader *r)
{
	return read_le(r, 2);
}

static inline uint32_t read_le32(struct reader *r)
{
	return read_le(r, 4);
}

static inline uint16_t read_be16(struct reader *r)
{
	return __builtin_bswap16(read_le16(r));
}

static inline uint32_t read_be32(struct reader *r)
{
	return __builtin_bswap32(read_le32(r));
}

static inline struct writer writer_over(void *buffer, size_t capacity)
{
	return (struct writer){ .start = buffer, .capacity = capacity };
}

static inline struct reader reader_of_written(const struct writer *w)
{
	return reader_over(w->start, w->length);
}

static inline size_t writer_room(const struct writer *w)
{
	return w->failed ? 0 : w->capacity - w->length;
}

/* Claims count bytes for the caller to fill. NULL if they do not fit. */
static inline uint8_t *write_space(struct writer *w, size_t count)
{
	if (w->failed || count > w->capacity - w->length) {
		w->failed = true;
		return NULL;
	}
	w->length += count;
	return w->start + w->length - count;
}

/* Claims count bytes as a writer of their own, for a field whose value is known only later. */
static inline struct writer write_later(struct writer *w, size_t count)
{
	uint8_t *space = write_space(w, count);

	return space ? writer_over(space, count) : (struct writer){ .failed = true };
}

/* Takes back everything after the first length bytes, a failure included. */
static inline void writer_rewind(struct writer *w, size_t length)
{
	w->length = length;
	w->failed = false;
}

static inline void write_bytes(struct writer *w, const void *bytes, size_t count)
{
	uint8_t *space = write_space(w, count);

	if (space && count)
		memcpy(space, bytes, count);
}

static inline void write_zeros(struct writer *w, size_t count)
{
	uint8_t *space = write_space(w, count);

	if (space)
		memset(space, 0, count);
}

static inline void write_le(struct writer *w, uint64_t value, size_t size)
{
	uint8_t *space = write_space(w, size);

	for (size_t i = 0; space && i < size; i++)
		space[i] = value >> 8 * i;
}

static inline void write_u8(struct writer *w, uint8_t value)
{
	write_le(w, value, 1);
}

static inline void write_le16(struct writer *w, uint16_t value)
{
	write_le(w, value, 2);
}

static inline void write_le32(struct writer *w, uint32_t value)
{
	write_le(w, value, 4);
}

static inline void write_be16(struct writer *w, uint16_t value)
{
	write_le16(w, __builtin_bswap16(value));
}

static inline void write_be32(struct writer *w, uint32_t value)
{
	write_le32(w, __builtin_bswap32(value));
}
