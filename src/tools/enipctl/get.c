/* enipctl get */
#include "tools/enipctl/values.h"

static bool check_live(const json_t *answer, struct error *error)
{
	const json_t *entry;
	size_t index;

	json_array_foreach(json_object_get(answer, "values"), index, entry)
		if (!is_true_at(entry, "live"))
			return fail(error, "%s is not live: its state is %s",
				    text_at(entry, "name"), text_at(entry, "state"));
	return true;
}

static enum exit_status run(struct invocation *call)
{
	bool must_be_live = take_flag(call, "--live");
	json_t *answer;
	enum exit_status status = expect_no_options(call)
					  ? ask_about(call, "get", call->arguments, &answer)
					  : EXIT_USAGE;

	if (status != EXIT_DONE)
		return status;
	if (call->json)
		print_json(answer, EXACT_DIGITS);
	else
		print_values(answer);
	if (must_be_live && !check_live(answer, &call->error))
		status = EXIT_ATTENTION;
	json_decref(answer);
	return status;
}

const struct command get_command = {
	.name = "get",
	.summary = "show values, each with the state of its assembly",
	.run = run,
	.synopsis = "[NAME]... [--live] [--json]",
	.help = "A NAME is a signal, an element of an array, or the number of an assembly.\n"
		"Without one, everything is shown.\n\n"
		"  --live  exit with status 4 unless every value is live\n\n"
		"Examples:\n"
		"  enipctl get speed 'levels[2]'\n"
		"  enipctl get 150\n"
		"  enipctl get speed --live --json | jq '.values[0].value'\n",
};
