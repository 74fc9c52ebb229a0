/* enipscan: a command-line scanner for any EtherNet/IP adapter. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "tools/enipscan/command.h"

enum {
	EXIT_USAGE = 2
};

static const struct command *const commands[] = {
	&list_command,	 &get_command, &set_command,  &reset_command,
	&upload_command, &io_command,  &load_command,
};

static void print_help(void)
{
	puts("Usage: enipscan COMMAND [ARGUMENT]...\n"
	     "Find, question and connect to EtherNet/IP adapters.\n\n"
	     "Commands:");
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		printf("  %-8s%s\n", commands[i]->name, commands[i]->summary);
	puts("\nHOST is an address or a name, optionally with :PORT. Numbers are decimal, or\n"
	     "hexadecimal after 0x. Times carry a unit: 100us, 1ms, 5s.\n\n"
	     "Examples:\n"
	     "  enipscan list\n"
	     "  enipscan get 192.0.2.10 1 1 7 --type string\n"
	     "  enipscan io 192.0.2.10 --type input-only\n"
	     "  enipscan io --help\n"
	     "  enipscan --version");
}

static bool run(struct invocation *call, const char *name)
{
	if (!strcmp(name, "--help") || !strcmp(name, "-h")) {
		print_help();
		return true;
	}
	if (!strcmp(name, "--version")) {
		puts("enipscan " ENIPD_VERSION);
		return true;
	}
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		if (!strcmp(name, commands[i]->name)) {
			call->command = commands[i];
			return commands[i]->run(call);
		}
	}
	return fail_usage(&call->failure,
			  "'%s' is not a command; start with one that 'enipscan --help' lists",
			  name);
}

/* Known before parsing, so that a mistake in front of --json is reported as JSON too. */
static bool wants_json(char **arguments)
{
	for (; *arguments && strcmp(*arguments, "--") != 0; arguments++)
		if (!strcmp(*arguments, "--json"))
			return true;
	return false;
}

int main(int argc, char **argv)
{
	if (argc < 2) {
		fputs("enipscan: no command given; 'enipscan --help' lists them\n", stderr);
		return EXIT_USAGE;
	}

	struct invocation call = { .arguments = argv + 2, .json = wants_json(argv + 1) };

	if (!run(&call, argv[1])) {
		failure_print(&call.failure, call.json && !call.reported);
		return call.failure.bad_usage ? EXIT_USAGE : EXIT_FAILURE;
	}
	if (fflush(stdout) || ferror(stdout)) {
		fprintf(stderr, "enipscan: cannot write to standard output: %s\n", strerror(errno));
		return EXIT_FAILURE;
	}
	return EXIT_SUCCESS;
}
