/* The whole image under load. The tests named threads_ also run under ThreadSanitizer. */
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "application.h"
#include "check.h"

enum {
	INPUT = 100,
	OUTPUT = 150,
	SIZE = ENIPD_MAX_ASSEMBLY_SIZE,
	READERS = 3,
	VERSIONS_TO_SEE = 200,
	KILLS = 100,
};

/* How a reader gets at the data. ThreadSanitizer can follow only what shares an address. */
struct observer {
	pthread_t thread;
	uint32_t instance;
	struct image *image;
	struct doorman doorman;
	struct enipd *enipd; /* NULL: through the daemon's own mapping */
	atomic_uint versions;
	unsigned torn;
	atomic_bool stop;
};

static struct image *new_image(void)
{
	const struct assembly_spec specs[] = { { INPUT, ASSEMBLY_INPUT, .size = SIZE },
					       { OUTPUT, ASSEMBLY_OUTPUT, .size = SIZE } };
	struct error error;
	struct image *image = image_create(specs, ARRAY_SIZE(specs), &error);

	assert_that(image, "%s", error.text);
	image_heartbeat(image, TIME_NEVER / 2);
	return image;
}

static struct enipd *open_handle(struct doorman *doorman, struct image *image)
{
	doorman_start(doorman, image);

	struct enipd *enipd = enipd_open(doorman->path);

	doorman_finish(doorman);
	assert_non_null(enipd);
	return enipd;
}

/* A mix of two versions, up to 255 apart, has two different bytes. */
static bool is_whole(const uint8_t *data)
{
	return !memcmp(data, data + 1, SIZE - 1);
}

static void *observe(void *argument)
{
	struct observer *observer = argument;
	uint8_t data[SIZE], last = 0;

	for (unsigned round = 1; !atomic_load(&observer->stop); round++) {
		if (observer->enipd)
			enipd_read(observer->enipd, observer->instance, data, SIZE, NULL);
		else
			assembly_read(image_find(observer->image, observer->instance), data);
		observer->torn += !is_whole(data);
		observer->versions += data[0] != last;
		last = data[0];
		if (round % 16 == 0)
			usleep(1); /* lets the writer run where there are few CPUs */
	}
	return NULL;
}

static void start_observers(struct observer *observers, struct image *image, uint32_t instance)
{
	for (struct observer *each = observers; each < observers + READERS; each++) {
		*each = (struct observer){ .instance = instance, .image = image };
		if (each != observers)
			each->enipd = open_handle(&each->doorman, image);
		assert_int_equal(pthread_create(&each->thread, NULL, observe, each), 0);
	}
}

static bool have_seen_enough(struct observer *observers)
{
	for (int i = 0; i < READERS; i++)
		if (atomic_load(&observers[i].versions) < VERSIONS_TO_SEE)
			return false;
	return true;
}

static void assert_none_torn(struct observer *observers)
{
	unsigned torn = 0;

	for (struct observer *each = observers; each < observers + READERS; each++) {
		atomic_store(&each->stop, true);
		pthread_join(each->thread, NULL);
		torn += each->torn;
		if (each->enipd) {
			enipd_close(each->enipd);
			close(each->doorman.client);
		}
	}
	assert_int_equal(torn, 0);
}

static void threads_read_whole_outputs_beside_a_busy_writer(void **state)
{
	struct image *image = new_image();
	struct assembly *output = image_find(image, OUTPUT);
	struct observer observers[READERS];
	uint8_t data[SIZE];

	start_observers(observers, image, OUTPUT);
	for (unsigned number = 0; number < 20000 || !have_seen_enough(observers); number++) {
		assembly_publish(output, ENIPD_RUN, memset(data, (uint8_t)number, SIZE), SIZE, 1,
				 TIME_NEVER);
		if (number % 7 == 0)
			assembly_make_safe(output, ENIPD_IDLE, TIME_NEVER);
		image_notify(image);
	}
	assert_none_torn(observers);
	image_destroy(image);
}

static void threads_hand_over_a_new_daemon_while_one_writes(void **state)
{
	struct image *image = new_image();
	struct doorman doorman;
	struct enipd *enipd = open_handle(&doorman, image);
	struct enipd_event event;
	uint8_t data[SIZE];

	for (int restart = 1; restart <= 10; restart++) {
		image_destroy(image);
		close(doorman.client);
		image = new_image();
		doorman_start_again(&doorman, image);
		for (unsigned round = 0;
		     enipd_next_event(enipd, &event) || event.type != ENIPD_EVENT_ATTACHED;
		     round++) {
			assert_int_equal(
				enipd_write(enipd, INPUT, memset(data, restart, SIZE), SIZE), SIZE);
			enipd_set_faults(enipd, round % 2);
		}
		doorman_finish(&doorman);
		assembly_read(image_find(image, INPUT), data);
		assert_true(is_whole(data));
	}
	enipd_close(enipd);
	close(doorman.client);
	image_destroy(image);
}

static _Noreturn void write_until_killed(struct application *application)
{
	struct view *input = attachment_find(application->attachment, INPUT);
	uint8_t data[SIZE];

	if (prctl(PR_SET_PDEATHSIG, SIGKILL) || attachment_claim(application->attachment, input))
		_exit(1);
	for (uint8_t number = 0;; number++)
		exchange_write(input->exchange, &(struct stamp){ .size = SIZE },
			       memset(data, number, SIZE));
}

static void writers_killed_at_random_leave_whole_inputs(void **state)
{
	struct image *image = new_image();
	struct assembly *input = image_find(image, INPUT);
	struct observer observers[READERS];
	struct dice dice = { 11 };

	start_observers(observers, image, INPUT);
	for (int kills = 0; kills < KILLS || !have_seen_enough(observers); kills++) {
		struct application *application = application_start(image);
		struct exchange exchange =
			attachment_find(application->attachment, INPUT)->exchange;
		uint64_t before = exchange_version(exchange);
		pid_t writer = fork();
		uint8_t data[SIZE];
		int status;

		assert_true(writer >= 0);
		if (!writer)
			write_until_killed(application);
		while (exchange_version(exchange) == before) {
			assert_int_equal(waitpid(writer, &status, WNOHANG), 0);
			usleep(50);
		}
		usleep(roll_below(&dice, 1000));
		assert_true(is_whole(assembly_sample(input, 0).data));
		kill(writer, SIGKILL);
		waitpid(writer, &status, 0);
		application_exit(application);

		/* A read that failed would give zeros, which look whole, but no size. */
		assert_int_equal(assembly_read(input, data).size, SIZE);
		assert_true(is_whole(data));
		assert_int_equal(assembly_check_writer(input, 0), INPUT_ABANDONED);
	}
	assert_none_torn(observers);
	image_destroy(image);
}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(threads_read_whole_outputs_beside_a_busy_writer),
		cmocka_unit_test(threads_hand_over_a_new_daemon_while_one_writes),
		cmocka_unit_test(writers_killed_at_random_leave_whole_inputs),
	};

	alarm(300); /* the loops above wait for progress */
	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
