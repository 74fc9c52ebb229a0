/* Path segments, Message Router messages and connection paths. */
#include "check.h"
#include "wire/connection_path.h"

#define KEY "3404 FEFF 2B00 0700 8201"
#define SERIAL_KEY "3405 FEFF 2B00 0700 0203 44332211"

static const struct {
	const char *text;
	enum segment_kind kind;
	uint32_t value;
	const char *bytes;
} segments[] = {
	{ "20 04", SEGMENT_CLASS, 4, "" },
	{ "2100 0003", SEGMENT_CLASS, 0x300, "" },
	{ "2500 0100", SEGMENT_INSTANCE, 1, "" },
	{ "2600 00000100", SEGMENT_INSTANCE, 0x10000, "" },
	{ "28 02", SEGMENT_MEMBER, 2, "" },
	{ "2D00 3412", SEGMENT_POINT, 0x1234, "" },
	{ "30 07", SEGMENT_ATTRIBUTE, 7, "" },
	{ KEY, SEGMENT_KEY, 0, "" },
	{ SERIAL_KEY, SEGMENT_KEY, 0, "" },
	{ "01 00", SEGMENT_PORT, 1, "00" },
	{ "0F 1200 01", SEGMENT_PORT, 18, "01" },
	{ "12 08 31302E302E302E35", SEGMENT_PORT, 2, "31302E302E302E35" },
	{ "1F 03 1200 616263 00", SEGMENT_PORT, 18, "616263" },
	{ "43 0A", SEGMENT_INHIBIT, 10000, "" },
	{ "5101 C409", SEGMENT_INHIBIT, 2500, "" },
	{ "5102 C4090000", SEGMENT_INHIBIT, 2500, "" },
	{ "8002 01020304", SEGMENT_DATA, 0, "01020304" },
	{ "9103 616263 00", SEGMENT_SYMBOL, 0, "616263" },
};

static void every_kind_of_segment_is_read(void **state)
{
	struct segment segment;

	FOR_EACH(row, segments) {
		struct reader r = hex("%s", row->text);

		assert_that(segment_read(&r, &segment) && !r.left, "cannot read %s", row->text);
		assert_int_equal(segment.kind, row->kind);
		assert_int_equal(segment.value, row->value);
		assert_bytes(segment.bytes, row->bytes);
	}
}

static void a_segment_cut_anywhere_is_refused(void **state)
{
	struct segment segment;

	FOR_EACH(row, segments) {
		struct reader whole = hex("%s", row->text);

		for (size_t size = 0; size < whole.left; size++) {
			struct reader r = first_bytes(whole, size);

			assert_false(segment_read(&r, &segment));
		}
	}
}

static void reserved_segments_are_refused(void **state)
{
	static const char *const starts[] = { "23",   "3403", "35", "38", "41",
					      "5103", "61",   "A0", "E0" };
	struct segment segment;

	FOR_EACH(start, starts) {
		struct reader r = hex("%s 0000000000000000000000000000", *start);

		assert_that(!segment_read(&r, &segment), "accepted %s", *start);
	}
}

static void a_key_has_its_layout(void **state)
{
	struct reader r = hex(KEY SERIAL_KEY);
	struct writer w = new_writer(r.left);
	struct segment segment;

	assert_true(segment_read(&r, &segment));
	assert_int_equal(segment.key.vendor_id, 0xfffe);
	assert_int_equal(segment.key.device_type, 0x2b);
	assert_int_equal(segment.key.product_code, 7);
	assert_int_equal(segment.key.revision.major, 2);
	assert_int_equal(segment.key.revision.minor, 1);
	assert_true(segment.key.compatible);
	segment_write_key(&w, &segment.key);
	assert_true(segment_read(&r, &segment));
	assert_false(segment.key.compatible);
	assert_int_equal(segment.key.serial_number, 0x11223344);
	segment_write_key(&w, &segment.key);
	assert_written(&w, KEY SERIAL_KEY);
}

static void writers_choose_the_shortest_form(void **state)
{
	struct writer w = new_writer(1024);

	segment_write_logical(&w, SEGMENT_INSTANCE, 255);
	segment_write_logical(&w, SEGMENT_INSTANCE, 256);
	segment_write_logical(&w, SEGMENT_INSTANCE, 65536);
	segment_write_inhibit(&w, 255000);
	segment_write_inhibit(&w, 256000);
	segment_write_inhibit(&w, 2500);
	segment_write_data(&w, "abc", 3);
	assert_written(&w,
		       "24FF 25000001 260000000100 43FF 510200E80300 5102C4090000 8002 61626300");
	segment_write_data(&w, (uint8_t[511]){ 0 }, 511);
	assert_true(w.failed);
}

static void request_paths_get_their_status(void **state)
{
	static const struct {
		const char *request;
		enum cip_status status;
	} cases[] = {
		{ "0E01 2001", CIP_OK },
		{ "0E02 2001 3001", CIP_OK },
		{ "0E03 2004 2C64 3003", CIP_OK },
		{ "1804 2001 2401 3001 2801", CIP_OK },
		{ "1803 2001 2401 2801", CIP_OK },
		{ "0E07" KEY "2001 2401", CIP_OK },
		{ "0E", CIP_BAD_PATH_SIZE },
		{ "0E03 2001 2401", CIP_BAD_PATH_SIZE },
		{ "0E00", CIP_PATH_SEGMENT_ERROR },
		{ "0E01 2401", CIP_PATH_SEGMENT_ERROR },
		{ "0E02 2001 2C01", CIP_PATH_SEGMENT_ERROR },
		{ "0E02 2001 2500 0100", CIP_PATH_SEGMENT_ERROR },
		{ "0E03 2001 2401 2401", CIP_PATH_SEGMENT_ERROR },
		{ "0E04 2001 2401 2801 3001", CIP_PATH_SEGMENT_ERROR },
		{ "0E06 2001" KEY, CIP_PATH_SEGMENT_ERROR },
		{ "4C03 9103 61626300", CIP_PATH_SEGMENT_ERROR },
	};
	struct cip_request request;

	FOR_EACH(row, cases) {
		struct reader r = hex("%s", row->request);
		enum cip_status status = cip_request_read(r, &request);

		assert_that(status == row->status, "%s gave %#x", row->request, status);
		assert_int_equal(request.service, r.next[0]);
	}
}

static uint32_t roll_any_width(struct dice *dice)
{
	uint32_t value = roll(dice);

	return value >> roll_below(dice, 32);
}

static void any_request_reads_back(void **state)
{
	struct dice dice = { 2 };

	for (int i = 0; i < 2000; i++) {
		struct cip_path path = { .has_key = i & 1,
					 .has_attribute = i & 2,
					 .has_member = i & 4 };
		struct reader data = roll_bytes(&dice, i % 9);
		struct writer w = new_writer(64);
		struct cip_request request;

		path.class_id = roll_any_width(&dice);
		path.instance = roll_any_width(&dice);
		path.attribute = path.has_attribute ? roll_any_width(&dice) : 0;
		path.member = path.has_member ? roll_any_width(&dice) : 0;
		cip_request_begin(&w, i % 128, &path);
		write_bytes(&w, data.next, data.left);

		assert_int_equal(cip_request_read(reader_of_written(&w), &request), CIP_OK);
		assert_int_equal(request.service, i % 128);
		assert_int_equal(request.path.has_key, path.has_key);
		assert_int_equal(request.path.class_id, path.class_id);
		assert_int_equal(request.path.instance, path.instance);
		assert_int_equal(request.path.attribute, path.attribute);
		assert_int_equal(request.path.member, path.member);
		assert_same_bytes(request.data, data);
	}
}

static void a_reply_has_its_layout(void **state)
{
	struct reader whole = hex("D4 00 01 02 2701 0A00");
	struct writer w = new_writer(whole.left);
	struct cip_reply reply;

	assert_true(cip_reply_read(whole, &reply));
	assert_int_equal(reply.service, CIP_FORWARD_OPEN);
	assert_int_equal(reply.result.status, CIP_CONNECTION_FAILURE);
	assert_int_equal(reply.result.extended[0], CM_BAD_OUTPUT_SIZE);
	cip_reply_begin(&w, reply.service, &reply.result);
	assert_same_bytes(reader_of_written(&w), whole);
	for (size_t size = 0; size < whole.left; size++)
		assert_false(cip_reply_read(first_bytes(whole, size), &reply));
	assert_false(cip_reply_read(hex("54 00 00 00"), &reply));
}

static void surplus_status_words_are_skipped(void **state)
{
	struct cip_reply reply;

	assert_true(
		cip_reply_read(hex("8E 00 1F 07 0100 0200 0300 0400 0500 0600 0700 AA"), &reply));
	assert_int_equal(reply.result.extended_count, CIP_MAX_EXTENDED);
	assert_bytes(reply.data, "AA");
}

static void a_full_connection_path_is_taken_apart(void **state)
{
	struct connection_path path;

	assert_int_equal(
		connection_path_read(hex("0100 430A" KEY "2004 2497 2C96 2C64 8001 3412"), &path),
		CM_OK);
	assert_true(path.has_key && path.has_inhibit);
	assert_int_equal(path.inhibit_us, 10000);
	assert_int_equal(path.application_count, 3);
	assert_int_equal(path.applications[0].instance, 151);
	assert_int_equal(path.applications[1].instance, 150);
	assert_int_equal(path.applications[2].instance, 100);
	assert_int_equal(path.applications[2].class_id, CIP_CLASS_ASSEMBLY);
	assert_bytes(path.data, "3412");
}

static void connection_paths_get_their_status(void **state)
{
	static const struct {
		const char *path;
		enum cm_status status;
	} cases[] = {
		{ "2002 2401", CM_OK },
		{ "2004 2496 2004 2464", CM_OK },
		{ "2004 2496 3003 2464 3003", CM_OK },
		{ KEY "430A 2004 2C96 2C64 8000", CM_OK },
		{ "0101 2004 2496", CM_NO_SUCH_PORT },
		{ "0200 2004 2496", CM_NO_SUCH_PORT },
		{ "", CM_BAD_SEGMENT },
		{ KEY, CM_BAD_SEGMENT },
		{ "2496", CM_BAD_SEGMENT },
		{ "2004 2496 2004", CM_BAD_SEGMENT },
		{ "2004 2004 2496", CM_BAD_SEGMENT },
		{ "2004 2496 3004", CM_BAD_SEGMENT },
		{ "2004 2401 2402 2403 2404", CM_BAD_SEGMENT },
		{ "2004 2496" KEY, CM_BAD_SEGMENT },
		{ KEY KEY "2004 2496", CM_BAD_SEGMENT },
		{ "4301 4301 2004 2496", CM_BAD_SEGMENT },
		{ "2004 2497 8000 2C96", CM_BAD_SEGMENT },
		{ "2004 2497 8002 0000", CM_BAD_SEGMENT },
	};
	struct connection_path path;

	FOR_EACH(row, cases) {
		enum cm_status status = connection_path_read(hex("%s", row->path), &path);

		assert_that(status == row->status, "%s gave %#x", row->path, status);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_kind_of_segment_is_read),
		cmocka_unit_test(a_segment_cut_anywhere_is_refused),
		cmocka_unit_test(reserved_segments_are_refused),
		cmocka_unit_test(a_key_has_its_layout),
		cmocka_unit_test(writers_choose_the_shortest_form),
		cmocka_unit_test(request_paths_get_their_status),
		cmocka_unit_test(any_request_reads_back),
		cmocka_unit_test(a_reply_has_its_layout),
		cmocka_unit_test(surplus_status_words_are_skipped),
		cmocka_unit_test(a_full_connection_path_is_taken_apart),
		cmocka_unit_test(connection_paths_get_their_status),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
