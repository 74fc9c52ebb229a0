/* Address conflict detection on a simulated clock. */
#include "check.h"
#include "daemon/addressing/acd.h"

#define OURS 0xc000020aU
#define RIVAL_MAC "020000000099"
#define FROM_RIVAL(operation, sender, target) \
	"0001 0800 06 04" operation RIVAL_MAC sender "000000000000" target
#define REPLY FROM_RIVAL("0002", "C000020A", "00000000")
#define ANNOUNCEMENT FROM_RIVAL("0001", "C000020A", "C000020A")
#define PROBE FROM_RIVAL("0001", "00000000", "C000020A")
#define QUESTION FROM_RIVAL("0001", "C0000214", "C000020A")

struct rig {
	struct acd acd;
	int64_t now;
};

static struct rig started(unsigned seed, bool is_in_use)
{
	struct rig rig = { .acd.seed = seed, .now = START_NS };

	acd_start(&rig.acd, OURS, is_in_use, rig.now);
	return rig;
}

static void expect_next(struct rig *rig, enum acd_action action, int64_t min_ns, int64_t max_ns)
{
	int64_t due = acd_deadline(&rig->acd);

	assert_in_range(due - rig->now, min_ns, max_ns);
	assert_int_equal(acd_step(&rig->acd, due - 1), ACD_NOTHING);
	assert_int_equal(acd_step(&rig->acd, rig->now = due), action);
}

static void expect_claim(struct rig *rig)
{
	expect_next(rig, ACD_PROBE, 0, 200 * MS);
	for (int i = 0; i < 3; i++)
		expect_next(rig, ACD_PROBE, 200 * MS, 200 * MS);
	expect_next(rig, ACD_CLAIM, 200 * MS, 200 * MS);
}

static enum acd_action hear(struct rig *rig, const char *bytes)
{
	struct arp_packet packet;

	assert_true(arp_packet_read(hex("%s", bytes), &packet));
	return acd_receive(&rig->acd, &packet, rig->now);
}

static void a_free_address_is_probed_announced_and_watched(void **state)
{
	for (unsigned seed = 0; seed < 100; seed++) {
		struct rig rig = started(seed, false);

		expect_claim(&rig);
		expect_next(&rig, ACD_ANNOUNCE, 2 * SECONDS, 2 * SECONDS);
		for (int i = 0; i < 3; i++)
			expect_next(&rig, ACD_PROBE, 90 * SECONDS, 150 * SECONDS);
	}
}

static void a_stall_does_not_hurry_the_probes(void **state)
{
	struct rig rig = started(1, false);

	assert_int_equal(acd_step(&rig.acd, rig.now += 10 * SECONDS), ACD_PROBE);
	expect_next(&rig, ACD_PROBE, 200 * MS, 200 * MS);
}

static void a_conflict_while_probing_gives_up_for_a_minute(void **state)
{
	static const char *const conflicts[] = { REPLY, ANNOUNCEMENT, PROBE };

	FOR_EACH(conflict, conflicts) {
		struct rig rig = started(1, false);

		assert_int_equal(hear(&rig, QUESTION), ACD_NOTHING);
		assert_int_equal(hear(&rig, *conflict), ACD_GIVE_UP);
		assert_same_bytes(reader_over(rig.acd.record, CONFLICT_RECORD_SIZE),
				  hex("01" RIVAL_MAC "%s", *conflict));
		assert_int_equal(hear(&rig, *conflict), ACD_NOTHING);
		expect_next(&rig, ACD_NOTHING, 60 * SECONDS, 60 * SECONDS);
		expect_claim(&rig);
	}
}

static void a_probe_for_an_address_in_use_is_no_conflict(void **state)
{
	struct rig rig = started(1, true);

	assert_int_equal(hear(&rig, PROBE), ACD_NOTHING);
	expect_claim(&rig);
	assert_int_equal(hear(&rig, PROBE), ACD_NOTHING);
}

static void it_defends_once_in_two_seconds(void **state)
{
	struct rig rig = started(1, false);

	expect_claim(&rig);
	assert_int_equal(hear(&rig, ANNOUNCEMENT), ACD_DEFEND);
	assert_bytes(reader_over(rig.acd.record, CONFLICT_RECORD_SIZE),
		     "02" RIVAL_MAC ANNOUNCEMENT);
	rig.now += 2 * SECONDS;
	assert_int_equal(hear(&rig, REPLY), ACD_DEFEND);
	rig.now += 2 * SECONDS - 1;
	assert_int_equal(hear(&rig, REPLY), ACD_GIVE_UP);
}

static void ten_failures_slow_it_to_one_attempt_a_minute(void **state)
{
	struct rig rig = started(1, false);

	for (int i = 0; i < 10; i++) {
		expect_next(&rig, ACD_PROBE, 0, 200 * MS);
		assert_int_equal(hear(&rig, REPLY), ACD_GIVE_UP);
		acd_start(&rig.acd, OURS, false, rig.now);
	}
	expect_next(&rig, ACD_PROBE, 60 * SECONDS, 60 * SECONDS);
}

static void once_stopped_it_does_nothing(void **state)
{
	struct rig rig = started(1, false);

	acd_stop(&rig.acd);
	assert_int_equal(hear(&rig, REPLY), ACD_NOTHING);
	assert_int_equal(acd_deadline(&rig.acd), TIME_NEVER);
}

static void only_whole_packets_about_ipv4_are_read(void **state)
{
	struct writer w = new_writer(ARP_PACKET_SIZE);
	struct arp_packet packet;

	arp_request_write(&w, hex(RIVAL_MAC).next, 0, OURS);
	assert_written(&w, PROBE);
	for (size_t size = 0; size < ARP_PACKET_SIZE; size++)
		assert_false(arp_packet_read(first_bytes(hex(PROBE), size), &packet));
	for (size_t i = 0; i < 8; i++) {
		w.start[i] ^= 0x40;
		assert_false(arp_packet_read(reader_of_written(&w), &packet));
		w.start[i] ^= 0x40;
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_free_address_is_probed_announced_and_watched),
		cmocka_unit_test(a_stall_does_not_hurry_the_probes),
		cmocka_unit_test(a_conflict_while_probing_gives_up_for_a_minute),
		cmocka_unit_test(a_probe_for_an_address_in_use_is_no_conflict),
		cmocka_unit_test(it_defends_once_in_two_seconds),
		cmocka_unit_test(ten_failures_slow_it_to_one_attempt_a_minute),
		cmocka_unit_test(once_stopped_it_does_nothing),
		cmocka_unit_test(only_whole_packets_about_ipv4_are_read),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
