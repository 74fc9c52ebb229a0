/* The XDP program, run by the kernel on frames of ours and attached to nothing. Needs root. */
#include <bpf/bpf.h>
#include <linux/if_ether.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/memory.h"
#include "check.h"
#include "rt/xdp_program.h"

#define OUR_ADDRESS 0xc000020aU
#define PEER 0xc0000214U
#define KNOWN_ID 0x12345678U

#define MACS "020000000001 020000000002"
#define TAG "8100 A000"
#define IP(first_byte, fragment, protocol, source, destination) \
	"0800" first_byte "00 0038 0000" fragment "40" protocol "0000" source destination
#define PLAIN_IP IP("45", "0000", "11", "C0000214", "C000020A")
#define UDP "08AE 08AE 0024 0000"
#define KNOWN "0200 0280 0800 78563412"
#define UNKNOWN "0200 0280 0800 78563413"

#define STEERING_TEST(test) cmocka_unit_test_setup_teardown(test, load, unload)

static int load(void **state)
{
	struct xdp_steering *steering = *state = allocate(1, sizeof(*steering));
	struct error error;

	assert_that(xdp_steering_load(steering, &error), "%s", error.text);
	steering->state->address = htonl(OUR_ADDRESS);
	steering->state->filters = true;
	steering->connections[KNOWN_ID % STEER_CONNECTIONS] = steer_connection(KNOWN_ID, PEER);
	return 0;
}

static int unload(void **state)
{
	xdp_steering_close(*state);
	free(*state);
	return 0;
}

/* There is no socket, so what would be steered passes. Either way it must be unchanged. */
static bool drops(const struct xdp_steering *steering, struct reader frame)
{
	uint8_t after[ETH_FRAME_LEN];
	uint64_t counted = steering->state->dropped;
	LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = frame.next, .data_size_in = frame.left,
		    .data_out = after, .data_size_out = sizeof(after));

	assert_int_equal(bpf_prog_test_run_opts(steering->program, &run), 0);
	assert_true(run.retval == XDP_DROP || run.retval == XDP_PASS);
	assert_int_equal(steering->state->dropped - counted, run.retval == XDP_DROP);
	assert_same_bytes(reader_over(after, run.data_size_out), frame);
	return run.retval == XDP_DROP;
}

static void only_junk_for_our_port_is_dropped(void **state)
{
	static const struct {
		const char *frame;
		bool dropped;
	} cases[] = {
		{ PLAIN_IP UDP KNOWN, false },
		{ PLAIN_IP UDP UNKNOWN, true },
		{ PLAIN_IP UDP "0200 0280 0800 79563412", true },
		{ IP("45", "0000", "11", "C0000215", "C000020A") UDP KNOWN, true },
		{ IP("45", "0000", "11", "00000000", "C000020A") UDP "0200 0280 0800 00000000",
		  true },
		{ IP("45", "4000", "11", "C0000214", "C000020A") UDP UNKNOWN, true },
		{ TAG PLAIN_IP UDP KNOWN, false },
		{ TAG PLAIN_IP UDP UNKNOWN, true },
		{ "88A8 0001" TAG PLAIN_IP UDP KNOWN, false },
		{ "88A8 0001" TAG PLAIN_IP UDP UNKNOWN, true },
		{ IP("45", "2000", "11", "C0000214", "C000020A") UDP KNOWN, false },
		{ IP("45", "2000", "11", "C0000214", "C000020A") UDP UNKNOWN, true },
		{ IP("45", "2000", "11", "C0000215", "C000020A") UDP KNOWN, true },
		{ IP("45", "2000", "11", "C0000214", "C000020A") UDP, true },

		/* For the kernel: three tags, later fragments, and what is not ours. */
		{ TAG TAG TAG PLAIN_IP UDP UNKNOWN, false },
		{ IP("45", "0001", "11", "C0000214", "C000020A") UDP UNKNOWN, false },
		{ IP("45", "2001", "11", "C0000214", "C000020A") UDP UNKNOWN, false },
		{ IP("44", "0000", "11", "C0000214", "C000020A") UDP UNKNOWN, false },
		{ IP("46", "0000", "11", "C0000214", "C000020A") UDP UNKNOWN, false },
		{ IP("65", "0000", "11", "C0000214", "C000020A") UDP UNKNOWN, false },
		{ IP("45", "0000", "06", "C0000214", "C000020A") UDP UNKNOWN, false },
		{ IP("45", "0000", "11", "C0000214", "C000020B") UDP UNKNOWN, false },
		{ PLAIN_IP "08AE AF12 0024 0000" UNKNOWN, false },
		{ "0806" PLAIN_IP UDP UNKNOWN, false },
	};

	FOR_EACH(row, cases)
		assert_that(drops(*state, hex(MACS "%s", row->frame)) == row->dropped, "%s is %s",
			    row->frame, row->dropped ? "passed" : "dropped");
}

static void ip_options_of_any_length_hide_nothing(void **state)
{
	for (int words = 6; words <= 15; words++) {
		const char *ids[] = { KNOWN, UNKNOWN };

		for (int is_junk = 0; is_junk <= 1; is_junk++) {
			struct reader frame = hex(MACS IP("4%X", "0000", "11", "C0000214",
							  "C000020A") "%0*d" UDP "%s",
						  words, 8 * (words - 5), 0, ids[is_junk]);

			assert_int_equal(drops(*state, frame), is_junk);
		}
	}
}

static void a_short_frame_is_ours_only_once_it_shows_the_port(void **state)
{
	static const char *const tags[] = { "", TAG, TAG TAG };

	FOR_EACH(tag, tags) {
		struct reader whole = hex(MACS "%s" PLAIN_IP UDP KNOWN, *tag);

		for (size_t size = ETH_HLEN; size < whole.left; size++)
			assert_int_equal(drops(*state, first_bytes(whole, size)),
					 size >= whole.left - hex(KNOWN).left);
	}
}

static void nothing_is_dropped_without_an_address_or_the_filter(void **state)
{
	struct xdp_steering *steering = *state;

	steering->state->filters = false;
	assert_false(drops(steering, hex(MACS PLAIN_IP UDP UNKNOWN)));
	steering->state->filters = true;
	steering->state->address = 0;
	assert_false(drops(steering,
			   hex(MACS IP("45", "0000", "11", "C0000214", "00000000") UDP UNKNOWN)));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		STEERING_TEST(only_junk_for_our_port_is_dropped),
		STEERING_TEST(ip_options_of_any_length_hide_nothing),
		STEERING_TEST(a_short_frame_is_ours_only_once_it_shows_the_port),
		STEERING_TEST(nothing_is_dropped_without_an_address_or_the_filter),
	};

	if (geteuid() != 0) {
		print_message(
			"skipped: loading an XDP program needs root; run: sudo scripts/test\n");
		return 0;
	}
	return cmocka_run_group_tests(tests, NULL, NULL);
}
