/* What a command is, and how it reads its command line. */
#pragma once

#include "tools/enipscan/failure.h"
#include "tools/enipscan/net.h"

struct invocation;

struct command {
	const char *name, *operands, *summary, *examples;
	unsigned min_operands, max_operands;
	bool (*run)(struct invocation *call);
};

struct invocation {
	const struct command *command;
	char **arguments; /* what follows the command's name, up to a NULL */

	char **operands;
	unsigned operand_count;
	bool json;
	struct target target;

	struct failure failure;
	bool reported; /* the result is printed, so a failure must not add a second JSON value */
};

/* An option and its variable. One of the pointers is set, and tells how to read the value. */
struct option {
	const char *name, *placeholder, *help;
	char letter;

	bool *flag;
	const char **text;
	int64_t *integer, *duration; /* from min to max */
	int64_t *choice;	     /* an index into the placeholder, which reads "one|two" */
	int64_t min, max;
	bool allows_none; /* an integer that may be the word "none" */
};

enum {
	OPTION_NONE = -1,
	OPTION_UNSET = -2 /* for the variable of an option whose default depends on others */
};

/*
 * Reads the options that all commands share and those in the table, which ends with an empty row.
 * Collects the operands and resolves the first, the host. After --help it prints help and exits.
 */
bool parse_arguments(struct invocation *call, const struct option *options);

/* Reads an operand as a number from 0 to max. */
bool parse_operand(struct invocation *call, unsigned index, const char *name, uint32_t max,
		   uint32_t *value);

extern const struct command list_command, get_command, set_command, reset_command, upload_command,
	io_command, load_command;
