/* enipctl: looks into the enipd on this machine. */
#include <enipd.h>

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tools/enipctl/command.h"

static const struct command *const commands[] = {
	&status_command,
	&connections_command,
	&eds_command,
};

static void print_help(void)
{
	puts("Usage: enipctl [--socket PATH] COMMAND [--json]\n"
	     "Look into the enipd on this machine.\n\n"
	     "Commands:");
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		printf("  %-13s%s\n", commands[i]->name, commands[i]->summary);
	puts("\nThe socket is $ENIPD_SOCKET, or else " ENIPD_DEFAULT_SOCKET ".\n"
	     "Exit status: 0, 1 on failure, 2 for wrong usage, 3 if enipd cannot be reached.\n\n"
	     "Examples:\n"
	     "  enipctl connections\n"
	     "  enipctl status --json\n"
	     "  enipctl eds > device.eds");
}

/* Wherever they stand. What is left stays in call->arguments. */
static bool take_common_options(struct invocation *call)
{
	static const char socket_prefix[] = "--socket=";
	char **kept = call->arguments;

	for (char **next = call->arguments; *next; next++) {
		if (!strcmp(*next, "--json"))
			call->json = true;
		else if (!strncmp(*next, socket_prefix, strlen(socket_prefix)))
			call->socket_path = *next + strlen(socket_prefix);
		else if (strcmp(*next, "--socket") != 0)
			*kept++ = *next;
		else if (!(call->socket_path = *++next))
			return fail(&call->error, "--socket needs a path; add one");
	}
	*kept = NULL;
	return *call->arguments ||
	       fail(&call->error, "no command given; 'enipctl --help' lists them");
}

static bool has_argument(char **arguments, const char *wanted)
{
	while (*arguments && strcmp(*arguments, wanted) != 0)
		arguments++;
	return *arguments;
}

static enum exit_status run(struct invocation *call)
{
	if (!take_common_options(call))
		return EXIT_USAGE;
	if (has_argument(call->arguments, "--help") || has_argument(call->arguments, "-h")) {
		print_help();
		return EXIT_DONE;
	}
	if (has_argument(call->arguments, "--version")) {
		puts("enipctl " ENIPD_VERSION);
		return EXIT_DONE;
	}

	const char *name = *call->arguments++;

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		if (!strcmp(name, commands[i]->name))
			return commands[i]->run(call);
	fail(&call->error, "'%.60s' is not a command; 'enipctl --help' lists them", name);
	return EXIT_USAGE;
}

int main(int argc, char **argv)
{
	const char *from_environment = getenv("ENIPD_SOCKET");
	struct invocation call = {
		.socket_path = from_environment ? from_environment : ENIPD_DEFAULT_SOCKET,
		.arguments = argv + 1,
	};
	enum exit_status status = run(&call);

	if (status == EXIT_DONE && (fflush(stdout) || ferror(stdout))) {
		fail(&call.error, "cannot write to standard output: %s", strerror(errno));
		status = EXIT_FAILED;
	}
	if (*call.error.text)
		fprintf(stderr, "enipctl: %s\n", call.error.text);
	return status;
}
