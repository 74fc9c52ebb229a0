/* The reset command. */
#include "tools/enipscan/command.h"
#include "tools/enipscan/output.h"
#include "tools/enipscan/session.h"

static bool send_reset(struct session *session, struct reader type, struct failure *failure)
{
	struct transaction transaction = {
		.name = "the reset",
		.request = { CIP_RESET, { CIP_CLASS_IDENTITY, .instance = 1 }, type },
	};

	if (session_transact(session, &transaction, failure))
		return true;
	if (failure->refusal.status == CIP_BAD_PARAMETER)
		advise(failure, "; it lacks this type of reset, but every device has type 0");
	if (failure->refusal.status == CIP_DEVICE_STATE_CONFLICT)
		advise(failure, "; close its I/O connections first");
	return false;
}

static bool run_reset(struct invocation *call)
{
	struct session session;
	uint32_t type = 0;

	if (!parse_arguments(call, &(struct option){ 0 }))
		return false;

	bool has_type = call->operand_count > 1;

	if ((has_type && !parse_operand(call, 1, "TYPE", UINT8_MAX, &type)) ||
	    !session_open(&session, &call->target, &call->failure))
		return false;

	bool done = send_reset(&session, reader_over(&(uint8_t){ type }, has_type), &call->failure);

	session_close(&session);
	if (done && call->json)
		print_json(json_object());
	return done;
}

const struct command reset_command = {
	.name = "reset",
	.operands = "HOST [TYPE]",
	.summary = "Restart a device, or restore its factory settings",
	.examples = "  enipscan reset 192.0.2.10      as after a power cycle\n"
		    "  enipscan reset 192.0.2.10 1    factory settings, the IP address included\n"
		    "  enipscan reset 192.0.2.10 2    factory settings, except for the network\n",
	.min_operands = 1,
	.max_operands = 2,
	.run = run_reset,
};
