/* What the commands of enipctl have in common. */
#pragma once

#include <jansson.h>

#include "base/error.h"

enum exit_status {
	EXIT_DONE = 0,
	EXIT_FAILED = 1,
	EXIT_USAGE = 2,
	EXIT_NO_DAEMON = 3,
};

struct invocation {
	const char *socket_path;
	bool json;
	char **arguments; /* after the command's name, less the common options; ended by NULL */
	struct error error;
};

struct command {
	const char *name, *summary;
	enum exit_status (*run)(struct invocation *call);
};

extern const struct command status_command, connections_command, eds_command;

/* Sends one line to the daemon. With EXIT_DONE, the caller releases the answer. */
enum exit_status ask_daemon(struct invocation *call, const char *request, json_t **answer);

/* For a command without arguments: asks, and prints the answer as JSON or in words. */
enum exit_status ask_and_print(struct invocation *call, const char *request,
			       void (*print)(const json_t *answer));

/* A member of an object. One that is missing or null reads as "-" or 0. */
const char *text_at(const json_t *object, const char *key);
double number_at(const json_t *object, const char *key);
bool has_value_at(const json_t *object, const char *key);
