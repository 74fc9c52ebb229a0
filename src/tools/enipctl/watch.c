/* enipctl watch */
#include <string.h>

#include "base/clock.h"
#include "base/text.h"
#include "image/state_names.h"
#include "tools/enipctl/tone.h"
#include "tools/enipctl/values.h"

struct watch_options {
	int64_t interval_ns;
	int64_t count; /* 0: no end */
};

static bool take_options(struct invocation *call, struct watch_options *options)
{
	const char *interval = "200ms", *count = NULL;

	if (!take_option(call, "--interval", &interval) || !take_option(call, "--count", &count))
		return false;
	if (!parse_duration(interval, 10 * NS_PER_MS, 3600 * NS_PER_S, &options->interval_ns,
			    &call->error))
		return fail_within(&call->error, "--interval: ");
	if (count && !parse_integer(count, 1, INT32_MAX, &options->count, &call->error))
		return fail_within(&call->error, "--count: ");
	return expect_no_options(call);
}

static struct short_text time_of_day(void)
{
	int64_t now = clock_read(CLOCK_REALTIME);
	struct short_text result;
	struct tm fields;

	localtime_r(&(time_t){ now / NS_PER_S }, &fields);

	size_t length = strftime(result.text, sizeof(result.text), "%F %T", &fields);

	snprintf(result.text + length, sizeof(result.text) - length, ".%03d",
		 (int)(now / NS_PER_MS % 1000));
	return result;
}

/* The same names without their values, so that the last ones do not stay on the screen. */
static json_t *without_daemon(const json_t *previous)
{
	json_t *answer = json_deep_copy(previous), *entry;
	size_t index;

	json_array_foreach(json_object_get(answer, "values"), index, entry)
		json_object_update_new(entry, json_pack("{ss sb sn sn sn}", "state",
							state_name(ENIPD_DAEMON_GONE), "live",
							false, "value", "text", "age_s"));
	return answer;
}

static const json_t *entry_at(const json_t *answer, size_t index)
{
	return json_array_get(json_object_get(answer, "values"), index);
}

static bool entry_differs(const json_t *entry, const json_t *before)
{
	static const char *const keys[] = { "name", "state", "text" };

	for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
		if (strcmp(text_at(entry, keys[i]), text_at(before, keys[i])) != 0)
			return true;
	return false;
}

static bool has_news(const json_t *answer, const json_t *previous)
{
	for (size_t i = 0; entry_at(answer, i) || entry_at(previous, i); i++)
		if (entry_differs(entry_at(answer, i), entry_at(previous, i)))
			return true;
	return !previous;
}

static void print_changes(const json_t *answer, const json_t *previous)
{
	struct short_text time = time_of_day();
	const json_t *entry;

	for (size_t i = 0; (entry = entry_at(answer, i)); i++) {
		bool has_units = has_value_at(entry, "units") && has_value_at(entry, "text");

		if (entry_differs(entry, entry_at(previous, i)))
			printf("%s  %s = %s%s%s (%s)\n", time.text, text_at(entry, "name"),
			       text_at(entry, "text"), has_units ? " " : "",
			       has_units ? text_at(entry, "units") : "", text_at(entry, "state"));
	}
}

/* False if there was nothing to show. */
static bool show(const struct invocation *call, json_t *answer, const json_t *previous)
{
	if (!call->json && is_terminal()) {
		printf("\033[H\033[J%s    Ctrl-C ends\n\n", time_of_day().text);
		print_values(answer);
	} else if (!has_news(answer, previous)) {
		return false;
	} else if (call->json) {
		json_object_set_new(answer, "time",
				    json_real((double)clock_read(CLOCK_REALTIME) / NS_PER_S));
		print_json(answer, EXACT_DIGITS);
	} else {
		print_changes(answer, previous);
	}
	return true;
}

static enum exit_status run(struct invocation *call)
{
	struct watch_options options = { 0 };
	json_t *answer, *previous = NULL;
	enum exit_status status;
	int64_t shown = 0;

	if (!take_options(call, &options))
		return EXIT_USAGE;

	struct timespec interval = timespec_from_ns(options.interval_ns);

	/* A whole screen in one write does not flicker. */
	setvbuf(stdout, NULL, _IOFBF, 0);
	for (;; nanosleep(&interval, NULL)) {
		status = ask_about(call, "get", call->arguments, &answer);
		if (status == EXIT_NO_DAEMON && previous) {
			answer = without_daemon(previous);
			*call->error.text = '\0';
			status = EXIT_DONE;
		}
		if (status != EXIT_DONE)
			break;
		shown += show(call, answer, previous);
		json_decref(previous);
		previous = answer;
		if (fflush(stdout) || shown == options.count)
			break;
	}
	json_decref(previous);
	return status;
}

const struct command watch_command = {
	.name = "watch",
	.summary = "follow values as they change",
	.run = run,
	.synopsis = "[NAME]... [--interval TIME] [--count N] [--json]",
	.help = "Names are as for get. A terminal shows a live table; anything else gets a line "
		"for\n"
		"each change. It goes on through a restart of enipd.\n\n"
		"  --interval TIME  how often to look (200ms); a shorter pulse can be missed\n"
		"  --count N        end after N reports\n\n"
		"Examples:\n"
		"  enipctl watch\n"
		"  enipctl watch start running --interval 20ms > changes.log\n",
};
