/* Every way in which a Forward_Open is refused, and what is said about it. */
#include "rt/engine.h"
#include "scanner.h"

/* The fields of a request from the multiplier on. Flags 48: unicast, fixed and scheduled. */
#define X4 "00000000"
#define MS_10 "10270000"
#define OUT MS_10 "0A48"
#define IN MS_10 "0648"
#define BEAT MS_10 "0248"
#define NONE MS_10 "0000"
#define MESSAGES MS_10 "F843"
#define CYCLIC X4 OUT IN "01"
#define TRIAD "0100 FEFF 0D0C0B0A"

/* The attributes of the Connection Manager. */
enum count {
	OPEN_REQUESTS = 1,
	FORMAT,
	RESOURCE,
	OTHER,
	CLOSE_REQUESTS,
	CLOSE_FORMAT,
	CLOSE_OTHER
};

static const struct {
	const char *fields, *path;
	const char *status; /* general status, number of words, words */
	enum count counted_as;
	const char *words;
} refusals[] = {
	{ X4 MS_10 "0A28" IN "01", OWNER_PATH, "01 01 2301", OTHER, "point-to-point" },
	{ X4 MS_10 "0A68" IN "01", OWNER_PATH, "01 01 2301", OTHER, "point-to-point" },
	{ X4 OUT MS_10 "0668 01", OWNER_PATH, "01 01 2401", OTHER, "or multicast" },
	{ X4 MS_10 "0AC8" IN "01", OWNER_PATH, "01 01 2501", OTHER, "redundant owner" },
	{ "08000000" OUT IN "01", OWNER_PATH, "01 01 3301", OTHER, "code 8" },
	{ X4 OUT IN "04", OWNER_PATH, "01 01 0301", OTHER, "class 4" },
	{ X4 OUT IN "31", OWNER_PATH, "01 01 0301", OTHER, "trigger 3" },
	{ X4 OUT IN "02", OWNER_PATH, "01 01 1C01", OTHER, "Class 2" },

	{ CYCLIC, "", "01 01 1503", FORMAT, "malformed" },
	{ CYCLIC, "9103 61626300", "01 01 1503", FORMAT, "symbols" },
	{ CYCLIC, "3403 0000 0000 0000 0000" OWNER_PATH, "01 01 1503", FORMAT, "malformed" },
	{ X4 OUT NONE "01", OWNER_PATH, "01 01 1503", FORMAT, "null direction" },
	{ CYCLIC, "0103" OWNER_PATH, "01 01 1103", OTHER, "port or slot" },
	{ CYCLIC, "3404 0100 0000 0000 0000" OWNER_PATH, "01 01 1401", OTHER,
	  "vendor ID 1 and ours is 65534" },

	{ CYCLIC, "2004 2401 2C96 2C64", "01 01 2901", OTHER, "instance 1, and we have 151;" },
	{ CYCLIC, "2004 2496 2C96 2C64", "01 01 2901", OTHER, "configuration instance 150" },
	{ CYCLIC, "2004 2497 2C01 2C64", "01 01 2A01", OTHER, "we have 150, 152, 153, 160, 170;" },
	{ CYCLIC, "2004 2497 2C64 2C96", "01 01 2A01", OTHER, "output (O->T) instance 100" },
	{ CYCLIC, "2004 2497 2E0096000100 2C64", "01 01 2A01", OTHER, "instance 65686" },
	{ CYCLIC, "2005 2497 2C96 2C64", "01 01 2A01", OTHER, "class 0x5" },
	{ CYCLIC, "2004 2497 2C96 2C01", "01 01 2B01", OTHER, "we have 100, 101, 110;" },
	{ CYCLIC, "2004 2497 2C96 2C65", "01 01 2F01", OTHER,
	  "output 150 together with input 101" },
	{ CYCLIC, "2004 2497 2CA0 2C64 8001 0000", "01 01 2F01", OTHER, "connection 'second'" },
	{ X4 BEAT NONE "01", "2004 2C98", "01 01 2401", OTHER, "needs both directions" },
	{ X4 NONE IN "01", "2004 2C6E", "01 01 2301", OTHER, "needs both directions" },

	{ CYCLIC, OWNER_PATH "8002 00000000", "01 02 2601 0100", OTHER,
	  "4 bytes of configuration" },
	{ X4 MS_10 "0B48" IN "01", OWNER_PATH, "01 02 2701 0A00", OTHER,
	  "11 bytes and we expect 10 (4 data + 2 sequence count + 4 run/idle header)" },
	{ X4 MS_10 "0648" IN "01", OWNER_PATH, "01 02 2701 0A00", OTHER, "agree on the run/idle" },
	{ X4 MS_10 "0B4A" IN "01", OWNER_PATH, "01 02 2701 0A00", OTHER, "to 4 data bytes" },
	{ X4 MS_10 "014A" IN "01", OWNER_PATH, "01 02 2701 0A00", OTHER, "to 4 data bytes" },
	{ X4 OUT MS_10 "0A48 01", OWNER_PATH, "01 02 2801 0600", OTHER, "agree on the run/idle" },
	{ X4 OUT IN "00", OWNER_PATH, "01 02 2701 0800", OTHER, "(4 data + 4 run/idle header)" },
	{ CYCLIC, MONITOR_PATH, "01 02 2701 0200", OTHER, "is a heartbeat" },
	{ CYCLIC, "2004 2CAA 2C6E", "01 02 2701 AE05", OTHER, "with Large_Forward_Open" },

	{ X4 OUT "63000000 0648 01", OWNER_PATH, "01 06 1101 00 02 10270000 64000000", OTHER,
	  "RPI of 99 us and we accept 100 us to 60 s" },
	{ X4 "00000000 0A48 FFFFFFFF 0648 01", OWNER_PATH, "01 06 1101 02 03 64000000 00879303",
	  OTHER, "change the RPI" },
	{ X4 OUT IN "11", "430B" OWNER_PATH, "01 01 1B01", OTHER,
	  "11 ms is longer than its RPI of 10 ms" },
	{ X4 BEAT IN "01", LISTENER_PATH, "01 01 1901", OTHER, "start the owner first" },

	{ X4 NONE NONE "01", OWNER_PATH, "01 01 3201", OTHER, "both directions are null" },
	{ X4 NONE NONE "01", "3404 0000 0100 0000 0000 2001 2401", "01 01 1501", OTHER,
	  "device type 1" },
	{ X4 NONE NONE "01", "2004 2496 8002 00000000", "01 01 2901", OTHER, "we have 151" },

	{ X4 MESSAGES MESSAGES "23", "2002 2401", "01 01 1E01", OTHER, "Class 3 client" },
	{ X4 MESSAGES MESSAGES "A3", "2001 2401", "01 01 2F01", OTHER, "Message Router" },
	{ X4 NONE MESSAGES "A3", "2002 2401", "01 01 2301", OTHER, "point-to-point" },
	{ X4 MESSAGES MS_10 "F823 A3", "2002 2401", "01 01 2401", OTHER, "point-to-point" },
	{ X4 MESSAGES MS_10 "0542 A3", "2002 2401", "01 02 2801 0600", OTHER, "no reply fits" },
	{ X4 "00000000 F843" MESSAGES "A3", "2002 2401", "01 01 1101", OTHER, "RPI of 0" },
};

static struct reader open_request(const char *fields, const char *path, const char *surplus)
{
	return hex("5402 2006 2401 0A05 00000000 00000000" TRIAD "%s %02zx %s %s", fields,
		   hex("%s", path).left / 2, path, surplus);
}

static uint64_t count_of(struct device_rig *rig, enum count count)
{
	return rig_get(rig, CIP_CLASS_CONNECTION_MANAGER, 1, count);
}

static void each_refusal_has_its_status_its_counter_and_its_words(void **state)
{
	struct device_rig *rig = *state;
	unsigned counts[OTHER + 1] = { 0 };

	FOR_EACH(row, refusals) {
		struct answer answer =
			rig_ask(rig, rig->plc, open_request(row->fields, row->path, ""));
		const char *got = hex_text(answer.items.data);

		assert_that(!strcmp(got, hex_text(hex("D400 %s" TRIAD "0000", row->status))),
			    "%s %s got %s, not %s", row->fields, row->path, got, row->status);
		assert_false(answer.items.sockaddrs.output.present);
		assert_contains(rig_last_incident(rig), row->words);
		counts[OPEN_REQUESTS]++;
		counts[row->counted_as]++;
		for (enum count count = OPEN_REQUESTS; count <= OTHER; count++)
			assert_int_equal(count_of(rig, count), counts[count]);
	}
	assert_int_equal(connections_open(&rig->device->connections), 0);
	assert_false(rt_has_orders(rig->rt));
}

static void a_request_of_the_wrong_length_is_a_format_fault(void **state)
{
	struct device_rig *rig = *state;
	struct reader whole = open_request(CYCLIC, OWNER_PATH, "00");

	assert_bytes(rig_ask(rig, rig->plc, whole).items.data, "D4 00 15 00" TRIAD "0000");
	assert_bytes(rig_ask(rig, rig->plc, first_bytes(whole, whole.left - 2)).items.data,
		     "D4 00 13 00" TRIAD "0000");
	assert_int_equal(count_of(rig, FORMAT), 2);
	assert_answer(rig, "4E02 2006 2401 0A05" TRIAD "0100", "CE 00 13 00" TRIAD "0000");
	assert_answer(rig, "4E02 2006 2401 0A05" TRIAD "0000", "CE 00 01 01 0701" TRIAD "0000");
	assert_int_equal(count_of(rig, CLOSE_REQUESTS), 2);
	assert_int_equal(count_of(rig, CLOSE_FORMAT), 1);
	assert_int_equal(count_of(rig, CLOSE_OTHER), 1);
}

static void keys_match_exactly_or_compatibly(void **state)
{
	static const struct {
		const char *key;
		enum cm_status status;
	} keys[] = {
		{ "04 0000 0000 0000 0000", CM_OK },
		{ "04 FEFF 2B00 0700 0203", CM_OK },
		{ "04 FEFF 0000 0700 0200", CM_OK },
		{ "04 0000 2B00 0000 0009", CM_OK },
		{ "04 FEFF 2B00 0700 8201", CM_OK },
		{ "04 FEFF 2B00 0700 8203", CM_OK },
		{ "05 FEFF 2B00 0700 0203 44332211", CM_OK },
		{ "04 FDFF 2C00 0700 0909", CM_KEY_VENDOR_OR_PRODUCT },
		{ "04 FEFF 2C00 0800 0909", CM_KEY_VENDOR_OR_PRODUCT },
		{ "04 0000 2B00 0700 8201", CM_KEY_VENDOR_OR_PRODUCT },
		{ "04 FEFF 2C00 0700 0909", CM_KEY_DEVICE_TYPE },
		{ "04 FEFF 0000 0700 8201", CM_KEY_DEVICE_TYPE },
		{ "04 FEFF 2B00 0700 0202", CM_KEY_REVISION },
		{ "04 FEFF 2B00 0700 0103", CM_KEY_REVISION },
		{ "04 FEFF 2B00 0700 8204", CM_KEY_REVISION },
		{ "04 FEFF 2B00 0700 8200", CM_KEY_REVISION },
		{ "04 FEFF 2B00 0700 8101", CM_KEY_REVISION },
		{ "04 FEFF 2B00 0700 8001", CM_KEY_REVISION },
		{ "05 FEFF 2B00 0700 0203 45332211", CM_KEY_SERIAL_NUMBER },
	};
	struct device_rig *rig = *state;

	FOR_EACH(row, keys) {
		struct forward_open opens[] = { io_request(POINT_INPUT_ONLY, TYPE_UNICAST),
						explicit_request() };

		FOR_EACH(open, opens) {
			open->path = hex("34 %s %s", row->key, hex_text(open->path));

			uint16_t status = scanner_try(rig, rig->plc, *open).result.extended[0];

			assert_that(status == row->status, "key %s gave %#x", row->key, status);
		}
	}
}

static void a_triad_or_an_output_in_use_is_refused_and_left_running(void **state)
{
	struct device_rig *rig = *state;
	struct opened owner =
		scanner_open(rig, rig_register(rig, HMI), io_request(POINT_OWNER, TYPE_UNICAST));
	struct forward_open twin = explicit_request();

	twin.triad = owner.asked.triad;
	assert_refused(rig, twin, CM_DUPLICATE_OPEN);
	assert_refused(rig, io_request(POINT_OWNER, TYPE_MULTICAST), CM_OWNERSHIP_CONFLICT);
	assert_contains(rig_last_incident(rig), "192.168.1.21 already owns output assembly 150");
	assert_true(is_open(rig, &owner));
	assert_false(rt_has_orders(rig->rt));
	twin.triad.vendor_id++;
	scanner_open(rig, rig->plc, twin);
}

static void each_limit_refuses_by_name_and_a_close_makes_room(void **state)
{
	static const struct {
		char *setting;
		enum cm_status status;
		const char *words;
	} limits[] = {
		{ "limits.io_connections=2", CM_OUT_OF_CONNECTIONS, "limits.io_connections" },
		{ "limits.connections=2", CM_OUT_OF_CONNECTIONS, "limits.connections" },
		{ "limits.input_only_connections=2", CM_POINT_OUT_OF_CONNECTIONS,
		  "limits.input_only" },
		{ "connection monitor.max_connections=2", CM_POINT_OUT_OF_CONNECTIONS,
		  "max_connections" },
		{ "limits.packet_rate=400", CM_OUT_OF_BANDWIDTH, "200 packets a second" },
	};
	struct device_rig *rig = *state;

	FOR_EACH(limit, limits) {
		rig_restart(rig, limit->setting);

		struct opened first =
			scanner_open(rig, rig->plc, io_request(POINT_INPUT_ONLY, TYPE_UNICAST));

		scanner_open(rig, rig->plc, io_request(POINT_INPUT_ONLY, TYPE_UNICAST));
		assert_refused(rig, io_request(POINT_INPUT_ONLY, TYPE_UNICAST), limit->status);
		assert_contains(rig_last_incident(rig), limit->words);
		assert_int_equal(count_of(rig, RESOURCE), 1);
		scanner_close(rig, &first);
		scanner_open(rig, rig->plc, io_request(POINT_INPUT_ONLY, TYPE_UNICAST));
	}
}

static void a_limit_of_zero_allows_none(void **state)
{
	struct device_rig *rig = *state;

	rig_restart(rig, "limits.io_connections=0", "limits.explicit_connections=0");
	assert_refused(rig, io_request(POINT_OWNER, TYPE_MULTICAST), CM_OUT_OF_CONNECTIONS);
	assert_refused(rig, explicit_request(), CM_OUT_OF_CONNECTIONS);
}

static void what_the_thread_has_measured_limits_the_rate(void **state)
{
	struct device_rig *rig = *state;
	struct forward_open monitor = io_request(POINT_INPUT_ONLY, TYPE_UNICAST);

	/* Each sends and takes 100 packets a second: at this cost, 40 % of the CPU. */
	counter_set(&rig->rt->frame_cost_ns, 3200 * US);
	scanner_open(rig, rig->plc, io_request(POINT_INPUT_ONLY, TYPE_UNICAST));
	scanner_open(rig, rig->plc, io_request(POINT_INPUT_ONLY, TYPE_UNICAST));
	assert_refused(rig, monitor, CM_OUT_OF_BANDWIDTH);

	counter_set(&rig->rt->frame_cost_ns, 0);
	counter_set(&rig->rt->load_percent, 85);
	counter_set(&rig->rt->packet_rate, 400);
	assert_refused(rig, monitor, CM_OUT_OF_BANDWIDTH);

	/* That load came from connections that have since closed. */
	counter_set(&rig->rt->packet_rate, 4000);
	scanner_open(rig, rig->plc, monitor);
}

static void a_stuck_real_time_thread_gets_no_more_orders_than_it_has_room_for(void **state)
{
	struct device_rig *rig = *state;
	struct opened opened = { 0 };

	for (int i = 0; i < 1000 && opened.result.status == CIP_OK; i++) {
		opened = scanner_try(rig, rig->plc, io_request(POINT_OWNER, TYPE_UNICAST));
		if (opened.result.status == CIP_OK)
			rig_ask(rig, rig->plc, forward_close_message(opened.asked.triad));
	}
	assert_int_equal(opened.result.extended[0], CM_OUT_OF_BANDWIDTH);
	rig_run_for(rig, 0);
	scanner_open(rig, rig->plc, io_request(POINT_OWNER, TYPE_UNICAST));
}

static void a_scanner_that_retries_is_logged_once_a_minute(void **state)
{
	struct device_rig *rig = *state;

	for (int second = 0; second <= 60; second++, rig->now += SECONDS)
		assert_refused(rig, io_request(POINT_LISTEN_ONLY, TYPE_UNICAST),
			       CM_NOTHING_TO_LISTEN_TO);

	struct captured_log log = captured_log_take();

	assert_int_equal(log.lines, 2);
	assert_contains(log.last.text, "refused 192.168.1.20 a connection: it is listen only");
	assert_contains(log.last.text, "(status 0x01/0x0119, 61 times)");
	assert_int_equal(rig->device->incidents.count, 1);
}

static void of_many_different_refusals_the_latest_are_kept(void **state)
{
	struct device_rig *rig = *state;
	struct forward_open open = io_request(POINT_OWNER, TYPE_UNICAST);

	for (open.input.size = 100; open.input.size < 200; open.input.size++)
		assert_refused(rig, open, CM_BAD_INPUT_SIZE);
	assert_int_equal(rig->device->incidents.count, MAX_INCIDENTS);
	assert_contains(rig_last_incident(rig), "199 bytes");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		DEVICE_TEST(each_refusal_has_its_status_its_counter_and_its_words),
		DEVICE_TEST(a_request_of_the_wrong_length_is_a_format_fault),
		DEVICE_TEST(keys_match_exactly_or_compatibly),
		DEVICE_TEST(a_triad_or_an_output_in_use_is_refused_and_left_running),
		DEVICE_TEST(each_limit_refuses_by_name_and_a_close_makes_room),
		DEVICE_TEST(a_limit_of_zero_allows_none),
		DEVICE_TEST(what_the_thread_has_measured_limits_the_rate),
		DEVICE_TEST(a_stuck_real_time_thread_gets_no_more_orders_than_it_has_room_for),
		DEVICE_TEST(a_scanner_that_retries_is_logged_once_a_minute),
		DEVICE_TEST(of_many_different_refusals_the_latest_are_kept),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
