/* enipctl connections */
#include <string.h>

#include "base/clock.h"
#include "base/text.h"
#include "tools/enipctl/command.h"
#include "tools/enipctl/table.h"

static struct short_text age_of(const json_t *entry)
{
	return format_rough_duration(number_at(entry, "age_s") * NS_PER_S);
}

static void add_direction(struct table *table, const json_t *connection, const char *instance_key,
			  const char *rpi_key)
{
	if (has_value_at(connection, instance_key))
		table_add(table, "%.0f at %s", number_at(connection, instance_key),
			  format_duration(number_at(connection, rpi_key) * NS_PER_US).text);
	else
		table_add(table, "-");
}

static void print_live(const json_t *connections)
{
	struct table table =
		table_begin("SCANNER|TYPE|NAME|STATE|OUTPUT|INPUT|MULTICAST|SENT|RECEIVED|AGE");
	const json_t *connection;
	size_t index;

	json_array_foreach(connections, index, connection) {
		table_add(&table, "%s", text_at(connection, "peer"));
		table_add(&table, "%s", text_at(connection, "type"));
		table_add(&table, "%s", text_at(connection, "name"));
		table_add(&table, "%s", text_at(connection, "state"));
		table_tint(&table, tone_of_state(text_at(connection, "state")));
		add_direction(&table, connection, "output", "output_rpi_us");
		add_direction(&table, connection, "input", "input_rpi_us");
		table_add(&table, "%s", text_at(connection, "multicast_group"));
		table_add(&table, "%.0f", number_at(connection, "sent"));
		table_add(&table, "%.0f", number_at(connection, "received"));
		table_add(&table, "%s", age_of(connection).text);
	}
	table_print(&table);
}

static void print_incident(const json_t *incident)
{
	printf("%s ago: %s %s %s (status 0x%02x", age_of(incident).text,
	       strcmp(text_at(incident, "kind"), "timeout") ? "refused" : "lost",
	       text_at(incident, "peer"), text_at(incident, "text"),
	       (unsigned)number_at(incident, "status"));
	if (number_at(incident, "extended_status"))
		printf("/0x%04x", (unsigned)number_at(incident, "extended_status"));
	if (number_at(incident, "repeats") > 1)
		printf(", %.0f times", number_at(incident, "repeats"));
	puts(")");
}

static void print_connections(const json_t *answer)
{
	const json_t *connections = json_object_get(answer, "connections");
	const json_t *incident;
	size_t index;

	if (json_array_size(connections))
		print_live(connections);
	else
		puts("No connection is open.");
	json_array_foreach(json_object_get(answer, "incidents"), index, incident) {
		if (!index)
			puts("\nThe latest refusals and timeouts:");
		print_incident(incident);
	}
}

static enum exit_status run(struct invocation *call)
{
	return ask_and_print(call, "connections", print_connections);
}

const struct command connections_command = {
	.name = "connections",
	.summary = "show the open connections, and the latest refusals and timeouts",
	.run = run,
	.synopsis = "[--json]",
	.help = "Examples:\n"
		"  enipctl connections\n"
		"  enipctl connections --json | jq -r '.incidents[].text'\n",
};
