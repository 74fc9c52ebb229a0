#include "tools/enipscan/load/plan.h"

#define MIN_RPI_NS (100 * NS_PER_US)
#define MAX_RPI_NS (60 * NS_PER_S)
#define MAX_RUN_NS (NS_PER_S * 3600 * 24 * 365)
#define HEARTBEAT_RPI_NS (250 * NS_PER_MS)

enum {
	DEFAULT_INPUT = 100,
	DEFAULT_OUTPUT = 150,
	DEFAULT_CONFIG = 151,
	DEFAULT_HEARTBEAT = 152,
	MAX_SESSIONS = UINT16_MAX, /* each takes a local port */
	MAX_CHURN_PER_SECOND = 100000,
	MAX_FIFO_PRIORITY = 99
};

static bool read_options(struct load_plan *plan, bool *no_output_header, struct invocation *call)
{
	struct io_plan *io = &plan->io;
	const struct option options[] = {
		{ "connections", "N", "I/O connections, up to 1024 (1)", 'n',
		  .integer = &plan->connections, .max = LOAD_MAX_CONNECTIONS },
		{ "type", "owner|input-only", "owners send outputs at full rate (input-only)",
		  .choice = &io->role },
		{ "input", "N", "the input assembly of all connections (100)",
		  .integer = &io->input.instance, .max = UINT32_MAX },
		{ "output", "N", "the first owner's output assembly; the next has N + 1 (150)",
		  .integer = &io->output.instance, .max = UINT32_MAX - LOAD_MAX_CONNECTIONS },
		{ "heartbeat", "N", "the heartbeat point of input-only connections (152)",
		  .integer = &plan->heartbeat_instance, .max = UINT32_MAX },
		{ "config", "N|none", "the configuration assembly (151)",
		  .integer = &io->config_instance, .max = UINT32_MAX, .allows_none = true },
		{ "input-size", "BYTES", "of the data, without headers (ask the device)",
		  .integer = &io->input.size, .max = UINT16_MAX },
		{ "output-size", "BYTES", "of an owner's data, without headers (ask the device)",
		  .integer = &io->output.size, .max = UINT16_MAX },
		{ "input-header", NULL, "the inputs have a run/idle header",
		  .flag = &io->input.format.has_run_idle },
		{ "no-output-header", NULL, "the outputs have no run/idle header",
		  .flag = no_output_header },
		{ "rpi", "TIME", "the packet interval, from 100us (10ms)",
		  .duration = &io->input.rpi_ns, .min = MIN_RPI_NS, .max = MAX_RPI_NS },
		{ "output-rpi", "TIME", "of the outputs (--rpi) or heartbeats (250ms)",
		  .duration = &io->output.rpi_ns, .min = MIN_RPI_NS, .max = MAX_RPI_NS },
		{ "multiplier", "4|8|16|32|64|128|256|512", "the timeout in intervals (512)",
		  .choice = &io->multiplier },
		{ "round-trip", NULL, "time each output until it returns as a changed input",
		  .flag = &plan->round_trip },
		{ "passive", NULL, "open nothing; measure packets with connection IDs 1 to N",
		  .flag = &plan->passive },
		{ "sessions", "N", "sessions that send requests as fast as they are answered (0)",
		  .integer = &plan->sessions, .max = MAX_SESSIONS },
		{ "churn", "N", "open and close one more connection N times a second (0)",
		  .integer = &plan->churn_per_second, .max = MAX_CHURN_PER_SECOND },
		{ "warm-up", "TIME", "run this long before measuring (200ms)",
		  .duration = &plan->warm_up_ns, .max = MAX_RUN_NS },
		{ "duration", "TIME", "measure this long, or until Ctrl-C (5s)",
		  .duration = &plan->duration_ns, .min = NS_PER_MS, .max = MAX_RUN_NS },
		{ "io-path", "auto|udp|xdp|xdp-native", "how our I/O packets travel (auto)",
		  .choice = &plan->path },
		{ "realtime", "PRIORITY", "run our I/O thread under SCHED_FIFO",
		  .integer = &plan->realtime_priority, .max = MAX_FIFO_PRIORITY },
		{ 0 },
	};

	return parse_arguments(call, options);
}

static void make_input_only(struct io_plan *io, int64_t heartbeat_instance)
{
	io->role = ROLE_INPUT_ONLY;
	io->output.instance = heartbeat_instance;
	io->output.size = 0;
	io->output.format.has_run_idle = false;
}

static void fill_in_defaults(struct load_plan *plan, bool no_output_header)
{
	struct io_plan *io = &plan->io;

	io->output.format.has_run_idle = !no_output_header;
	if (io->role != ROLE_OWNER)
		make_input_only(io, plan->heartbeat_instance);
	if (io->output.rpi_ns == OPTION_UNSET)
		io->output.rpi_ns = io->role == ROLE_OWNER ? io->input.rpi_ns : HEARTBEAT_RPI_NS;
	if (plan->round_trip) {
		io->trigger = TRIGGER_CHANGE_OF_STATE;
		io->inhibit_ns = 0;
	}
}

static const char *find_contradiction(const struct load_plan *plan)
{
	if (!plan->connections && !plan->sessions && !plan->churn_per_second)
		return "there is nothing to do; give --connections, --sessions or --churn";
	if (plan->round_trip && (plan->io.role != ROLE_OWNER || plan->connections != 1))
		return "--round-trip needs one connection with outputs; use --type owner -n 1";
	if (plan->passive && (plan->io.role == ROLE_OWNER || plan->churn_per_second))
		return "--passive opens no connection; leave out --type owner and --churn";
	if (plan->passive && plan->io.input.size == OPTION_UNSET)
		return "--passive cannot ask for the size; give --input-size";
	return NULL;
}

bool load_plan_parse(struct load_plan *plan, struct invocation *call)
{
	struct io_format counted = { .has_count = true };
	bool no_output_header = false;

	*plan = (struct load_plan){
		.io = { .role = ROLE_INPUT_ONLY,
			.priority = PRIORITY_SCHEDULED,
			.transport_class = 1,
			.multiplier = MAX_TIMEOUT_MULTIPLIER,
			.input = { "input", DEFAULT_INPUT, OPTION_UNSET, 10 * NS_PER_MS, counted },
			.output = { "output", DEFAULT_OUTPUT, OPTION_UNSET, OPTION_UNSET, counted },
			.inhibit_ns = OPTION_UNSET,
			.config_instance = DEFAULT_CONFIG },
		.connections = 1,
		.heartbeat_instance = DEFAULT_HEARTBEAT,
		.warm_up_ns = 200 * NS_PER_MS,
		.duration_ns = 5 * NS_PER_S,
	};
	if (!read_options(plan, &no_output_header, call))
		return false;
	fill_in_defaults(plan, no_output_header);

	const char *contradiction = find_contradiction(plan);

	if (contradiction)
		return fail_usage(&call->failure, "%s", contradiction);
	return io_plan_check_sizes(&plan->io, &call->failure);
}

/* The requests may outlive the copies of the plan, since there is no configuration data. */
struct connection_request load_plan_request(const struct load_plan *plan, unsigned index)
{
	struct io_plan io = plan->io;

	if (io.role == ROLE_OWNER)
		io.output.instance += index;
	return io_plan_request(&io);
}

struct connection_request load_plan_churn_request(const struct load_plan *plan)
{
	struct io_plan io = plan->io;

	make_input_only(&io, plan->heartbeat_instance);
	io.output.rpi_ns = HEARTBEAT_RPI_NS;
	return io_plan_request(&io);
}

double load_plan_packets_per_second(const struct load_plan *plan)
{
	double connection_seconds = (double)plan->connections * NS_PER_S;

	return connection_seconds / plan->io.input.rpi_ns +
	       connection_seconds / plan->io.output.rpi_ns;
}
