/* What the commands of enipctl have in common. */
#pragma once

#include <jansson.h>

#include "base/error.h"

enum exit_status {
	EXIT_DONE = 0,
	EXIT_FAILED = 1,
	EXIT_USAGE = 2,
	EXIT_NO_DAEMON = 3,
	EXIT_ATTENTION = 4, /* the command worked, and what it found is not well */
};

enum {
	MEASURED_DIGITS = 12,
	EXACT_DIGITS = 17,
};

struct invocation {
	const struct command *command;
	const char *socket_path;
	bool json;
	char **arguments; /* after the command's name, less the common options; ended by NULL */
	struct error error;
};

struct command {
	const char *name, *summary;
	enum exit_status (*run)(struct invocation *call);
	const char *synopsis; /* what may follow the name */
	const char *help;     /* options and examples */
};

extern const struct command status_command, connections_command, eds_command, get_command,
	set_command, watch_command, header_command, metrics_command, doctor_command, serve_command;

/* These remove what they find from the arguments. value is left alone if the option is absent. */
bool take_flag(struct invocation *call, const char *name);
bool take_option(struct invocation *call, const char *name, const char **value);

/* For what is left after that. */
bool expect_no_arguments(struct invocation *call);
bool expect_no_options(struct invocation *call);

/* Gets all pages of the answer to one line. With EXIT_DONE, the caller releases the answer. */
enum exit_status ask_daemon(struct invocation *call, const char *request, json_t **answer);

/* The same for a request with arguments, which NULL ends. */
enum exit_status ask_about(struct invocation *call, const char *request, char *const *words,
			   json_t **answer);

/* For one page. The first gives a descriptor, or -1 and errno; the second takes either. */
int request_send(const char *socket_path, const char *request);
enum exit_status request_finish(struct invocation *call, int fd, json_t **answer);

void print_json(const json_t *answer, int digits);

/* For a command without arguments: asks, and prints the answer as JSON or in words. */
enum exit_status ask_and_print(struct invocation *call, const char *request,
			       void (*print)(const json_t *answer));

/* A member of an object. One that is missing or null reads as "-" or 0. */
const char *text_at(const json_t *object, const char *key);
double number_at(const json_t *object, const char *key);
bool has_value_at(const json_t *object, const char *key);
bool is_true_at(const json_t *object, const char *key);
