/* Turns the refusal of an I/O connection into the options to try next. */
#include "base/text.h"
#include "tools/enipscan/io_plan.h"

static const struct {
	uint16_t first, last;
	const char *text;
} remedies[] = {
	{ CM_OWNERSHIP_CONFLICT, CM_OWNERSHIP_CONFLICT,
	  "stop the other scanner, or watch with --type input-only" },
	{ CM_BAD_SIZE, CM_BAD_SIZE, "check --input-size, --output-size and the header options" },
	{ CM_OUT_OF_CONNECTIONS, CM_OUT_OF_CONNECTIONS, "close another connection" },
	{ CM_KEY_VENDOR_OR_PRODUCT, CM_KEY_REVISION,
	  "compare --key with what 'enipscan list' shows" },
	{ CM_NOTHING_TO_LISTEN_TO, CM_NOTHING_TO_LISTEN_TO, "use --type input-only" },
	{ CM_POINT_OUT_OF_CONNECTIONS, CM_POINT_OUT_OF_CONNECTIONS, "close another connection" },
	{ CM_INHIBIT_OVER_RPI, CM_INHIBIT_OVER_RPI, "shorten --inhibit" },
	{ CM_CLASS_UNSUPPORTED, CM_CLASS_UNSUPPORTED, "try another --class" },
	{ CM_TRIGGER_UNSUPPORTED, CM_TRIGGER_UNSUPPORTED, "try another --trigger" },
	{ CM_BAD_INPUT_TYPE, CM_BAD_INPUT_TYPE, "add or leave out --multicast" },
	{ CM_BAD_CONFIG_PATH, CM_BAD_PATH_COMBINATION,
	  "take --input, --output and --config from the device's manual or EDS" },
	{ CM_BAD_SEGMENT, CM_BAD_SEGMENT,
	  "take --input, --output and --config from the device's manual or EDS" },
	{ CM_BAD_MULTIPLIER, CM_BAD_MULTIPLIER, "try another --multiplier" },
	{ CM_SHARED_SIZE, CM_SHARED_INHIBIT, "match the other scanner, or leave out --multicast" },
	{ CM_OUT_OF_BANDWIDTH, CM_OUT_OF_BANDWIDTH, "use a longer --rpi" },
	{ CM_MULTICAST_OFF_SUBNET, CM_MULTICAST_OFF_SUBNET, "leave out --multicast" },
};

/* A size that is off by just the header more likely means a disagreement about the header. */
static const char *header_remedy(const struct io_plan *plan, const struct io_side *side, int excess)
{
	bool is_input = side == &plan->input;

	if (side->format.has_run_idle && excess == IO_RUN_IDLE_SIZE)
		return is_input ? "leave out --input-header" : "pass --no-output-header";
	if (side->format.has_run_idle || excess != -IO_RUN_IDLE_SIZE)
		return NULL;
	if (is_input)
		return "pass --input-header";
	return plan->role == ROLE_OWNER ? "leave out --no-output-header" : NULL;
}

static bool advise_on_size(const struct io_plan *plan, const struct io_side *side,
			   struct failure *failure)
{
	if (failure->refusal.extended_count < 2)
		return advise(failure, "; take --%s-size from the device's manual", side->name);

	int asked = side_connection_size(side);
	int expected = failure->refusal.extended[1];
	int data_size = expected - (int)io_format_overhead(side->format);
	const char *header = header_remedy(plan, side, asked - expected);

	advise(failure, "; it expects %d bytes, not %d (%d of data%s%s)", expected, asked,
	       (int)side->size, side->format.has_count ? " + 2 of sequence count" : "",
	       side->format.has_run_idle ? " + 4 of run/idle header" : "");
	if (header)
		advise(failure, "; %s", header);
	if (data_size >= 0)
		advise(failure, "%s pass --%s-size %d", header ? ", or" : ";", side->name,
		       data_size);
	else if (!header)
		advise(failure, "; check --type and --%s", side->name);
	return false;
}

static bool names_an_rpi(struct rpi_proposal proposal)
{
	return proposal.advice != RPI_FINE && proposal.rpi_us;
}

static void advise_on_proposal(struct rpi_proposal proposal, const char *side, const char *option,
			       struct failure *failure)
{
	const char *relation = proposal.advice == RPI_MINIMUM	? "at least "
			       : proposal.advice == RPI_MAXIMUM ? "at most "
								: "";

	if (names_an_rpi(proposal))
		advise(failure, "; the %s RPI must be %s%s (%s %uus)", side, relation,
		       format_duration(proposal.rpi_us * NS_PER_US).text, option, proposal.rpi_us);
}

static bool advise_on_rpi(const struct io_plan *plan, struct failure *failure)
{
	struct rpi_proposal output, input;

	if (!rpi_proposals_get(&failure->refusal, &output, &input) ||
	    (!names_an_rpi(output) && !names_an_rpi(input)))
		return advise(failure, "; %s",
			      plan->multicast
				      ? "use the --rpi of the stream's other scanners, or a "
					"longer one"
				      : "try a longer --rpi");
	advise_on_proposal(input, "input", "--rpi", failure);
	advise_on_proposal(output, "output", "--output-rpi", failure);
	return false;
}

bool io_plan_advise(const struct io_plan *plan, struct failure *failure)
{
	const struct cip_result *refusal = &failure->refusal;
	uint16_t status = connection_status(refusal);

	if (status == CM_BAD_OUTPUT_SIZE)
		return advise_on_size(plan, &plan->output, failure);
	if (status == CM_BAD_INPUT_SIZE)
		return advise_on_size(plan, &plan->input, failure);
	if (status == CM_RPI_UNSUPPORTED || status == CM_RPI_UNACCEPTABLE)
		return advise_on_rpi(plan, failure);
	if (status == CM_BAD_CONFIG_SIZE && refusal->extended_count > 1)
		return advise(failure, "; it takes up to %u bytes and --config-data has %zu",
			      2 * refusal->extended[1], plan->config_size);

	for (size_t i = 0; i < ARRAY_SIZE(remedies); i++)
		if (status >= remedies[i].first && status <= remedies[i].last)
			return advise(failure, "; %s", remedies[i].text);
	return false;
}
