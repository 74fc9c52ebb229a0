/* enipctl eds */
#include "tools/enipctl/command.h"

static void print_eds(const json_t *answer)
{
	fputs(text_at(answer, "text"), stdout);
}

static enum exit_status run(struct invocation *call)
{
	return ask_and_print(call, "eds", print_eds);
}

const struct command eds_command = {
	.name = "eds",
	.summary = "print the EDS of the running configuration",
	.run = run,
	.synopsis = "[--json]",
	.help = "Example:\n"
		"  enipctl eds > device.eds\n",
};
