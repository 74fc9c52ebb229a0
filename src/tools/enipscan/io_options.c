/* The command line of the io command. */
#include <stdio.h>

#include "base/text.h"
#include "tools/enipscan/io_plan.h"

#define MIN_RPI_NS (100 * NS_PER_US)
#define MAX_RPI_NS (3600 * NS_PER_S) /* the wire has 32 bits of microseconds */
#define MAX_RUN_NS (NS_PER_S * 3600 * 24 * 365)

/* The shortest timeout that a general-purpose computer meets without tuning. */
#define COMFORTABLE_TIMEOUT_NS (100 * NS_PER_MS)

enum {
	DEFAULT_INPUT = 100,
	DEFAULT_CONFIG = 151,
	MAX_KEY_MAJOR = 127
};

static const int64_t default_outputs[] = {
	[ROLE_OWNER] = 150,
	[ROLE_INPUT_ONLY] = 152,
	[ROLE_LISTEN_ONLY] = 153,
};

/* The options that do not go into the plan as they are. */
struct raw_options {
	const char *key, *config_data, *data;
	bool compatible, no_output_header, idle;
};

static bool read_options(struct io_plan *plan, struct raw_options *raw, struct invocation *call)
{
	struct io_side *input = &plan->input, *output = &plan->output;
	const struct option options[] = {
		{ "type", "owner|input-only|listen-only", "the kind of connection (owner)",
		  .choice = &plan->role },
		{ "input", "N|none", "the input assembly, T->O (100)", .integer = &input->instance,
		  .max = UINT32_MAX, .allows_none = true },
		{ "output", "N|none", "the output assembly or heartbeat, O->T (150, 152, 153)",
		  .integer = &output->instance, .max = UINT32_MAX, .allows_none = true },
		{ "config", "N|none", "the configuration assembly (151)",
		  .integer = &plan->config_instance, .max = UINT32_MAX, .allows_none = true },
		{ "input-size", "BYTES", "of the data, without headers (ask the device)",
		  .integer = &input->size, .max = UINT16_MAX },
		{ "output-size", "BYTES", "of the data, without headers (ask the device)",
		  .integer = &output->size, .max = UINT16_MAX },
		{ "input-header", NULL, "the inputs have a run/idle header",
		  .flag = &input->format.has_run_idle },
		{ "no-output-header", NULL, "the outputs have no run/idle header",
		  .flag = &raw->no_output_header },
		{ "rpi", "TIME", "the packet interval, from 100us (10ms)",
		  .duration = &input->rpi_ns, .min = MIN_RPI_NS, .max = MAX_RPI_NS },
		{ "output-rpi", "TIME", "another interval for the outputs",
		  .duration = &output->rpi_ns, .min = MIN_RPI_NS, .max = MAX_RPI_NS },
		{ "multiplier", "4|8|16|32|64|128|256|512",
		  "the timeout in intervals (enough for 100ms)", .choice = &plan->multiplier },
		{ "multicast", NULL, "have the inputs sent to a group", .flag = &plan->multicast },
		{ "priority", "low|high|scheduled|urgent", "of both directions (scheduled)",
		  .choice = &plan->priority },
		{ "trigger", "cyclic|change-of-state|application",
		  "when the device sends inputs (cyclic)", .choice = &plan->trigger },
		{ "inhibit", "TIME", "the least time between changed inputs",
		  .duration = &plan->inhibit_ns, .max = MAX_RPI_NS },
		{ "variable", NULL, "the sizes are maximums", .flag = &plan->variable },
		{ "class", "0|1", "the transport class (1)", .choice = &plan->transport_class },
		{ "large", NULL, "use Large_Forward_Open even for small sizes",
		  .flag = &plan->large },
		{ "key", "VENDOR,TYPE,PRODUCT,MAJOR.MINOR", "an electronic key; 0 matches anything",
		  .text = &raw->key },
		{ "compatible", NULL, "a device compatible with the key will do",
		  .flag = &raw->compatible },
		{ "config-data", "HEX", "data for the configuration assembly",
		  .text = &raw->config_data },
		{ "null", NULL, "open nothing: ping, or deliver --config-data",
		  .flag = &plan->null },
		{ "port", "N", "our UDP port for unicast inputs (2222 if free)",
		  .integer = &plan->port, .max = UINT16_MAX },
		{ "data", "HEX", "the outputs, filled up with zeros (all zeros)",
		  .text = &raw->data },
		{ "count", NULL, "count packets in the first four output bytes",
		  .flag = &plan->count },
		{ "idle", NULL, "send idle throughout, as a PLC in program mode",
		  .flag = &raw->idle },
		{ "idle-after", "TIME", "go from run to idle after this long",
		  .duration = &plan->idle_after_ns, .max = MAX_RUN_NS },
		{ "duration", "TIME", "stop after this long (at Ctrl-C)",
		  .duration = &plan->duration_ns, .max = MAX_RUN_NS },
		{ "no-close", NULL, "end by falling silent, without Forward_Close",
		  .flag = &plan->no_close },
		{ "quiet", NULL, "print no progress lines", .flag = &plan->quiet },
		{ 0 },
	};

	return parse_arguments(call, options);
}

static bool parse_key(const char *text, struct electronic_key *key, struct error *error)
{
	static const int64_t limits[] = { UINT16_MAX, UINT16_MAX, UINT16_MAX, MAX_KEY_MAJOR,
					  UINT8_MAX };
	static const char endings[] = ",,,.";
	int64_t fields[ARRAY_SIZE(limits)];
	const char *next = text;

	for (size_t i = 0; i < ARRAY_SIZE(limits); i++) {
		size_t length = strcspn(next, ",.");
		struct short_text field;

		if (next[length] != endings[i] || length >= sizeof(field.text))
			return fail(error,
				    "'%s' is not VENDOR,TYPE,PRODUCT,MAJOR.MINOR; "
				    "write it like 1,12,65,2.1",
				    text);
		snprintf(field.text, sizeof(field.text), "%.*s", (int)length, next);
		if (!parse_integer(field.text, 0, limits[i], &fields[i], error))
			return false;
		next += length + 1;
	}
	*key = (struct electronic_key){ fields[0], fields[1], fields[2],
					.revision = { fields[3], fields[4] } };
	return true;
}

static bool parse_texts(struct io_plan *plan, const struct raw_options *raw,
			struct failure *failure)
{
	struct error error;

	if (raw->key && !parse_key(raw->key, &plan->key, &error))
		return fail_usage(failure, "--key: %s", error.text);
	plan->has_key = raw->key != NULL;
	plan->key.compatible = raw->compatible;

	if (!parse_bytes(raw->config_data, plan->config, sizeof(plan->config), &plan->config_size,
			 &error))
		return fail_usage(failure, "--config-data: %s", error.text);
	if (!parse_bytes(raw->data, plan->data, sizeof(plan->data), &plan->data_size, &error))
		return fail_usage(failure, "--data: %s", error.text);
	return true;
}

/* One multiplier serves both directions, so the faster one decides. */
static unsigned default_multiplier(const struct io_plan *plan)
{
	uint32_t rpi_us = MIN(plan->input.rpi_ns, plan->output.rpi_ns) / NS_PER_US;
	unsigned code = 0;

	while (code < MAX_TIMEOUT_MULTIPLIER &&
	       connection_timeout_ns(rpi_us, code) < COMFORTABLE_TIMEOUT_NS)
		code++;
	return code;
}

static void fill_in_defaults(struct io_plan *plan, const struct raw_options *raw)
{
	struct io_side *input = &plan->input, *output = &plan->output;
	bool heartbeat = plan->role != ROLE_OWNER;

	if (output->instance == OPTION_UNSET)
		output->instance = default_outputs[plan->role];
	if (plan->null)
		input->instance = output->instance = OPTION_NONE;
	if (!side_is_used(input))
		input->size = 0;
	if (!side_is_used(output) || (heartbeat && output->size == OPTION_UNSET))
		output->size = 0;

	input->format.has_count = output->format.has_count = plan->transport_class == 1;
	output->format.has_run_idle = side_is_used(output) && !heartbeat && !raw->no_output_header;

	if (output->rpi_ns == OPTION_UNSET)
		output->rpi_ns = input->rpi_ns;
	if (plan->multiplier == OPTION_UNSET)
		plan->multiplier = default_multiplier(plan);
	if (raw->idle)
		plan->idle_after_ns = 0;
}

static const char *find_contradiction(const struct io_plan *plan)
{
	if (!plan->null && !side_is_used(&plan->input) && !side_is_used(&plan->output))
		return "there are neither inputs nor outputs; name one, or use --null";
	if (plan->key.compatible && !plan->has_key)
		return "--compatible needs a key to be compatible with; add --key";
	if (plan->config_size && plan->config_instance == OPTION_NONE)
		return "--config-data needs an assembly to go to; name it with --config";
	if (plan->idle_after_ns != TIME_NEVER && !plan->output.format.has_run_idle)
		return "these outputs have no run/idle header to say idle; "
		       "leave out --idle and --idle-after";
	if (plan->multicast && plan->port != OPTION_UNSET)
		return "the device chooses the port of multicast inputs; leave out --port";
	return NULL;
}

bool io_plan_parse(struct io_plan *plan, struct invocation *call)
{
	struct raw_options raw = { .config_data = "", .data = "" };

	*plan = (struct io_plan){
		.priority = PRIORITY_SCHEDULED,
		.transport_class = 1,
		.multiplier = OPTION_UNSET,
		.input = { "input", DEFAULT_INPUT, OPTION_UNSET, .rpi_ns = 10 * NS_PER_MS },
		.output = { "output", OPTION_UNSET, OPTION_UNSET, .rpi_ns = OPTION_UNSET },
		.inhibit_ns = OPTION_UNSET,
		.port = OPTION_UNSET,
		.config_instance = DEFAULT_CONFIG,
		.idle_after_ns = TIME_NEVER,
		.duration_ns = TIME_NEVER,
	};
	if (!read_options(plan, &raw, call) || !parse_texts(plan, &raw, &call->failure))
		return false;
	fill_in_defaults(plan, &raw);

	const char *contradiction = find_contradiction(plan);

	if (contradiction)
		return fail_usage(&call->failure, "%s", contradiction);
	return io_plan_check_sizes(plan, &call->failure);
}
