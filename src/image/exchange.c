#include "image/exchange.h"

#include <string.h>

#include "base/util.h"

enum {
	BUFFERS = 4,
	READ_ATTEMPTS = 16,
	WORD = sizeof(uint64_t),
	LINE_WORDS = 64 / WORD,
	/* A buffer is its version number, the stamp and the data. */
	STAMP_AT = 1,
	DATA_AT = STAMP_AT + sizeof(struct stamp) / WORD,
};

static size_t buffer_words(size_t size)
{
	return roundup(DATA_AT + howmany(size, WORD), LINE_WORDS);
}

size_t exchange_footprint(size_t size)
{
	return (LINE_WORDS + BUFFERS * buffer_words(size)) * WORD;
}

static _Atomic uint64_t *buffer_of(struct exchange exchange, uint64_t version)
{
	return exchange.words + LINE_WORDS + version % BUFFERS * buffer_words(exchange.size);
}

static uint64_t word_at(const uint8_t *bytes, size_t left)
{
	uint64_t word = 0;

	if (left >= WORD)
		memcpy(&word, bytes, WORD);
	else
		memcpy(&word, bytes, left);
	return word;
}

/*
 * A reader may overlap the writer, so the copies are made of atomic words. With release stores
 * and acquire loads, whoever sees one word of a newer version also sees the number taken away.
 */
static void copy_in(_Atomic uint64_t *words, const void *source, size_t size)
{
	for (size_t i = 0; i < size; i += WORD)
		atomic_store_explicit(words++, word_at((const uint8_t *)source + i, size - i),
				      memory_order_release);
}

static void copy_out(void *destination, _Atomic uint64_t *words, size_t size)
{
	for (size_t i = 0; i < size; i += WORD) {
		uint64_t word = atomic_load_explicit(words++, memory_order_acquire);

		if (size - i >= WORD)
			memcpy((uint8_t *)destination + i, &word, WORD);
		else
			memcpy((uint8_t *)destination + i, &word, size - i);
	}
}

void exchange_write(struct exchange exchange, const struct stamp *stamp, const void *data)
{
	uint64_t version = exchange_version(exchange) + 1;
	_Atomic uint64_t *buffer = buffer_of(exchange, version);

	/* version - 1 belongs to another buffer, so no reader of this one can be expecting it. */
	atomic_store_explicit(buffer, version - 1, memory_order_relaxed);
	copy_in(buffer + STAMP_AT, stamp, sizeof(*stamp));
	copy_in(buffer + DATA_AT, data, exchange.size);
	atomic_store_explicit(buffer, version, memory_order_release);
	atomic_store_explicit(exchange.words, version, memory_order_release);
}

bool exchange_read(struct exchange exchange, struct stamp *stamp, void *data, uint64_t *version)
{
	for (int i = 0; i < READ_ATTEMPTS; i++) {
		uint64_t latest = exchange_version(exchange);
		_Atomic uint64_t *buffer = buffer_of(exchange, latest);

		copy_out(stamp, buffer + STAMP_AT, sizeof(*stamp));
		copy_out(data, buffer + DATA_AT, exchange.size);
		if (atomic_load_explicit(buffer, memory_order_relaxed) == latest) {
			stamp->size = MIN(stamp->size, exchange.size);
			if (version)
				*version = latest;
			return true;
		}
	}
	return false;
}

bool exchange_holds(struct exchange exchange, const void *data)
{
	_Atomic uint64_t *words = buffer_of(exchange, exchange_version(exchange)) + DATA_AT;

	for (size_t i = 0; i < exchange.size; i += WORD)
		if (atomic_load_explicit(words++, memory_order_relaxed) !=
		    word_at((const uint8_t *)data + i, exchange.size - i))
			return false;
	return true;
}
