/* From a configuration to an application: signals, shared data, events and faults. */
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "application.h"
#include "base/memory.h"
#include "check.h"
#include "daemon/application.h"

#define HANDLE_TEST(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

enum {
	INPUT = 100,
	OUTPUT = 150,
	SHARED = 200
};

static const char layout[] = "[assembly 100]\ndirection = input\nsize = 8\n"
			     "[assembly 150]\ndirection = output\nsize = 2\n"
			     "[assembly 200]\ndirection = shared\nsize = 3\n"
			     "[signal Speed]\nassembly = 100\ntype = REAL\nunits = m/s\n"
			     "[signal _lamps]\nassembly = 100\ntype = BOOL\ncount = 3\n"
			     "[signal level]\nassembly = 150\ntype = INT\n";

struct fixture {
	struct image *image;
	struct doorman doorman;
	struct enipd *enipd;
	struct reset_history resets;
};

static struct config *load(const char *override)
{
	struct error error;
	struct config *config =
		config_load(&(struct config_source){ "test.conf", layout, (char **)&override,
						     override != NULL },
			    &error);

	assert_that(config, "%s", error.text);
	return config;
}

static int set_up(void **state)
{
	struct fixture *f = *state = allocate(1, sizeof(*f));
	struct config *config = load(NULL);
	struct error error;

	f->image = device_image_create(config, &error);
	config_free(config);
	assert_that(f->image, "%s", error.text);
	image_heartbeat(f->image, TIME_NEVER / 2);
	doorman_start(&f->doorman, f->image);
	f->enipd = enipd_open(f->doorman.path);
	doorman_finish(&f->doorman);
	assert_non_null(f->enipd);
	return 0;
}

static int tear_down(void **state)
{
	struct fixture *f = *state;

	enipd_close(f->enipd);
	close(f->doorman.client);
	image_destroy(f->image);
	free(f);
	return 0;
}

static void obey_what_was_sent(struct fixture *f)
{
	char lines[4096] = "", *rest = lines;

	recv(f->doorman.client, lines, sizeof(lines) - 1, MSG_DONTWAIT);
	while (rest && *rest)
		assert_true(image_obey(f->image, f->doorman.handle, strsep(&rest, "\n"), 1));
}

static void assert_holds(struct fixture *f, unsigned assembly, const char *expected)
{
	uint8_t data[8];
	int size = enipd_read(f->enipd, assembly, data, sizeof(data), NULL);

	assert_bytes(reader_over(data, size), expected);
}

static bool is_readable(struct fixture *f)
{
	return poll(&(struct pollfd){ enipd_descriptor(f->enipd), POLLIN, 0 }, 1, 0);
}

static struct enipd_event take_event(struct fixture *f, int type)
{
	struct enipd_event event;

	assert_int_equal(poll(&(struct pollfd){ enipd_descriptor(f->enipd), POLLIN, 0 }, 1, 10000),
			 1);
	assert_int_equal(enipd_next_event(f->enipd, &event), 0);
	assert_int_equal(event.type, type);
	return event;
}

static void assert_quiet(struct fixture *f)
{
	struct enipd_event event;

	enipd_descriptor(f->enipd);
	assert_int_equal(enipd_next_event(f->enipd, &event), -EAGAIN);
	assert_false(is_readable(f));
}

static void an_image_fits_unless_applications_would_see_a_difference(void **state)
{
	static const struct {
		const char *override;
		bool fits;
	} rows[] = {
		{ "identity.product_name=other", true }, { "assembly 100.size=9", false },
		{ "assembly 100.watchdog=1s", false },	 { "assembly 150.on_idle=hold", false },
		{ "assembly 150.on_loss=01 02", false }, { "assembly 200.direction=config", false },
		{ "signal level.type=UINT", false },	 { "signal level.units=mm", false },
	};
	struct config *old = load(NULL);

	FOR_EACH(row, rows) {
		struct config *fresh = load(row->override);

		assert_that(application_image_fits(old, fresh) == row->fits, "%s", row->override);
		config_free(fresh);
	}
	config_free(old);
}

static void signals_are_found_by_name_in_any_case(void **state)
{
	struct fixture *f = *state;
	struct enipd_signal signal;

	assert_int_equal(enipd_signal_find(f->enipd, "sPEED", &signal), 0);
	assert_string_equal(signal.units, "m/s");
	assert_int_equal(enipd_signal_find(f->enipd, "LEVEL", &signal), 0);
	assert_int_equal(signal.assembly, OUTPUT);
	assert_int_equal(enipd_signal_find(f->enipd, "_lamps", &signal), 0);
	assert_int_equal(signal.bit_offset, 32);
	assert_int_equal(signal.bit_count, 3);
	assert_int_equal(enipd_signal_find(f->enipd, "spee", &signal), -ENOENT);
	assert_int_equal(enipd_signal_at(f->enipd, 3, &signal), -ENOENT);
}

static void whole_numbers_lie_as_the_daemon_stores_them(void **state)
{
	for (size_t i = 0; i < elementary_type_count; i++) {
		const struct elementary_type *type = &elementary_types[i];
		struct enipd_signal signal = { .type = type->code, .count = 2, .bit_offset = 8 };
		unsigned width = elementary_bit_count(type);
		size_t size = 1 + howmany(2 * width, 8);
		uint8_t *data = memset(new_writer(size).start, 0xff, size);
		int64_t low, high;

		if (type->kind == ELEMENTARY_FLOAT) {
			assert_int_equal(enipd_put_int(&signal, 0, data, size, 1), -EINVAL);
			continue;
		}
		elementary_store(type, data, 8, elementary_min(type));
		elementary_store(type, data, 8 + width, elementary_max(type));
		assert_int_equal(enipd_get_int(&signal, 0, data, size, &low), 0);
		assert_int_equal(enipd_get_int(&signal, 1, data, size, &high), 0);
		assert_int_equal(high, elementary_max(type));
		assert_int_equal(low, type->kind == ELEMENTARY_SIGNED ? -high - 1 : 0);
		assert_int_equal(enipd_put_int(&signal, 1, data, size, low), 0);
		assert_int_equal(elementary_load(type, data, 8 + width), elementary_min(type));
		assert_int_equal(data[0], 0xff);

		assert_int_equal(enipd_put_int(&signal, 2, data, size, 0), -EINVAL);
		assert_int_equal(enipd_put_real(&signal, 0, data, size, 0), -EINVAL);
		assert_int_equal(enipd_get_int(&signal, 1, data, size - 1, &high), -EMSGSIZE);
		if (width < 64) {
			assert_int_equal(enipd_put_int(&signal, 0, data, size, high + 1), -ERANGE);
			assert_int_equal(enipd_put_int(&signal, 0, data, size, low - 1), -ERANGE);
		}
	}
}

static void a_write_of_bits_leaves_the_others(void **state)
{
	struct fixture *f = *state;

	assert_int_equal(enipd_write(f->enipd, INPUT, hex("1111111111111111").next, 8), 8);
	assert_int_equal(enipd_write_bits(f->enipd, INPUT, hex("ffffffffffffffff").next, 8, 6, 12),
			 8);
	assert_holds(f, INPUT, "d1ff131111111111");
	assert_int_equal(enipd_write_bits(f->enipd, INPUT, "12345678", 8, 64, 1), -ERANGE);
	assert_int_equal(enipd_write_bits(f->enipd, INPUT, "12345678", 8, 1, UINT32_MAX), -ERANGE);

	/* The scanner's write comes between the application's and the daemon's turn. */
	assert_int_equal(enipd_write_bits(f->enipd, SHARED, "\0\x02", 3, 9, 1), 3);
	assembly_publish(image_find(f->image, SHARED), ENIPD_EXPLICIT, "\xaa\x81\xbb", 3, 1,
			 TIME_NEVER);
	obey_what_was_sent(f);
	assert_holds(f, SHARED, "aa83bb");
}

static void a_shared_write_never_waits_for_the_daemon(void **state)
{
	struct fixture *f = *state;
	int result = 0;

	for (int i = 0; i < 1000000 && result >= 0; i++)
		result = enipd_write(f->enipd, SHARED, "abc", 3);
	assert_int_equal(result, -EAGAIN);
	shutdown(f->doorman.client, SHUT_RDWR);
	assert_int_equal(enipd_write(f->enipd, SHARED, "abc", 3), -ENOTCONN);
}

static void the_daemon_refuses_lines_that_the_library_would_not_send(void **state)
{
	static const char *const lines[] = {
		"",
		"watch",
		"watch -1",
		"watch 150 1",
		"write 150 0 8 ff",
		"write 100 0 8 ff",
		"write 7 0 8 ff",
		"write 200 17 8 ffff",
		"write 200 0 8 f",
		"write 200 0 8 ffff",
		"write 200 0 8 fg",
		"write 200 0 8",
		"write 200 4294967296 8 ff",
		"faults 1 16",
		"faults 1",
		"faults 99999999999999999999 1",
	};
	struct fixture *f = *state;

	FOR_EACH(line, lines)
		assert_that(!image_obey(f->image, 0, *line, 1), "obeyed \"%s\"", *line);
	assert_holds(f, SHARED, "000000");
	assert_int_equal(image_faults(f->image), 0);
}

static void a_fault_report_that_was_overtaken_does_not_count(void **state)
{
	struct fixture *f = *state;

	assert_int_equal(enipd_set_faults(f->enipd, 16), -EINVAL);
	assert_int_equal(enipd_set_faults(f->enipd, ENIPD_FAULT_MINOR_RECOVERABLE), 0);
	assert_int_equal(enipd_set_faults(f->enipd, ENIPD_FAULT_MAJOR_RECOVERABLE), 0);
	obey_what_was_sent(f);
	assert_true(image_obey(f->image, f->doorman.handle, "faults 1 1", 1));
	assert_int_equal(image_faults(f->image), ENIPD_FAULT_MAJOR_RECOVERABLE);
}

static void resets_in_quick_succession_each_come_with_their_type(void **state)
{
	struct fixture *f = *state;

	assert_quiet(f);
	for (int round = 1; round < 10; round++) {
		image_announce_reset(f->image, &f->resets, 1, round * SECONDS);
		image_announce_reset(f->image, &f->resets, 0, round * SECONDS + MS);
		assert_int_equal(take_event(f, ENIPD_EVENT_RESET).reset_type, 1);
		assert_int_equal(take_event(f, ENIPD_EVENT_RESET).reset_type, 0);
		assert_quiet(f);
	}
}

static void a_wait_does_not_swallow_the_descriptors_ring(void **state)
{
	struct fixture *f = *state;

	assert_quiet(f);
	image_announce_reset(f->image, &f->resets, 0, SECONDS);
	assert_int_equal(enipd_wait(f->enipd, OUTPUT, MS), -ETIMEDOUT);
	take_event(f, ENIPD_EVENT_RESET);
}

static void the_descriptor_wakes_when_data_expires_unannounced(void **state)
{
	struct fixture *f = *state;
	struct assembly *output = image_find(f->image, OUTPUT);
	struct enipd_event event;

	assert_int_equal(enipd_watch(f->enipd, INPUT), -EPERM);
	assert_int_equal(enipd_watch(f->enipd, OUTPUT), 0);
	assembly_publish(output, ENIPD_RUN, "ab", 2, 1, TIME_NEVER);
	assert_int_equal(take_event(f, ENIPD_EVENT_DATA).assembly, OUTPUT);
	assembly_extend(output, clock_now() + 20 * MS, 0);
	if (enipd_next_event(f->enipd, &event))
		take_event(f, ENIPD_EVENT_DATA);
	assert_holds(f, OUTPUT, "0000");
}

int __sanitizer_install_malloc_and_free_hooks(void (*on_malloc)(const volatile void *, size_t),
					      void (*on_free)(const volatile void *));

static void trap_malloc(const volatile void *memory, size_t size)
{
	__builtin_trap();
}

static void trap_free(const volatile void *memory)
{
	__builtin_trap();
}

/* Reading the clock is a system call only where the kernel's clock source forces it. */
static bool forbid_system_calls_and_allocation(void)
{
	struct sock_filter program[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_exit_group, 2, 0),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_clock_gettime, 1, 0),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
	};

	return __sanitizer_install_malloc_and_free_hooks(trap_malloc, trap_free) &&
	       !prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) &&
	       !prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER,
		      &(struct sock_fprog){ ARRAY_SIZE(program), program });
}

static bool scan(struct enipd *enipd, double speed)
{
	struct enipd_signal signal;
	struct enipd_event event;
	uint8_t data[8] = { 0 };

	return enipd_next_event(enipd, &event) == -EAGAIN &&
	       enipd_read(enipd, OUTPUT, data, sizeof(data), NULL) == 2 &&
	       !enipd_signal_find(enipd, "speed", &signal) &&
	       !enipd_put_real(&signal, 0, data, sizeof(data), speed) &&
	       enipd_write(enipd, INPUT, data, sizeof(data)) == sizeof(data) &&
	       !enipd_set_faults(enipd, ENIPD_FAULT_MINOR_RECOVERABLE);
}

static void a_scan_neither_allocates_nor_enters_the_kernel(void **state)
{
	struct fixture *f = *state;
	int status;

	assembly_count_stream(image_find(f->image, INPUT), 1, false, false);
	assert_int_equal(enipd_watch(f->enipd, OUTPUT), 0);
	assert_true(scan(f->enipd, 1));

	pid_t child = fork();

	if (!child)
		syscall(SYS_exit_group,
			!(forbid_system_calls_and_allocation() && scan(f->enipd, 3.5)));
	assert_int_equal(waitpid(child, &status, 0), child);
	assert_int_equal(status, 0);
	assert_holds(f, INPUT, "0000604000000000");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(an_image_fits_unless_applications_would_see_a_difference),
		cmocka_unit_test(whole_numbers_lie_as_the_daemon_stores_them),
		HANDLE_TEST(signals_are_found_by_name_in_any_case),
		HANDLE_TEST(a_write_of_bits_leaves_the_others),
		HANDLE_TEST(a_shared_write_never_waits_for_the_daemon),
		HANDLE_TEST(the_daemon_refuses_lines_that_the_library_would_not_send),
		HANDLE_TEST(a_fault_report_that_was_overtaken_does_not_count),
		HANDLE_TEST(resets_in_quick_succession_each_come_with_their_type),
		HANDLE_TEST(a_wait_does_not_swallow_the_descriptors_ring),
		HANDLE_TEST(the_descriptor_wakes_when_data_expires_unannounced),
		HANDLE_TEST(a_scan_neither_allocates_nor_enters_the_kernel),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
