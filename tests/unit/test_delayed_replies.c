/* The replies to a broadcast, on a simulated clock. */
#include "check.h"
#include "daemon/delayed_replies.h"

#define LIMIT_NS (500 * MS)

static void ask(struct delayed_replies *replies, uint32_t host, uint16_t port)
{
	delayed_replies_add(replies, (struct datagram_reply){ .to = { host, port } }, LIMIT_NS,
			    START_NS);
}

/* The delays cannot be seeded. That 1000 of them miss a tenth of the range is a 2e-45 chance. */
static void delays_fill_their_limit_and_never_pass_it(void **state)
{
	static const int64_t limits_ns[] = { 500 * MS, 777 * MS, 2 * SECONDS };

	FOR_EACH(limit_ns, limits_ns) {
		struct delayed_replies replies = { 0 };
		struct datagram_reply reply = { 0 };
		unsigned tenths_hit = 0;

		for (int64_t now = START_NS; now < START_NS + 1000 * *limit_ns; now += *limit_ns) {
			delayed_replies_add(&replies, reply, *limit_ns, now);

			int64_t due = delayed_replies_deadline(&replies);

			assert_in_range(due - now, 0, *limit_ns - 1);
			assert_false(delayed_replies_take(&replies, due - 1, &reply));
			assert_true(delayed_replies_take(&replies, due, &reply));
			tenths_hit |= 1U << ((due - now) * 10 / *limit_ns);
		}
		assert_int_equal(tenths_hit, 0x3ff);
	}
}

static void after_a_stall_each_leaves_once_and_the_earliest_first(void **state)
{
	struct delayed_replies replies = { 0 };
	struct datagram_reply reply;
	uint64_t ports_seen = 0;
	int64_t last_due = START_NS;

	for (int port = 0; port < MAX_DELAYED_REPLIES; port++)
		ask(&replies, 1, port);
	for (int i = 0; i < MAX_DELAYED_REPLIES; i++) {
		int64_t due = delayed_replies_deadline(&replies);

		assert_true(delayed_replies_take(&replies, START_NS + LIMIT_NS, &reply));
		assert_true(reply.due_ns == due && due >= last_due);
		last_due = due;
		ports_seen |= UINT64_C(1) << reply.to.port;
	}
	assert_int_equal(ports_seen, (UINT64_C(1) << MAX_DELAYED_REPLIES) - 1);
	assert_int_equal(delayed_replies_deadline(&replies), TIME_NEVER);
	assert_false(delayed_replies_take(&replies, TIME_NEVER, &reply));
}

static void whoever_asks_most_loses_replies(void **state)
{
	static const struct rival {
		uint32_t host;
		int ports;
	} rivals[] = { { .host = 1, .ports = 1 }, { .host = 2, .ports = 50 } };

	FOR_EACH(rival, rivals) {
		struct delayed_replies replies = { 0 };
		struct datagram_reply reply;
		unsigned all = 0, ours = 0;

		for (int turn = 0; turn < 10; turn++) {
			for (int i = 0; i < 50; i++)
				ask(&replies, rival->host, 1 + i % rival->ports);
			ask(&replies, 1, 0);
		}
		for (; delayed_replies_take(&replies, START_NS + LIMIT_NS, &reply); all++)
			ours += reply.to.port == 0;
		assert_int_equal(all, MAX_DELAYED_REPLIES);
		assert_int_equal(ours, 10);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(delays_fill_their_limit_and_never_pass_it),
		cmocka_unit_test(after_a_stall_each_leaves_once_and_the_earliest_first),
		cmocka_unit_test(whoever_asks_most_loses_replies),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
