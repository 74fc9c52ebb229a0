/* What threads and processes share without a lock: the exchange and the ring. */
#include <pthread.h>

#include "check.h"
#include "image/exchange.h"
#include "rt/ring.h"

enum {
	DATA_SIZE = 203,
	READERS = 2,
	VERSIONS = 100000,
	ITEMS = 50000
};

static struct exchange new_exchange(size_t size)
{
	struct writer memory = new_writer(exchange_footprint(size));

	return (struct exchange){ memset(memory.start, 0, memory.capacity), size };
}

static void write_numbered(struct exchange exchange, uint64_t number)
{
	uint8_t data[DATA_SIZE];

	exchange_write(exchange, &(struct stamp){ .updates = number },
		       memset(data, (uint8_t)number, sizeof(data)));
}

static bool is_numbered(const struct stamp *stamp, const uint8_t *data, uint64_t number)
{
	return stamp->updates == number && data[0] == (uint8_t)number &&
	       !memcmp(data, data + 1, DATA_SIZE - 1);
}

static void every_size_reads_as_zero_and_then_as_written(void **state)
{
	static const uint8_t zeros[130];
	struct dice dice = { 6 };

	for (size_t size = 0; size < sizeof(zeros); size++) {
		struct exchange exchange = new_exchange(size);
		uint8_t *copy = new_writer(size).start;
		struct reader data = reader_over(zeros, size);
		struct stamp stamp;
		uint64_t version;

		assert_int_equal(exchange_footprint(size) % 64, 0);
		for (uint64_t round = 0; round < 10; round++) {
			assert_true(exchange_read(exchange, &stamp, copy, &version));
			assert_int_equal(version, round);
			assert_int_equal(stamp.time_ns, round);
			assert_same_bytes(reader_over(copy, size), data);
			assert_true(exchange_holds(exchange, copy));
			if (size) {
				copy[size - 1] ^= 1;
				assert_false(exchange_holds(exchange, copy));
			}
			data = roll_bytes(&dice, size);
			exchange_write(exchange, &(struct stamp){ .time_ns = round + 1 },
				       data.next);
		}
	}
}

struct watcher {
	pthread_t thread;
	struct exchange exchange;
	unsigned mixed, backwards;
};

static void *watch(void *argument)
{
	struct watcher *watcher = argument;
	uint8_t data[DATA_SIZE];
	struct stamp stamp;

	for (uint64_t version, last = 0; last < VERSIONS;) {
		if (!exchange_read(watcher->exchange, &stamp, data, &version))
			continue;
		watcher->mixed += !is_numbered(&stamp, data, version);
		watcher->backwards += version < last;
		last = version;
	}
	return NULL;
}

static void readers_beside_a_busy_writer_get_whole_versions(void **state)
{
	struct exchange exchange = new_exchange(DATA_SIZE);
	struct watcher watchers[READERS];

	FOR_EACH(watcher, watchers) {
		*watcher = (struct watcher){ .exchange = exchange };
		assert_int_equal(pthread_create(&watcher->thread, NULL, watch, watcher), 0);
	}
	for (uint64_t number = 1; number <= VERSIONS; number++)
		write_numbered(exchange, number);
	FOR_EACH(watcher, watchers)
		pthread_join(watcher->thread, NULL);
	FOR_EACH(watcher, watchers) {
		assert_int_equal(watcher->mixed, 0);
		assert_int_equal(watcher->backwards, 0);
	}
}

static void a_writer_that_dies_before_publishing_changes_nothing(void **state)
{
	struct exchange exchange = new_exchange(DATA_SIZE);
	uint8_t data[DATA_SIZE];
	struct stamp stamp;

	for (uint64_t number = 1; number < 10; number++) {
		write_numbered(exchange, number);
		write_numbered(exchange, 99);
		atomic_store(exchange.words, number); /* takes back the writer's last store */
		assert_true(exchange_read(exchange, &stamp, data, NULL));
		assert_true(is_numbered(&stamp, data, number));
	}
}

static void damaged_memory_fails_the_read_until_the_next_write(void **state)
{
	struct exchange exchange = new_exchange(DATA_SIZE);
	size_t footprint = exchange_footprint(DATA_SIZE);
	struct dice dice = { 7 };
	uint8_t data[DATA_SIZE];
	struct stamp stamp;

	for (uint64_t round = 0; round < 100; round++) {
		memcpy((void *)exchange.words, roll_bytes(&dice, footprint).next, footprint);
		assert_false(exchange_read(exchange, &stamp, data, NULL));
		write_numbered(exchange, round);
		assert_true(exchange_read(exchange, &stamp, data, NULL));
		assert_true(is_numbered(&stamp, data, round));
	}
}

static void a_stamp_never_claims_more_than_the_assembly_holds(void **state)
{
	struct exchange exchange = new_exchange(4);
	struct stamp stamp = { .size = UINT32_MAX };
	uint8_t data[4] = { 0 };

	exchange_write(exchange, &stamp, data);
	assert_true(exchange_read(exchange, &stamp, data, NULL));
	assert_int_equal(stamp.size, 4);
}

static void a_ring_shows_only_what_is_committed(void **state)
{
	struct ring ring = { 0 };

	ring_init(&ring, 3, sizeof(int));

	void *first = ring_stage(&ring);

	for (int i = 1; i < 4; i++)
		assert_non_null(ring_stage(&ring));
	assert_null(ring_stage(&ring));
	assert_null(ring_peek(&ring));
	ring_commit(&ring);
	assert_ptr_equal(ring_peek(&ring), first);
	assert_int_equal(ring_room(&ring), 0);
	ring_finish(&ring);
	assert_int_equal(ring_room(&ring), 1);
	ring_release(&ring);
}

static void *fill_ring(void *ring)
{
	for (int number = 0; number < ITEMS; sched_yield()) {
		for (int *item; number < ITEMS && (item = ring_stage(ring)); ring_commit(ring))
			*item = number++;
	}
	return NULL;
}

static void a_ring_keeps_order_between_threads(void **state)
{
	struct ring ring = { 0 };
	unsigned misplaced = 0;
	pthread_t producer;

	ring_init(&ring, 1024, sizeof(int));
	assert_int_equal(pthread_create(&producer, NULL, fill_ring, &ring), 0);
	for (int number = 0; number < ITEMS; sched_yield())
		for (const int *item; (item = ring_peek(&ring)); ring_finish(&ring))
			misplaced += *item != number++;
	pthread_join(producer, NULL);
	ring_release(&ring);
	assert_int_equal(misplaced, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_size_reads_as_zero_and_then_as_written),
		cmocka_unit_test(readers_beside_a_busy_writer_get_whole_versions),
		cmocka_unit_test(a_writer_that_dies_before_publishing_changes_nothing),
		cmocka_unit_test(damaged_memory_fails_the_read_until_the_next_write),
		cmocka_unit_test(a_stamp_never_claims_more_than_the_assembly_holds),
		cmocka_unit_test(a_ring_shows_only_what_is_committed),
		cmocka_unit_test(a_ring_keeps_order_between_threads),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
