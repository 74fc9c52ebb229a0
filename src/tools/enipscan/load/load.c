/* The load command: many connections and sessions at once, and how the device bears them. */
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/text.h"
#include "tools/enipscan/load/churn.h"
#include "tools/enipscan/load/report.h"

#define KEEP_ALIVE_PERIOD_NS (10 * NS_PER_S)

struct load {
	struct load_plan plan;
	const struct target *target;
	int signal_fd;
	struct session session; /* opens and closes the I/O connections */
	struct link link;
	struct traffic traffic;
	struct flood flood;
	struct churn churn;
	struct load_result result;
};

static bool needs_link(const struct load_plan *plan)
{
	return plan->connections || plan->churn_per_second;
}

static bool prepare_io(struct load *load, struct failure *failure)
{
	struct load_plan *plan = &load->plan;

	if (!needs_link(plan))
		return true;
	if (!plan->passive && (!session_open(&load->session, load->target, failure) ||
			       !io_plan_learn_sizes(&plan->io, &load->session, failure)))
		return false;
	if (plan->round_trip &&
	    (size_t)MIN(plan->io.input.size, plan->io.output.size) < sizeof(uint32_t))
		return fail_usage(failure, "--round-trip needs 4 bytes each way; choose larger "
					   "assemblies with --input and --output");
	return link_open(&load->link, plan, load->target, failure) &&
	       (!plan->connections ||
		traffic_start(&load->traffic, plan, &load->link, &failure->error));
}

static struct connection_request to_our_port(const struct load *load,
					     struct connection_request request)
{
	if (load->link.route.source.port != IO_PORT)
		request.input_port = load->link.route.source.port;
	return request;
}

static bool open_connection(struct load *load, unsigned index, struct failure *failure)
{
	struct connection *connection = &load->traffic.channels[index].connection;
	struct connection_request request =
		to_our_port(load, load_plan_request(&load->plan, index));

	if (load->plan.passive) {
		connection->granted.input_id = index + 1;
		connection->granted.input_api_us = request.open.input.rpi_us;
		return true;
	}
	if (wait_for(load->signal_fd, POLLIN, 0))
		return fail(&failure->error, "interrupted");
	return connection_open(connection, &load->session, &request, failure);
}

static bool start(struct load *load, struct failure *failure)
{
	const struct load_plan *plan = &load->plan;

	load->signal_fd = catch_signals(failure);
	if (load->signal_fd < 0 || !prepare_io(load, failure))
		return false;
	for (unsigned i = 0; i < plan->connections; i++) {
		if (!open_connection(load, i, failure))
			return fail_within(&failure->error, "connection %u of %d: ", i + 1,
					   (int)plan->connections);
		load->traffic.open_count++;
	}
	if (!flood_open(&load->flood, plan->sessions, load->target, load->signal_fd, failure))
		return false;
	if (!plan->churn_per_second)
		return true;

	struct connection_request request = to_our_port(load, load_plan_churn_request(plan));

	return churn_start(&load->churn, &request, plan->churn_per_second, load->target, failure);
}

static struct load_meters read_meters(const struct load *load)
{
	return (struct load_meters){
		.time_ns = clock_now(),
		.process_cpu_ns = clock_read(CLOCK_PROCESS_CPUTIME_ID),
		.traffic_cpu_ns = traffic_cpu_ns(&load->traffic),
		.drops = load->plan.connections ? link_drops(&load->link) : 0,
		.churn_cycles = counter_get(&load->churn.cycles),
		.churn_refusals = counter_get(&load->churn.refusals),
	};
}

static bool run_for(struct load *load, int64_t duration_ns, struct failure *failure)
{
	int64_t end_ns = clock_now() + duration_ns, now_ns;

	memset(&load->flood.totals, 0, sizeof(load->flood.totals));
	while (!load->flood.interrupted && (now_ns = clock_now()) < end_ns) {
		if (!flood_run(&load->flood, MIN(end_ns, now_ns + KEEP_ALIVE_PERIOD_NS), failure))
			return false;
		if (load->session.fd >= 0 && clock_now() < end_ns)
			session_keep_alive(&load->session);
	}
	return true;
}

static bool measure(struct load *load, struct failure *failure)
{
	struct load_result *result = &load->result;

	if (!run_for(load, load->plan.warm_up_ns, failure))
		return false;
	if (load->flood.interrupted)
		return fail(&failure->error, "interrupted before anything was measured");
	fprintf(stderr, "enipscan: measuring for %s\n",
		format_duration(load->plan.duration_ns).text);

	/* Both ends are set ahead, so that a delay of this thread cannot move them. */
	result->before = read_meters(load);
	load->traffic.measure_until_ns = result->before.time_ns + load->plan.duration_ns;
	load->traffic.measure_from_ns = result->before.time_ns;
	if (!run_for(load, load->plan.duration_ns, failure))
		return false;
	result->after = read_meters(load);
	if (result->after.time_ns < load->traffic.measure_until_ns)
		load->traffic.measure_until_ns = result->after.time_ns;
	return true;
}

/* Outputs flow until the last is closed. Returns false if some are left to time out. */
static bool close_connections(struct load *load, struct failure *failure)
{
	for (unsigned i = 0; !load->plan.passive && i < load->traffic.open_count; i++) {
		struct channel *channel = &load->traffic.channels[i];

		if (connection_close(&channel->connection, &load->session, failure))
			continue;
		if (connection_status(&failure->refusal) != CM_NO_SUCH_CONNECTION)
			return fail_within(&failure->error, "connections are left to time out: ");
		channel->dropped_by_device = true;
	}
	return true;
}

static bool stop(struct load *load, struct failure *failure)
{
	flood_close(&load->flood);
	churn_stop(&load->churn);

	bool closed = close_connections(load, failure);

	traffic_stop(&load->traffic);
	link_close(&load->link);
	session_close(&load->session);
	if (load->signal_fd >= 0)
		close(load->signal_fd);
	if (!load->churn.failed)
		return closed;
	*failure = load->churn.failure;
	return fail_within(&failure->error, "the churn ended early: ");
}

static bool run_plan(struct load *load, struct invocation *call)
{
	struct load_result *result = &load->result;
	struct failure stop_failure = { 0 };
	bool measured = start(load, &call->failure) && measure(load, &call->failure);
	bool stopped = stop(load, &stop_failure);

	if (!measured)
		return false;
	result->plan = &load->plan;
	result->traffic = &load->traffic;
	result->flood = &load->flood.totals;
	result->timed_out = traffic_count_timeouts(&load->traffic);
	result->used_xdp = load->link.uses_xdp;
	if (call->json)
		load_report_json(result);
	else
		load_report_text(result);
	call->reported = true;
	call->failure = stop_failure;
	return stopped &&
	       (!result->timed_out ||
		fail(&call->failure.error,
		     "%u of the connections timed out; lighten the load, or raise --multiplier",
		     result->timed_out));
}

static bool run_load(struct invocation *call)
{
	struct load *load = allocate(1, sizeof(*load));

	load->target = &call->target;
	load->session.fd = load->link.socket = -1;

	bool done = load_plan_parse(&load->plan, call) && run_plan(load, call);

	free(load);
	return done;
}

const struct command load_command = {
	.name = "load",
	.operands = "HOST",
	.summary = "Load a device with many connections and sessions, and measure it",
	.examples = "  enipscan load 192.0.2.10 -n 128 --rpi 1ms\n"
		    "  enipscan load 192.0.2.10 -n 0 --sessions 16\n"
		    "  enipscan load 192.0.2.10 --rpi 1ms --sessions 4 --churn 200 --json\n"
		    "  enipscan load 192.0.2.10 -n 256 --type owner --output 1000 --rpi 1ms\n",
	.min_operands = 1,
	.max_operands = 1,
	.run = run_load,
};
