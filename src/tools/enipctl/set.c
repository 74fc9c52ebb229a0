/* enipctl set */
#include <enipd.h>

#include <ctype.h>
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/memory.h"
#include "base/text.h"
#include "tools/enipctl/values.h"

#define LONGEST_REFRESH_NS (100 * NS_PER_MS)

/* An input assembly, with enipctl as its application. */
struct input {
	struct enipd *enipd;
	unsigned instance, number; /* for the library, and on the wire */
	size_t size;
	uint8_t data[ENIPD_MAX_ASSEMBLY_SIZE];
};

/* Without them the largest assembly fits in one request. */
static void remove_spaces_between_bytes(char *text)
{
	size_t length = 0;

	for (const char *next = text; *next; next++)
		if (*next != ' ' || length % 2)
			text[length++] = *next;
	text[length] = '\0';
}

/* Takes NAME VALUE and NAME=VALUE alike. */
static bool split_arguments(struct invocation *call, char **pairs, char **names)
{
	for (char **next = call->arguments; *next; next++) {
		char *value = *next, *name = strsep(&value, "=");

		if (!value && !(value = *++next))
			return fail(&call->error, "'%.60s' has no value; write NAME VALUE", name);
		if (isdigit((unsigned char)*name))
			remove_spaces_between_bytes(value);
		*names++ = *pairs++ = name;
		*pairs++ = value;
	}
	return *call->arguments || fail(&call->error, "nothing to set; write NAME VALUE");
}

static bool check_result(const struct input *input, int result, struct error *error)
{
	if (result == -EBUSY)
		return fail(
			error,
			"an application is writing input assembly %u; change the value there, or "
			"stop it first",
			input->number);
	return result >= 0 ||
	       fail(error, "cannot write input assembly %u: %s", input->number, strerror(-result));
}

static bool write_input(struct input *input, struct error *error)
{
	return check_result(
		input, enipd_write(input->enipd, input->instance, input->data, input->size), error);
}

static bool patch_input(struct invocation *call, struct input *input, const json_t *patch)
{
	uint8_t bits[ENIPD_MAX_ASSEMBLY_SIZE], mask[ENIPD_MAX_ASSEMBLY_SIZE];
	struct error *error = &call->error;

	input->instance = number_at(patch, "application_instance");
	input->number = number_at(patch, "instance");
	if (!parse_bytes(text_at(patch, "data"), bits, sizeof(bits), &input->size, error) ||
	    !parse_bytes(text_at(patch, "mask"), mask, sizeof(mask), &input->size, error))
		return false;
	input->enipd = enipd_open(call->socket_path);
	if (!input->enipd)
		return check_result(input, -errno, error);
	if (!check_result(input,
			  enipd_read(input->enipd, input->instance, input->data, input->size, NULL),
			  error))
		return false;
	for (size_t i = 0; i < input->size; i++)
		input->data[i] = (input->data[i] & ~mask[i]) | bits[i];
	return write_input(input, error);
}

static bool hold_input(struct input *input, int64_t watchdog_ns, const sigset_t *endings,
		       struct error *error)
{
	struct timespec pause = timespec_from_ns(
		watchdog_ns ? MIN(watchdog_ns / 4, LONGEST_REFRESH_NS) : LONGEST_REFRESH_NS);

	while (sigtimedwait(endings, NULL, &pause) < 0)
		if (!write_input(input, error))
			return false;
	return true;
}

static enum exit_status show_result(struct invocation *call, char *const *names)
{
	json_t *answer;
	enum exit_status status = ask_about(call, "get", names, &answer);

	if (status != EXIT_DONE)
		return status;
	if (call->json)
		print_json(answer, EXACT_DIGITS);
	else
		print_values(answer);
	json_decref(answer);
	fflush(stdout);
	return EXIT_DONE;
}

static enum exit_status set_input(struct invocation *call, const json_t *patch, char *const *names,
				  bool hold)
{
	struct input input = { 0 };
	sigset_t endings;

	sigemptyset(&endings);
	sigaddset(&endings, SIGINT);
	sigaddset(&endings, SIGTERM);
	if (hold)
		sigprocmask(SIG_BLOCK, &endings, NULL);

	enum exit_status status = patch_input(call, &input, patch) ? EXIT_DONE : EXIT_FAILED;

	if (status == EXIT_DONE && hold) {
		status = show_result(call, names);
		if (status == EXIT_DONE &&
		    !hold_input(&input, number_at(patch, "watchdog_us") * NS_PER_US, &endings,
				&call->error))
			status = EXIT_FAILED;
	}
	enipd_close(input.enipd);
	if (status != EXIT_DONE || hold)
		return status;
	if (!call->json)
		fprintf(stderr,
			"enipctl: input assembly %u keeps this data but now counts as abandoned, "
			"which "
			"the PLC sees as a fault; --hold keeps it live\n",
			input.number);
	return show_result(call, names);
}

static enum exit_status run(struct invocation *call)
{
	bool hold = take_flag(call, "--hold");
	enum exit_status status = EXIT_USAGE;
	json_t *patch = NULL;
	size_t count = 0;

	while (call->arguments[count])
		count++;

	char **pairs = allocate(2 * count + 1, sizeof(*pairs));
	char **names = allocate(count + 1, sizeof(*names));

	if (expect_no_options(call) && split_arguments(call, pairs, names))
		status = ask_about(call, "set", pairs, &patch);
	if (status == EXIT_DONE)
		status = has_value_at(patch, "mask") ? set_input(call, patch, names, hold)
						     : show_result(call, names);
	json_decref(patch);
	free(pairs);
	free(names);
	return status;
}

const struct command set_command = {
	.name = "set",
	.summary = "change values in an input or a shared assembly",
	.run = run,
	.synopsis = "NAME VALUE [NAME VALUE]... [--hold] [--json]",
	.help = "The values must be in one assembly, and change together or not at all. Outputs "
		"belong\n"
		"to the PLC. An input can be set only while no application writes it, and counts "
		"as\n"
		"abandoned once enipctl has ended.\n\n"
		"  --hold  keep the input live until Ctrl-C\n\n"
		"Examples:\n"
		"  enipctl set speed 3.5 running true --hold\n"
		"  enipctl set levels=1,2,3,4\n"
		"  enipctl set 100 '01 ff 00 00'\n",
};
