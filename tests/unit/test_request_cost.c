/* What a message costs does not multiply with the size of the configuration. */
#include <stdlib.h>

#include "device_rig.h"

enum {
	SECTIONS = 4000, /* near the limit for one kind */
	PARTS = 200,
	LISTED = 600,
};

/* At most a few milliseconds are needed. A search for each part of a message takes far more. */
#define CPU_LIMIT_NS (150 * MS)

/* head, and then SECTIONS more, numbered step, 2 * step and so on between before and after. */
static void start_with(struct device_rig *rig, const char *head, const char *before, unsigned step,
		       const char *after)
{
	char *text;
	size_t size;
	FILE *file = open_memstream(&text, &size);

	fputs(head, file);
	for (unsigned i = 1; i <= SECTIONS; i++)
		fprintf(file, "%s%u%s\n", before, i * step, after);
	fclose(file);
	rig_restart_from(rig, text, NULL);
	free(text);
}

static struct cip_reply ask_cheaply(struct device_rig *rig, struct reader request)
{
	int64_t began_ns = clock_read(CLOCK_THREAD_CPUTIME_ID);
	struct cip_reply reply = rig_ask(rig, rig->plc, request).reply;
	int64_t cost_ns = clock_read(CLOCK_THREAD_CPUTIME_ID) - began_ns;

	assert_that(cost_ns < CPU_LIMIT_NS, "it took %lld ms", (long long)(cost_ns / MS));
	return reply;
}

/* A Multiple Service Packet of the parts, over and over. Returns its status. */
static enum cip_status repeat(struct device_rig *rig, const char *const *parts, size_t count)
{
	struct writer w = new_writer(MAX_CIP_MESSAGE_SIZE);

	cip_request_begin(&w, CIP_MULTIPLE_SERVICE_PACKET, &(struct cip_path){ 2, .instance = 1 });

	size_t start = w.length;

	write_le16(&w, PARTS);

	struct writer offsets = write_later(&w, 2 * PARTS);

	for (size_t i = 0; i < PARTS; i++) {
		struct reader part = hex("%s", parts[i % count]);

		write_le16(&offsets, w.length - start);
		write_bytes(&w, part.next, part.left);
	}
	assert_false(w.failed);
	return ask_cheaply(rig, reader_of_written(&w)).result.status;
}

/* An attribute list that has one entry over and over. */
static struct cip_reply list(struct device_rig *rig, uint8_t service, struct cip_path path,
			     const char *entry)
{
	struct writer w = new_writer(MAX_CIP_MESSAGE_SIZE);
	struct reader bytes = hex("%s", entry);

	cip_request_begin(&w, service, &path);
	write_le16(&w, LISTED);
	for (size_t i = 0; i < LISTED; i++)
		write_bytes(&w, bytes.next, bytes.left);
	return ask_cheaply(rig, reader_of_written(&w));
}

static void assert_instances(struct device_rig *rig, uint32_t class_id, unsigned highest,
			     unsigned count)
{
	const struct cip_path path = { .class_id = class_id };

	assert_int_equal(list(rig, CIP_GET_ATTRIBUTE_LIST, path, "0200").result.status, CIP_OK);
	assert_int_equal(list(rig, CIP_GET_ATTRIBUTE_LIST, path, "0300").result.status, CIP_OK);
	assert_int_equal(rig_get(rig, class_id, 0, 2), highest);
	assert_int_equal(rig_get(rig, class_id, 0, 3), count);
}

static void instances_are_counted_without_trying_each_number(void **state)
{
	struct device_rig *rig = *state;

	start_with(rig,
		   "[assembly 65534]\ndirection = output\nsize = 1452\n"
		   "[register 65535]\nassembly = 65534\n",
		   "[assembly ", 1, "]\ndirection = shared\nsize = 1");
	assert_instances(rig, CIP_CLASS_ASSEMBLY, 65534, 1);
	assert_instances(rig, CIP_CLASS_REGISTER, 65535, 1);
	assert_instances(rig, CIP_CLASS_FILE, 0xc9, 2);

	start_with(rig, "[assembly 1]\ndirection = input\nsize = 1\n", "[assembly ", 16,
		   "]\ndirection = shared\nsize = 1");
	assert_instances(rig, CIP_CLASS_ASSEMBLY, 1, 1);
	assert_instances(rig, CIP_CLASS_REGISTER, 1, 1);
}

static void a_vendor_class_of_many_instances(void **state)
{
	struct device_rig *rig = *state;

	start_with(rig,
		   "[assembly 1]\ndirection = shared\nsize = 1\n"
		   "[attribute 0x64.32.2]\nvalue = 02\n"
		   "[service 0x64.16.0x32]\nfrom = 1\nto = 1\n"
		   "[service 0x64.17.0x32]\nfrom = 1\nto = 1\n",
		   "[attribute 0x64.", 16, ".1]\nvalue = 01");
	assert_instances(rig, 0x64, 16 * SECTIONS, SECTIONS + 1);
	assert_int_equal(repeat(rig, (const char *[]){ "0102 2064 2410" }, 1), CIP_OK);
	assert_answer(rig, "0102 2064 2420", "81000000 01 02");
	assert_answer(rig, "3202 2064 2411", "B2000000");
	assert_answer(rig, "0E03 2064 2411 3001", "8E 00 14 00");
	assert_answer(rig, "0E03 2064 2412 3001", "8E 00 05 00");
}

static void a_vendor_class_of_many_attributes(void **state)
{
	struct device_rig *rig = *state;

	start_with(rig, "[attribute 0x64.2.65535]\nvalue = 02\n", "[attribute 0x64.1.", 1,
		   "]\nvalue = 01");
	assert_int_equal(repeat(rig, (const char *[]){ "0102 2064 2402" }, 1), CIP_OK);
	assert_answer(rig, "0102 2064 2402", "81000000 02");
	for (unsigned id = 1; id <= SECTIONS; id++)
		assert_int_equal(rig_get(rig, 0x64, 1, id), 1);
}

static void many_parameters(void **state)
{
	struct device_rig *rig = *state;
	char text[1024] = "";

	for (int i = 1; i <= 5; i++)
		snprintf(text + strlen(text), sizeof(text) - strlen(text),
			 "[assembly %d]\ndirection = input\nsize = 1452\n"
			 "[signal bits%d]\nassembly = %d\ntype = BOOL\ncount = 11616\n",
			 i, i, i);
	rig_restart_from(rig, text, NULL);
	assert_instances(rig, CIP_CLASS_PARAMETER, 5 * 11616, 5 * 11616);
	assert_int_equal(repeat(rig, (const char *[]){ "0E03 2004 2401 3002" }, 1),
			 CIP_EMBEDDED_SERVICE_ERROR);
}

static void the_control_timeout_looks_only_at_outputs_that_were_set(void **state)
{
	static const char *const turn[] = { "1003 2004 2400 3064 0500", "1003 2004 2401 3003 01",
					    "1003 2004 2400 3064 0000" };
	struct device_rig *rig = *state;

	start_with(rig, "[assembly 1]\ndirection = output\nsize = 1\n", "[assembly ", 2,
		   "]\ndirection = output\nsize = 1452");
	assert_int_equal(repeat(rig, turn, ARRAY_SIZE(turn)), CIP_OK);
	assert_int_equal(rig->device->objects.control.outputs.count, 1);
	assert_answer(rig, turn[2], "90000000");
	assert_int_equal(rig->device->objects.control.outputs.count, 0);
	rig_expect_assembly(rig, 1, ENIPD_TIMED_OUT, "00");
}

static void renumbering_among_many_assemblies(void **state)
{
	const struct cip_path number = { CIP_CLASS_PARAMETER, .instance = 1 };
	struct device_rig *rig = *state;
	char head[2048] = "";

	for (int i = 0; i < CONFIG_MAX_RENUMBERABLE; i++)
		snprintf(head + strlen(head), sizeof(head) - strlen(head),
			 "[assembly %d]\ndirection = output\nsize = 1\nrenumber = 1-99\n",
			 4 * i + 1);
	start_with(rig, head, "[assembly ", 2, "]\ndirection = output\nsize = 1");
	assert_int_equal(list(rig, CIP_SET_ATTRIBUTE_LIST, number, "0100 0300").result.status,
			 CIP_OK);
	assert_answer(rig, "1003 200F 2401 3001 0400", "90 00 09 00");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		DEVICE_TEST(instances_are_counted_without_trying_each_number),
		DEVICE_TEST(a_vendor_class_of_many_instances),
		DEVICE_TEST(a_vendor_class_of_many_attributes),
		DEVICE_TEST(many_parameters),
		DEVICE_TEST(the_control_timeout_looks_only_at_outputs_that_were_set),
		DEVICE_TEST(renumbering_among_many_assemblies),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
