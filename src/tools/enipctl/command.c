#include "tools/enipctl/command.h"

#include <string.h>

static void remove_arguments(char **first, size_t count)
{
	while ((*first = first[count]))
		first++;
}

bool take_flag(struct invocation *call, const char *name)
{
	bool found = false;

	for (char **next = call->arguments; *next;) {
		if (strcmp(*next, name) != 0) {
			next++;
		} else {
			remove_arguments(next, 1);
			found = true;
		}
	}
	return found;
}

bool take_option(struct invocation *call, const char *name, const char **value)
{
	size_t length = strlen(name);

	for (char **next = call->arguments; *next;) {
		if (!strncmp(*next, name, length) && (*next)[length] == '=') {
			*value = *next + length + 1;
			remove_arguments(next, 1);
		} else if (strcmp(*next, name) != 0) {
			next++;
		} else if (next[1]) {
			*value = next[1];
			remove_arguments(next, 2);
		} else {
			return fail(&call->error, "%s needs a value; add one", name);
		}
	}
	return true;
}

static bool reject_argument(struct invocation *call, const char *argument)
{
	return fail(&call->error, "'%.60s' is not an argument of %s; see 'enipctl %s --help'",
		    argument, call->command->name, call->command->name);
}

bool expect_no_arguments(struct invocation *call)
{
	return !*call->arguments || reject_argument(call, *call->arguments);
}

bool expect_no_options(struct invocation *call)
{
	for (char **next = call->arguments; *next; next++)
		if (!strncmp(*next, "--", 2))
			return reject_argument(call, *next);
	return true;
}

void print_json(const json_t *answer, int digits)
{
	json_dumpf(answer, stdout, JSON_REAL_PRECISION(digits));
	putchar('\n');
}

enum exit_status ask_and_print(struct invocation *call, const char *request,
			       void (*print)(const json_t *answer))
{
	json_t *answer;
	enum exit_status status =
		expect_no_arguments(call) ? ask_daemon(call, request, &answer) : EXIT_USAGE;

	if (status != EXIT_DONE)
		return status;
	if (call->json)
		print_json(answer, MEASURED_DIGITS);
	else
		print(answer);
	json_decref(answer);
	return EXIT_DONE;
}

const char *text_at(const json_t *object, const char *key)
{
	const char *text = json_string_value(json_object_get(object, key));

	return text ? text : "-";
}

double number_at(const json_t *object, const char *key)
{
	return json_number_value(json_object_get(object, key));
}

bool has_value_at(const json_t *object, const char *key)
{
	const json_t *value = json_object_get(object, key);

	return value && !json_is_null(value);
}

bool is_true_at(const json_t *object, const char *key)
{
	return json_is_true(json_object_get(object, key));
}
