#include "tools/enipscan/io_report.h"

#include <inttypes.h>

#include "base/text.h"
#include "tools/enipscan/output.h"

enum {
	PROGRESS_BYTES = 8
};

static void print_side(const struct io_side *side, uint32_t id, uint32_t api_us)
{
	if (side_is_used(side))
		printf("%ss 0x%08x, %d bytes every %s", side->name, id, (int)side->size,
		       format_duration(api_us * NS_PER_US).text);
	else
		printf("no %ss", side->name);
}

void report_connected(const struct exchange *exchange)
{
	const struct connection *connection = exchange->connection;
	const struct forward_open_reply *granted = &connection->granted;

	fputs("Connected: ", stdout);
	print_side(&exchange->plan->output, granted->output_id, granted->output_api_us);
	fputs("; ", stdout);
	print_side(&exchange->plan->input, granted->input_id, granted->input_api_us);
	if (connection->group.address)
		printf(" to group %s", format_address(connection->group.address).text);
	putchar('\n');
	fflush(stdout);
}

static void print_traffic(const char *verb, uint64_t packets, bool run, struct reader data)
{
	printf("  %s %" PRIu64, verb, packets);
	if (!packets)
		return;
	printf("%s [", run ? "" : " idle");
	print_bytes(data, PROGRESS_BYTES);
	putchar(']');
}

void report_progress(const struct exchange *exchange, int64_t now_ns)
{
	const struct outputs *outputs = &exchange->outputs;
	const struct inputs *inputs = &exchange->inputs;

	printf("%6.1f s", (double)(now_ns - exchange->start_ns) / NS_PER_S);
	print_traffic("sent", outputs->sent, outputs->run,
		      reader_over(outputs->data, exchange->plan->output.size));
	print_traffic("received", inputs->received, inputs->run,
		      reader_over(inputs->data, inputs->size));
	putchar('\n');
	fflush(stdout);
}

void report_summary(const struct exchange *exchange)
{
	const struct inputs *inputs = &exchange->inputs;

	printf("Packets: %" PRIu64 " sent, %" PRIu64 " received, %" PRIu64 " lost, %" PRIu64
	       " updates\n",
	       exchange->outputs.sent, inputs->received, inputs->lost, inputs->updates);
	if (inputs->wrong_size)
		printf("Dropped for their size: %" PRIu64 "\n", inputs->wrong_size);
	intervals_print(&inputs->intervals);
}

static void set_number(json_t *object, const char *name, uint64_t value)
{
	json_object_set_new(object, name, json_integer(value));
}

void report_json(const struct exchange *exchange)
{
	const struct forward_open_reply *granted = &exchange->connection->granted;
	const struct inputs *inputs = &exchange->inputs;
	uint32_t group = exchange->connection->group.address;
	bool run_known = inputs->received && exchange->plan->input.format.has_run_idle;
	json_t *root = json_object();

	set_number(root, "output_id", granted->output_id);
	set_number(root, "input_id", granted->input_id);
	set_number(root, "output_api_us", granted->output_api_us);
	set_number(root, "input_api_us", granted->input_api_us);
	json_object_set_new(root, "multicast_group",
			    group ? json_string(format_address(group).text) : json_null());
	set_number(root, "sent", exchange->outputs.sent);
	set_number(root, "received", inputs->received);
	set_number(root, "lost", inputs->lost);
	set_number(root, "updates", inputs->updates);
	json_object_set_new(root, "timed_out", json_boolean(inputs->timed_out));
	json_object_set_new(root, "input_run", run_known ? json_boolean(inputs->run) : json_null());
	json_object_set_new(root, "input_data",
			    bytes_to_json(reader_over(inputs->data, inputs->size)));
	intervals_to_json(&inputs->intervals, root);
	print_json(root);
}

static const char *timeout_remedy(const struct exchange *exchange)
{
	if (exchange->inputs.wrong_size)
		return "packets of another size came, so check --input-size and --input-header";
	if (exchange->inputs.received && exchange->plan->role == ROLE_LISTEN_ONLY)
		return "listen only ends with the connection that it depends on, so check that one";
	if (exchange->inputs.received)
		return "check the cable and the device, or raise --rpi or --multiplier";
	if (exchange->plan->multicast)
		return "check that the firewall and the switches pass multicast, or use unicast";
	if (exchange->connection->request.input_port)
		return "check the firewall, or use UDP port 2222, the only one that some devices "
		       "know";
	return "check that the firewall lets UDP port 2222 in, or try a longer --rpi";
}

bool fail_timed_out(const struct exchange *exchange, struct failure *failure)
{
	if (exchange->inputs.received)
		fail(&failure->error, "the inputs timed out: none came for %s",
		     format_duration(exchange->inputs.timeout_ns).text);
	else
		fail(&failure->error, "the inputs timed out: none came at all");
	return advise(failure, "; %s", timeout_remedy(exchange));
}
