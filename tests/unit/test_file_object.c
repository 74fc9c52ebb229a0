/* The File object's upload. */
#include "device_rig.h"

#define INITIATE "4B02 2037 24C8"
#define TRANSFER "4F02 2037 24C8"

enum {
	LOADED = 2,
	INITIATED = 3,
	UPLOADING = 5,
};

static uint64_t file_state(struct device_rig *rig)
{
	return rig_get(rig, 0x37, 0xc8, 1);
}

static struct reader ask(struct device_rig *rig, const char *service, uint8_t argument)
{
	struct cip_reply reply = rig_ask(rig, rig->plc, hex("%s %02x", service, argument)).reply;

	assert_int_equal(reply.result.status, CIP_OK);
	return reply.data;
}

static void assert_uploads(struct device_rig *rig, uint8_t chunk)
{
	const struct eds_file *file = &rig->device->eds->text;
	struct reader reply = ask(rig, INITIATE, chunk);
	uint16_t sum = 0;

	assert_int_equal(read_le32(&reply), file->size);
	assert_int_equal(read_u8(&reply), chunk);
	for (size_t at = 0; at < file->size; at += chunk) {
		size_t length = MIN(chunk, file->size - at);

		assert_int_equal(file_state(rig), at ? UPLOADING : INITIATED);
		reply = ask(rig, TRANSFER, at / chunk);
		assert_int_equal(read_u8(&reply), (uint8_t)(at / chunk));
		assert_int_equal(read_u8(&reply), at + length == file->size ? 2 : at > 0);
		assert_memory_equal(read_bytes(&reply, length), file->data + at, length);
	}
	for (size_t i = 0; i < file->size; i++)
		sum += (uint8_t)file->data[i];
	assert_int_equal(reply.left, 2);
	assert_int_equal((uint16_t)(sum + read_le16(&reply)), 0);
	assert_int_equal((uint16_t)(sum + rig_get(rig, 0x37, 0xc8, 7)), 0);
	assert_int_equal(file_state(rig), LOADED);
}

/* Chunks of 1 end on a full one, and wrap the transfer number many times. */
static void any_chunk_size_gives_the_whole_file(void **state)
{
	assert_uploads(*state, 1);
	assert_uploads(*state, 100);
	assert_uploads(*state, 255);
}

static void only_the_next_or_the_previous_packet_is_given(void **state)
{
	struct device_rig *rig = *state;

	assert_answer(rig, TRANSFER "00", "CF 00 0C 01 0200");
	ask(rig, INITIATE, 10);
	assert_answer(rig, TRANSFER "FF", "CF 00 20 01 0600");
	assert_answer(rig, TRANSFER "01", "CF 00 20 01 0600");

	struct reader first = ask(rig, TRANSFER, 0);

	assert_same_bytes(ask(rig, TRANSFER, 0), first);
	assert_answer(rig, TRANSFER "02", "CF 00 20 01 0600");
	ask(rig, TRANSFER, 1);
	assert_answer(rig, TRANSFER "00", "CF 00 20 01 0600");
	ask(rig, INITIATE, 10);
	assert_same_bytes(ask(rig, TRANSFER, 0), first);
	assert_int_equal(rig_get(rig, 0x37, 0xc9, 1), LOADED);
}

static void an_upload_ends_ten_seconds_after_its_last_valid_request(void **state)
{
	struct device_rig *rig = *state;

	ask(rig, INITIATE, 10);
	rig_run_for(rig, 9 * SECONDS);
	ask(rig, TRANSFER, 0);
	rig_run_for(rig, 9 * SECONDS);
	assert_answer(rig, TRANSFER "07", "CF 00 20 01 0600");
	assert_int_equal(file_state(rig), UPLOADING);
	rig_run_for(rig, SECONDS);
	assert_answer(rig, TRANSFER "01", "CF 00 0C 01 0200");
}

static void wrong_requests_start_nothing(void **state)
{
	struct device_rig *rig = *state;

	assert_answer(rig, INITIATE "00", "CB 00 20 01 0800");
	assert_answer(rig, INITIATE, "CB 00 13 00");
	assert_answer(rig, INITIATE "1000", "CB 00 15 00");
	assert_answer(rig, TRANSFER, "CF 00 13 00");
	assert_answer(rig, "4B02 2037 24C7 10", "CB 00 05 00");
	assert_answer(rig, "4C02 2037 24C8", "CC 00 08 00");
	assert_answer(rig, "5002 2037 24C8", "D0 00 08 00");
	assert_answer(rig, "5102 2037 24C8", "D1 00 08 00");
	assert_answer(
		rig, "0302 2037 24C8 0500 0100 0300 0800 0900 0A00",
		"83000000 0500 01000000 02 03000000 0100 08000000 FF 09000000 00 0A000000 01");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		DEVICE_TEST(any_chunk_size_gives_the_whole_file),
		DEVICE_TEST(only_the_next_or_the_previous_packet_is_given),
		DEVICE_TEST(an_upload_ends_ten_seconds_after_its_last_valid_request),
		DEVICE_TEST(wrong_requests_start_nothing),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
