#include "tools/enipscan/command.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/text.h"

enum {
	HELP_COLUMN = 26
};

static void print_options(const struct option *options)
{
	for (const struct option *option = options; option->name; option++) {
		int width = printf("  ");

		if (option->letter)
			width += printf("-%c, ", option->letter);
		width += printf("--%s", option->name);
		if (option->placeholder)
			width += printf(" %s", option->placeholder);
		if (width >= HELP_COLUMN) {
			putchar('\n');
			width = 0;
		}
		printf("%*s%s\n", HELP_COLUMN - width, "", option->help);
	}
}

static void print_help(const struct command *command, const struct option *own,
		       const struct option *shared)
{
	printf("Usage: enipscan %s %s [OPTION]...\n%s.\n\nOptions:\n", command->name,
	       command->operands, command->summary);
	print_options(own);
	print_options(shared);
	printf("\nExamples:\n%s", command->examples);
}

static bool is_word(const char *word, const char *text, size_t length)
{
	return strlen(word) == length && !strncmp(word, text, length);
}

static bool parse_choice(const char *text, const char *choices, int64_t *index, struct error *error)
{
	const char *next = choices;

	for (*index = 0; *next; ++*index) {
		size_t length = strcspn(next, "|");

		if (is_word(text, next, length))
			return true;
		next += length + (next[length] == '|');
	}
	return fail(error, "'%s' is not a choice; use one of %s", text, choices);
}

static bool parse_value(const struct option *option, const char *text, struct error *error)
{
	if (option->duration)
		return parse_duration(text, option->min, option->max, option->duration, error);
	if (option->choice)
		return parse_choice(text, option->placeholder, option->choice, error);

	if (option->text)
		*option->text = text;
	else if (option->allows_none && !strcmp(text, "none"))
		*option->integer = OPTION_NONE;
	else
		return parse_integer(text, option->min, option->max, option->integer, error);
	return true;
}

static const struct option *find_option(const struct option *options, const char *argument)
{
	size_t length = strcspn(argument, "=");

	for (const struct option *option = options; option->name; option++)
		if (argument[1] == '-' ? is_word(option->name, argument + 2, length - 2)
				       : length == 2 && argument[1] == option->letter)
			return option;
	return NULL;
}

/* Takes the option at *next, and steps over its value if that is an argument of its own. */
static bool take_option(const struct option *option, char ***next, struct failure *failure)
{
	const char *equals = strchr(**next, '=');
	struct error error;

	if (option->flag) {
		*option->flag = true;
		return !equals || fail_usage(failure, "--%s takes no value", option->name);
	}

	const char *value = equals ? equals + 1 : *++*next;

	if (!value)
		return fail_usage(failure, "--%s needs a value: %s", option->name,
				  option->placeholder);
	return parse_value(option, value, &error) ||
	       fail_usage(failure, "--%s: %s", option->name, error.text);
}

/* A negative number is an operand, which is why getopt_long() does not serve here. */
static bool is_option(const char *argument)
{
	return argument[0] == '-' && (argument[1] == '-' || isalpha((unsigned char)argument[1]));
}

static bool sort_arguments(struct invocation *call, const struct option *own,
			   const struct option *shared)
{
	bool options_ended = false;

	call->operands = call->arguments; /* they move to the front as they are found */
	for (char **next = call->arguments; *next; next++) {
		if (options_ended || !is_option(*next)) {
			call->operands[call->operand_count++] = *next;
			continue;
		}
		if (!strcmp(*next, "--")) {
			options_ended = true;
			continue;
		}

		const struct option *option = find_option(own, *next) ?: find_option(shared, *next);

		if (!option)
			return fail_usage(&call->failure,
					  "unknown option '%s'; see 'enipscan %s --help'", *next,
					  call->command->name);
		if (!take_option(option, &next, &call->failure))
			return false;
	}
	return true;
}

static bool check_operand_count(struct invocation *call)
{
	const struct command *command = call->command;
	bool too_few = call->operand_count < command->min_operands;

	if (too_few || call->operand_count > command->max_operands)
		return fail_usage(&call->failure, "too %s arguments; write 'enipscan %s %s'",
				  too_few ? "few" : "many", command->name, command->operands);
	return true;
}

bool parse_arguments(struct invocation *call, const struct option *options)
{
	struct target *target = &call->target;
	const char *source = NULL;
	struct error error;
	bool help = false;
	const struct option shared[] = {
		{ "json", NULL, "print the result, or the error, as JSON", .flag = &call->json },
		{ "timeout", "TIME", "how long to wait for an answer (3s)",
		  .duration = &target->timeout_ns, .min = NS_PER_MS, .max = 3600 * NS_PER_S },
		{ "source", "ADDRESS", "the local address to send from", .text = &source },
		{ "help", NULL, "show this text", 'h', .flag = &help },
		{ 0 },
	};

	target->timeout_ns = 3 * NS_PER_S;
	if (!sort_arguments(call, options, shared))
		return false;
	if (help) {
		print_help(call->command, options, shared);
		exit(EXIT_SUCCESS);
	}
	if (source && !parse_address(source, &target->source, &error))
		return fail_usage(&call->failure, "--source: %s", error.text);
	if (!check_operand_count(call))
		return false;
	return !call->operand_count ||
	       resolve_host(call->operands[0], &target->device, &call->failure);
}

bool parse_operand(struct invocation *call, unsigned index, const char *name, uint32_t max,
		   uint32_t *value)
{
	struct error error;
	int64_t number;

	if (!parse_integer(call->operands[index], 0, max, &number, &error))
		return fail_usage(&call->failure, "%s: %s", name, error.text);
	*value = number;
	return true;
}
