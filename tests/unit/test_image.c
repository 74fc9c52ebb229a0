/* The process image between the daemon and an application, on a simulated clock. */
#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "application.h"
#include "base/memory.h"
#include "check.h"

#define IMAGE_TEST(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)
#define NOW START_NS

enum {
	INPUT = 100,
	WATCHED_INPUT,
	ZEROED = 150,
	HELD,
	GIVEN
};

struct fixture {
	struct image *image;
	struct application *application;
};

static int set_up(void **state)
{
	uint8_t idle[] = { 0x1d, 0x1e }, loss[] = { 0x10, 0x55 };
	const struct assembly_spec specs[] = {
		{ INPUT, ASSEMBLY_INPUT, .size = 2 },
		{ WATCHED_INPUT, ASSEMBLY_INPUT, 2, .watchdog_ns = 10 * MS },
		{ ZEROED, ASSEMBLY_OUTPUT, .size = 2 },
		{ HELD, ASSEMBLY_OUTPUT, 2, .on_idle.hold = true, .on_loss.hold = true },
		{ GIVEN, ASSEMBLY_OUTPUT, 2, .on_idle = { false, idle, 2 },
		  .on_loss = { false, loss, 2 } },
	};
	struct fixture *f = *state = allocate(1, sizeof(*f));
	struct error error;

	f->image = image_create(specs, ARRAY_SIZE(specs), &error);
	assert_that(f->image, "%s", error.text);
	image_heartbeat(f->image, NOW);
	f->application = application_start(f->image);
	return 0;
}

static int tear_down(void **state)
{
	struct fixture *f = *state;

	application_exit(f->application);
	image_destroy(f->image);
	free(f);
	return 0;
}

static void publish(struct fixture *f, uint32_t instance, const char *data, int64_t expires_ns)
{
	struct reader bytes = hex("%s", data);

	assembly_publish(image_find(f->image, instance), ENIPD_RUN, bytes.next, bytes.left, NOW,
			 expires_ns);
}

static struct enipd_status expect(struct fixture *f, uint32_t instance, int64_t now,
				  enum enipd_state state, const char *data)
{
	struct reading reading = application_read(f->application, instance, now);

	assert_int_equal(reading.status.state, state);
	assert_bytes(reading.data, data);
	return reading.status;
}

static void restart_application(struct fixture *f)
{
	application_exit(f->application);
	f->application = application_start(f->image);
}

static void outputs_begin_in_their_state_for_loss(void **state)
{
	struct fixture *f = *state;

	expect(f, ZEROED, NOW, ENIPD_NOT_CONNECTED, "0000");
	expect(f, HELD, NOW, ENIPD_NOT_CONNECTED, "0000");
	assert_int_equal(expect(f, GIVEN, NOW, ENIPD_NOT_CONNECTED, "1055").updates, 0);
	assert_null(image_find(f->image, 99));
	assert_null(image_find(f->image, 0x10000 + INPUT));
}

static void short_data_is_filled_up_and_long_data_cut(void **state)
{
	struct fixture *f = *state;

	publish(f, ZEROED, "AABBCC", TIME_NEVER);
	assert_int_equal(expect(f, ZEROED, NOW, ENIPD_RUN, "AABB").size, 2);
	publish(f, ZEROED, "DD", TIME_NEVER);

	struct enipd_status status = expect(f, ZEROED, NOW, ENIPD_RUN, "DD00");

	assert_int_equal(status.size, 1);
	assert_int_equal(status.updates, 2);
	assert_int_equal(status.arrival_ns, NOW);
}

static const struct {
	uint32_t instance;
	const char *on_idle, *on_loss;
} outputs[] = { { ZEROED, "0000", "0000" }, { HELD, "AABB", "AABB" }, { GIVEN, "1D1E", "1055" } };

static void idle_and_loss_each_have_their_safe_state(void **state)
{
	struct fixture *f = *state;

	FOR_EACH(output, outputs) {
		struct assembly *assembly = image_find(f->image, output->instance);

		publish(f, output->instance, "AABB", TIME_NEVER);
		assembly_make_safe(assembly, ENIPD_IDLE, TIME_NEVER);
		expect(f, output->instance, NOW, ENIPD_IDLE, output->on_idle);
		assembly_make_safe(assembly, ENIPD_TIMED_OUT, TIME_NEVER);
		expect(f, output->instance, NOW, ENIPD_TIMED_OUT, output->on_loss);
	}
}

static void expired_data_is_safe_without_the_daemons_help(void **state)
{
	struct fixture *f = *state;

	FOR_EACH(output, outputs) {
		publish(f, output->instance, "AABB", NOW + 4 * MS);
		expect(f, output->instance, NOW + 4 * MS - 1, ENIPD_RUN, "AABB");
		expect(f, output->instance, NOW + 4 * MS, ENIPD_TIMED_OUT, output->on_loss);
		expect(f, output->instance, NOW + 100 * MS, ENIPD_DAEMON_GONE, output->on_loss);
	}
}

static void a_daemon_without_a_heartbeat_is_gone_until_it_beats_again(void **state)
{
	struct fixture *f = *state;

	publish(f, GIVEN, "AABB", TIME_NEVER);
	expect(f, GIVEN, NOW + SECONDS - 1, ENIPD_RUN, "AABB");
	expect(f, GIVEN, NOW + SECONDS, ENIPD_DAEMON_GONE, "1055");
	image_heartbeat(f->image, NOW + SECONDS);
	expect(f, GIVEN, NOW + SECONDS, ENIPD_RUN, "AABB");
}

static void the_bell_rings_only_for_news_of_what_is_watched(void **state)
{
	struct fixture *f = *state;
	int bell = f->application->attachment->descriptors[ATTACH_OWN_BELL];
	struct assembly *watched = image_find(f->image, ZEROED);

	image_watch(f->image, f->application->doorman.handle, ZEROED);
	assert_true(bell_rang(bell));
	publish(f, ZEROED, "AABB", NOW + MS);
	image_notify(f->image);
	assert_true(bell_rang(bell));

	publish(f, HELD, "AABB", TIME_NEVER);
	assembly_extend(watched, NOW + 2 * MS, NOW);
	image_notify(f->image);
	assert_false(bell_rang(bell));

	/* The application has seen it expire, so coming back to life is news. */
	assembly_extend(watched, NOW + 9 * MS, NOW + 3 * MS);
	image_notify(f->image);
	assert_true(bell_rang(bell));
}

static void a_sample_tells_writes_from_changes(void **state)
{
	struct fixture *f = *state;
	struct assembly *input = image_find(f->image, INPUT);

	assert_int_equal(assembly_sample(input, NOW).health, INPUT_UNWRITTEN);
	application_write(f->application, INPUT, hex("0102"), NOW);

	struct input_sample first = assembly_sample(input, NOW);

	application_write(f->application, INPUT, hex("0102"), NOW);

	struct input_sample second = assembly_sample(input, NOW);

	assert_int_not_equal(second.writes, first.writes);
	assert_int_equal(second.changes, first.changes);
	application_write(f->application, INPUT, hex("0103"), NOW);
	assert_int_not_equal(assembly_sample(input, NOW).changes, first.changes);
	assert_bytes(reader_over(assembly_sample(input, NOW).data, 2), "0103");
}

static void an_input_is_overdue_only_if_it_has_a_watchdog(void **state)
{
	struct fixture *f = *state;
	struct assembly *watched = image_find(f->image, WATCHED_INPUT);

	application_write(f->application, INPUT, hex("0102"), NOW);
	application_write(f->application, WATCHED_INPUT, hex("0102"), NOW);
	assert_int_equal(assembly_sample(watched, NOW + 10 * MS).health, INPUT_LIVE);
	assert_int_equal(assembly_sample(watched, NOW + 10 * MS + 1).health, INPUT_OVERDUE);
	assert_int_equal(assembly_check_writer(watched, NOW + 11 * MS), INPUT_OVERDUE);
	assert_int_equal(assembly_check_writer(image_find(f->image, INPUT), 2 * NOW), INPUT_LIVE);
}

static void a_claim_keeps_others_out_and_ends_with_its_holder(void **state)
{
	struct fixture *f = *state;
	struct assembly *input = image_find(f->image, INPUT);
	struct application *rival = application_start(f->image);

	application_write(f->application, INPUT, hex("0102"), NOW);
	assert_int_equal(
		attachment_claim(rival->attachment, attachment_find(rival->attachment, INPUT)),
		-EBUSY);
	application_claim(rival, WATCHED_INPUT);
	restart_application(f);
	assert_int_equal(assembly_check_writer(input, NOW), INPUT_ABANDONED);
	assert_int_equal(assembly_sample(input, NOW).health, INPUT_ABANDONED);
	application_write(rival, INPUT, hex("0304"), NOW);
	assert_int_equal(assembly_sample(input, NOW).health, INPUT_LIVE);
	application_exit(rival);
}

static void a_writer_that_damages_its_input_and_dies_is_not_live(void **state)
{
	struct fixture *f = *state;
	struct assembly *input = image_find(f->image, INPUT);
	size_t footprint = exchange_footprint(2);
	uint8_t data[2];

	application_write(f->application, INPUT, hex("0102"), NOW);
	assembly_sample(input, NOW);
	memcpy((void *)application_claim(f->application, INPUT).words,
	       roll_bytes(&(struct dice){ 8 }, footprint).next, footprint);
	assert_bytes(reader_over(assembly_sample(input, NOW).data, 2), "0102");
	assert_int_equal(assembly_read(input, data).size, 0);
	assert_bytes(reader_over(data, 2), "0000");

	restart_application(f);
	assert_int_equal(assembly_check_writer(input, NOW), INPUT_ABANDONED);
	assert_int_equal(assembly_sample(input, NOW).health, INPUT_ABANDONED);
	application_write(f->application, INPUT, hex("0304"), NOW);
	assert_int_equal(assembly_sample(input, NOW).health, INPUT_LIVE);
}

static void an_application_can_neither_write_outputs_nor_resize_memory(void **state)
{
	struct fixture *f = *state;
	struct attachment *attachment = f->application->attachment;
	int outputs_memory = attachment->descriptors[ATTACH_DAEMON_MEMORY];

	assert_ptr_equal(mmap(NULL, 1, PROT_WRITE, MAP_SHARED, outputs_memory, 0), MAP_FAILED);
	assert_int_equal(mprotect(attachment->daemon_memory.bytes, 1, PROT_WRITE), -1);
	assert_int_equal(pwrite(outputs_memory, "", 1, 0), -1);
	assert_int_equal(ftruncate(outputs_memory, 0), -1);
	assert_int_equal(ftruncate(attachment->descriptors[ATTACH_INPUT_MEMORY], 0), -1);
}

static void handles_run_out_and_come_back(void **state)
{
	struct fixture *f = *state;
	int descriptors[ATTACH_DESCRIPTORS];

	for (int handle = 1; handle < IMAGE_MAX_HANDLES; handle++) {
		assert_int_equal(image_attach(f->image, descriptors), handle);
		close(descriptors[ATTACH_INPUT_MEMORY]);
	}
	assert_int_equal(image_attach(f->image, descriptors), -EUSERS);
	restart_application(f);
	assert_int_equal(f->application->doorman.handle, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		IMAGE_TEST(outputs_begin_in_their_state_for_loss),
		IMAGE_TEST(short_data_is_filled_up_and_long_data_cut),
		IMAGE_TEST(idle_and_loss_each_have_their_safe_state),
		IMAGE_TEST(expired_data_is_safe_without_the_daemons_help),
		IMAGE_TEST(a_daemon_without_a_heartbeat_is_gone_until_it_beats_again),
		IMAGE_TEST(the_bell_rings_only_for_news_of_what_is_watched),
		IMAGE_TEST(a_sample_tells_writes_from_changes),
		IMAGE_TEST(an_input_is_overdue_only_if_it_has_a_watchdog),
		IMAGE_TEST(a_claim_keeps_others_out_and_ends_with_its_holder),
		IMAGE_TEST(a_writer_that_damages_its_input_and_dies_is_not_live),
		IMAGE_TEST(an_application_can_neither_write_outputs_nor_resize_memory),
		IMAGE_TEST(handles_run_out_and_come_back),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
