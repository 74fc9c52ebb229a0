/* The io command: opens one I/O connection, runs it and closes it. */
#include <poll.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "base/memory.h"
#include "tools/enipscan/io_report.h"

#define PROGRESS_PERIOD_NS (500 * NS_PER_MS)
#define KEEP_ALIVE_PERIOD_NS (10 * NS_PER_S)

/* Inputs carry the kernel's timestamp, so they can wait for us and need no wake-up each. */
#define DRAIN_PERIOD_NS (5 * NS_PER_MS)

enum {
	DRAIN_LIMIT = 256 /* packets in a row, so that a backlog cannot hold up the outputs */
};

struct io_run {
	struct io_plan plan;
	struct session session;
	struct arrival_clock arrival_clock;
	struct connection connection;
	struct exchange exchange;
	int own_fd, group_fd, signal_fd; /* or -1 */
	bool shows_progress;
	int64_t progress_due_ns, keep_alive_due_ns;
};

/* Before the Forward_Open, which must name the port and which the first input may overtake. */
static bool open_own_socket(struct io_run *run, struct connection_request *request,
			    struct failure *failure)
{
	const struct io_plan *plan = &run->plan;
	struct endpoint local = { run->session.local_address, 0 };
	bool receives = request->open.input.type == TYPE_UNICAST;
	bool port_given = plan->port != OPTION_UNSET;

	/* A device on our own address needs the standard port for itself. */
	if (port_given)
		local.port = plan->port;
	else if (receives && local.address != run->session.target.device.address)
		local.port = IO_PORT;

	run->own_fd = io_socket_open(local, port_given, plan->priority, failure);
	if (run->own_fd < 0)
		return false;
	local = local_endpoint(run->own_fd);
	if (receives && local.port != IO_PORT)
		request->input_port = local.port;
	return true;
}

static bool open_connection(struct io_run *run, struct failure *failure)
{
	if (!io_plan_learn_sizes(&run->plan, &run->session, failure))
		return false;

	struct connection_request request = io_plan_request(&run->plan);

	if (!open_own_socket(run, &request, failure))
		return false;
	run->signal_fd = catch_signals(failure);
	if (run->signal_fd < 0)
		return false;
	return connection_open(&run->connection, &run->session, &request, failure) ||
	       io_plan_advise(&run->plan, failure);
}

static bool join_group(struct io_run *run, struct failure *failure)
{
	if (!run->connection.group.address)
		return true;
	run->group_fd = io_socket_join(run->connection.group, run->session.local_address, failure);
	return run->group_fd >= 0;
}

/* A send that fails costs one packet; the watchdogs decide whether that matters. */
static void send_outputs(struct io_run *run, int64_t now_ns)
{
	uint8_t bytes[IO_MAX_PACKET_SIZE];
	struct writer w = writer_over(bytes, sizeof(bytes));

	if (exchange_produce(&run->exchange, &w, now_ns) &&
	    io_socket_send(run->own_fd, run->connection.output_destination, reader_of_written(&w)))
		run->exchange.outputs.sent++;
}

/* Returns whether the socket is empty now. */
static bool drain_inputs(struct io_run *run)
{
	int fd = run->group_fd >= 0 ? run->group_fd : run->own_fd;
	struct datagram datagram;

	for (unsigned i = 0; i < DRAIN_LIMIT; i++) {
		if (!io_socket_receive(fd, &run->arrival_clock, &datagram))
			return true;
		exchange_consume(&run->exchange, &datagram, clock_now());
	}
	return false;
}

static void do_chores(struct io_run *run, int64_t now_ns)
{
	if (run->shows_progress && now_ns >= run->progress_due_ns) {
		report_progress(&run->exchange, now_ns);
		while (run->progress_due_ns <= now_ns)
			run->progress_due_ns += PROGRESS_PERIOD_NS;
	}
	if (now_ns >= run->keep_alive_due_ns) {
		session_keep_alive(&run->session);
		run->keep_alive_due_ns = now_ns + KEEP_ALIVE_PERIOD_NS;
	}
}

/* Until the duration is over, the inputs time out or a signal comes. */
static void exchange_data(struct io_run *run)
{
	struct exchange *exchange = &run->exchange;
	int64_t duration_ns = run->plan.duration_ns;
	int64_t end_ns = duration_ns == TIME_NEVER ? TIME_NEVER : exchange->start_ns + duration_ns;
	int64_t now_ns, wake_ns;

	prctl(PR_SET_TIMERSLACK, 1UL); /* the default of 50 us is half of the shortest RPI */
	run->progress_due_ns = exchange->start_ns + PROGRESS_PERIOD_NS;
	run->keep_alive_due_ns = exchange->start_ns + KEEP_ALIVE_PERIOD_NS;
	do {
		now_ns = clock_now();
		send_outputs(run, now_ns);
		if (drain_inputs(run)) {
			exchange_check_watchdog(exchange, now_ns);
			wake_ns = MIN(exchange->outputs.due_ns,
				      MIN(end_ns, now_ns + DRAIN_PERIOD_NS));
		} else {
			wake_ns = now_ns;
		}
		do_chores(run, now_ns);
	} while (!exchange->inputs.timed_out && now_ns < end_ns &&
		 !wait_for(run->signal_fd, POLLIN, wake_ns));

	drain_inputs(run);
	exchange_finish(exchange, now_ns);
}

static bool close_connection(struct io_run *run, struct failure *failure)
{
	if (run->plan.no_close || connection_close(&run->connection, &run->session, failure))
		return true;
	if (connection_status(&failure->refusal) == CM_NO_SUCH_CONNECTION)
		return advise(failure, "; it had dropped it already, so if our outputs came late, "
				       "raise --rpi or --multiplier");
	return fail_within(&failure->error, "the connection is left to time out: ");
}

static bool run_connection(struct io_run *run, struct invocation *call)
{
	struct exchange *exchange = &run->exchange;
	struct failure ignored = { 0 };

	if (!join_group(run, &call->failure)) {
		connection_close(&run->connection, &run->session, &ignored);
		return false;
	}
	if (!call->json)
		report_connected(exchange);
	run->shows_progress = !call->json && !run->plan.quiet;
	exchange_data(run);

	/* First of all, since the device's watchdog is running. */
	bool closed = close_connection(run, &call->failure);

	if (call->json)
		report_json(exchange);
	else
		report_summary(exchange);
	call->reported = true;
	return exchange->inputs.timed_out ? fail_timed_out(exchange, &call->failure) : closed;
}

static bool run_session(struct io_run *run, struct invocation *call)
{
	if (!open_connection(run, &call->failure))
		return false;
	exchange_start(&run->exchange, &run->plan, &run->connection, call->target.timeout_ns,
		       clock_now());
	if (!run->plan.null)
		return run_connection(run, call);

	if (call->json)
		report_json(&run->exchange);
	else
		printf("The device accepted the %s.\n",
		       run->plan.config_size ? "configuration" : "ping");
	return true;
}

static void close_if_open(int fd)
{
	if (fd >= 0)
		close(fd);
}

static bool run_io(struct invocation *call)
{
	struct io_run *run = allocate(1, sizeof(*run));
	bool done = false;

	run->own_fd = run->group_fd = run->signal_fd = -1;
	if (io_plan_parse(&run->plan, call) &&
	    session_open(&run->session, &call->target, &call->failure)) {
		done = run_session(run, call);
		session_close(&run->session);
	}
	close_if_open(run->own_fd);
	close_if_open(run->group_fd);
	close_if_open(run->signal_fd);
	free(run);
	return done;
}

const struct command io_command = {
	.name = "io",
	.operands = "HOST",
	.summary = "Open an I/O connection as a PLC would, and measure it",
	.examples = "  enipscan io 192.0.2.10 --type input-only     watch, and leave the outputs "
		    "alone\n"
		    "  enipscan io 192.0.2.10 --data '01 ff'        drive the outputs\n"
		    "  enipscan io 192.0.2.10 --rpi 1ms --duration 10s --json\n"
		    "  enipscan io 192.0.2.10 --input 70 --output 20 --config 1 --idle\n",
	.min_operands = 1,
	.max_operands = 1,
	.run = run_io,
};
