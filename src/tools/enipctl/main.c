/* enipctl: looks into the enipd on this machine. */
#include <enipd.h>

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "image/client/instances.h"
#include "tools/enipctl/command.h"

static const struct command *const commands[] = {
	&status_command, &connections_command, &get_command,	&set_command,	  &watch_command,
	&eds_command,	 &header_command,      &doctor_command, &metrics_command, &serve_command,
};

static void print_help(void)
{
	puts("Usage: enipctl [--socket PATH] COMMAND [ARGUMENT]... [--json]\n"
	     "Look into the enipd on this machine.\n\n"
	     "Commands:");
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		printf("  %-13s%s\n", commands[i]->name, commands[i]->summary);
	puts("\nThe socket is $ENIPD_SOCKET, or else " ENIPD_DEFAULT_SOCKET ", or else that of\n"
	     "the only running service: " INSTANCE_SOCKETS ".\n"
	     "Exit status: 0, 1 on failure, 2 for wrong usage, 3 if enipd cannot be reached,\n"
	     "4 if doctor or get --live finds something wrong.\n"
	     "'enipctl COMMAND --help' says more about each.\n\n"
	     "Examples:\n"
	     "  enipctl connections\n"
	     "  enipctl status --json\n"
	     "  enipctl watch speed running\n"
	     "  enipctl eds > device.eds");
}

static void print_command_help(const struct command *command)
{
	printf("Usage: enipctl [--socket PATH] %s %s\n%c%s.\n\n%s", command->name,
	       command->synopsis, toupper(*command->summary), command->summary + 1, command->help);
}

static const struct command *command_named(const char *name)
{
	for (size_t i = 0; name && i < ARRAY_SIZE(commands); i++)
		if (!strcmp(name, commands[i]->name))
			return commands[i];
	return NULL;
}

static bool settle_socket(struct invocation *call, struct found_sockets *found)
{
	if (call->socket_path)
		return true;
	call->socket_path = found->path;
	return instances_find_socket(found) ||
	       fail(&call->error,
		    "more than one enipd is running; choose with --socket, such as %s or %s",
		    found->path, found->other_path);
}

static enum exit_status run(struct invocation *call, struct found_sockets *found)
{
	bool wants_help = take_flag(call, "--help") || take_flag(call, "-h");

	if (!take_option(call, "--socket", &call->socket_path))
		return EXIT_USAGE;
	call->json = take_flag(call, "--json");
	if (take_flag(call, "--version")) {
		puts("enipctl " ENIPD_VERSION);
		return EXIT_DONE;
	}

	const char *name = *call->arguments;

	call->command = command_named(name);
	if (wants_help) {
		if (call->command)
			print_command_help(call->command);
		else
			print_help();
		return EXIT_DONE;
	}
	if (call->command) {
		call->arguments++;
		return settle_socket(call, found) ? call->command->run(call) : EXIT_USAGE;
	}
	if (name)
		fail(&call->error, "'%.60s' is not a command; 'enipctl --help' lists them", name);
	else
		fail(&call->error, "no command given; 'enipctl --help' lists them");
	return EXIT_USAGE;
}

int main(int argc, char **argv)
{
	struct found_sockets found;
	struct invocation call = {
		.socket_path = getenv("ENIPD_SOCKET"),
		.arguments = argv + 1,
	};
	enum exit_status status = run(&call, &found);

	if (status == EXIT_DONE && (fflush(stdout) || ferror(stdout))) {
		fail(&call.error, "cannot write to standard output: %s", strerror(errno));
		status = EXIT_FAILED;
	}
	if (*call.error.text)
		fprintf(stderr, "enipctl: %s\n", call.error.text);
	return status;
}
