/* enipctl status */
#include <string.h>

#include "base/clock.h"
#include "base/text.h"
#include "tools/enipctl/command.h"
#include "tools/enipctl/table.h"

static struct short_text lateness_at(const json_t *status, const char *key)
{
	return format_rough_duration(number_at(json_object_get(status, "lateness_us"), key) *
				     NS_PER_US);
}

static void print_status_word(unsigned word)
{
	static const char *const summaries[16] = {
		[2] = "a connection has timed out",
		[3] = "waiting for a scanner",
		[4] = "the stored settings are damaged",
		[5] = "major fault",
		[6] = "running",
		[7] = "connected, but the scanner is idle",
	};
	const char *summary = summaries[word >> 4 & 15];

	printf("State        %s%s (status word 0x%04x)\n", summary ? summary : "unknown",
	       word & 0x0300 ? "; minor fault" : "", word);
}

static void print_light(const char *label, const json_t *light)
{
	const char *colour = text_at(light, "colour");
	enum tone tone = !strcmp(colour, "green") ? TONE_GOOD : TONE_BAD;

	printf("%-13s%s%s%s%s: %s\n", label, tone_start(tone),
	       is_true_at(light, "flashing") ? "flashing " : "", colour, tone_end(tone),
	       text_at(light, "meaning"));
}

static void print_setup(const json_t *status)
{
	const json_t *xdp = json_object_get(status, "xdp");
	long uptime = number_at(status, "uptime_s");

	printf("Device       %s, enipd %s, up %ld d %02ld:%02ld:%02ld\n",
	       text_at(status, "product_name"), text_at(status, "version"), uptime / 86400,
	       uptime / 3600 % 24, uptime / 60 % 60, uptime % 60);
	printf("Interface    %s, address %s, link %s\n", text_at(status, "interface"),
	       text_at(status, "address"), is_true_at(status, "link_up") ? "up" : "DOWN");
	if (has_value_at(status, "xdp"))
		printf("I/O path     AF_XDP, %s mode, %s, queues: %.0f\n", text_at(xdp, "mode"),
		       is_true_at(xdp, "zero_copy") ? "zero-copy" : "copy",
		       number_at(xdp, "queues"));
	else
		puts("I/O path     UDP socket");

	fputs("Thread       ", stdout);
	if (has_value_at(status, "cpu"))
		printf("CPU %.0f, ", number_at(status, "cpu"));
	if (number_at(status, "priority"))
		printf("SCHED_FIFO %.0f, ", number_at(status, "priority"));
	else
		fputs("ordinary priority, ", stdout);
	printf("memory %slocked, load %.0f %%\n", is_true_at(status, "memory_locked") ? "" : "not ",
	       number_at(status, "load_percent"));
}

static void print_traffic(const json_t *status)
{
	const json_t *packets = json_object_get(status, "packets");

	printf("Connections  %.0f I/O, %.0f explicit; sessions: %.0f\n",
	       number_at(status, "io_connections"), number_at(status, "explicit_connections"),
	       number_at(status, "sessions"));
	printf("Packet rate  %.0f of %.0f a second\n", number_at(status, "packet_rate"),
	       number_at(status, "packet_rate_limit"));
	printf("Sent         %.0f packets, %.0f errors, %.0f missed slots\n",
	       number_at(packets, "sent"), number_at(packets, "send_errors"),
	       number_at(packets, "missed_slots"));
	printf("Received     %.0f packets, %.0f rejected, %.0f dropped by the kernel\n",
	       number_at(packets, "received"), number_at(packets, "rejected"),
	       number_at(packets, "kernel_drops"));
	if (number_at(json_object_get(status, "lateness_us"), "count"))
		printf("Lateness     p50 %s, p99 %s, max %s\n", lateness_at(status, "p50").text,
		       lateness_at(status, "p99").text, lateness_at(status, "max").text);
}

static void print_status(const json_t *status)
{
	struct table table = table_begin("ASSEMBLY|DIRECTION|BYTES|STATE|UPDATES");
	const json_t *assembly;
	size_t index;

	print_status_word(number_at(status, "status_word"));
	print_light("Module", json_object_get(status, "module_status"));
	print_light("Network", json_object_get(status, "network_status"));
	print_setup(status);
	print_traffic(status);
	json_array_foreach(json_object_get(status, "assemblies"), index, assembly) {
		table_add(&table, "%.0f", number_at(assembly, "instance"));
		table_add(&table, "%s", text_at(assembly, "direction"));
		table_add(&table, "%.0f", number_at(assembly, "size"));
		table_add(&table, "%s", text_at(assembly, "state"));
		table_tint(&table, tone_of_state(text_at(assembly, "state")));
		table_add(&table, "%.0f", number_at(assembly, "updates"));
	}
	putchar('\n');
	table_print(&table);
}

static enum exit_status run(struct invocation *call)
{
	return ask_and_print(call, "status", print_status);
}

const struct command status_command = {
	.name = "status",
	.summary = "show what is in use, the counters and the assemblies",
	.run = run,
	.synopsis = "[--json]",
	.help = "Examples:\n"
		"  enipctl status\n"
		"  enipctl status --json | jq .lateness_us.max\n",
};
