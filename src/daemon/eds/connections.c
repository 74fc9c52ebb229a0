/* The sections that describe the connections: what each one is, and how many fit. */
#include <search.h>
#include <stdlib.h>
#include <strings.h>

#include "base/clock.h"
#include "base/memory.h"
#include "daemon/eds/sections.h"
#include "wire/epath.h"

enum {
	USUAL_RPI_US = 10000,
	PACKETS_AT_1_US = 2000000, /* each second, counting both directions */
	MIN_AUTO_PACKET_RATE = 20000,
	MAX_CONNECTION_PATH = 14,
};

/* The trigger and transport mask. */
enum {
	CLASS_1 = 1 << 1,
	CYCLIC = 1 << 16,
	CHANGE_OF_STATE = 1 << 17,
	APPLICATION_TRIGGER = 1 << 18,
};

static const uint32_t point_type_bits[] = {
	[POINT_LISTEN_ONLY] = 1 << 24,
	[POINT_INPUT_ONLY] = 1 << 25,
	[POINT_OWNER] = 1 << 26,
};

/* The connection parameter mask. From the format on, an input's bits are an output's, shifted. */
enum {
	OUTPUT_FIXED_SIZE = 1 << 0,
	INPUT_FIXED_SIZE = 1 << 2,
	FORMAT_HEARTBEAT = 3 << 8,
	FORMAT_RUN_IDLE = 4 << 8,
	ROUTE_NULL = 1 << 16,
	ROUTE_MULTICAST = 1 << 17,
	ROUTE_UNICAST = 1 << 18,
	SCHEDULED = 1 << 26,
	INPUT_SHIFT = 4,
};

/* One direction of a connection. */
struct transfer {
	int32_t instance; /* CONFIG_ABSENT if nothing is sent */
	unsigned size;
	uint32_t format;
};

static unsigned assembly_size(const struct config *config, int32_t instance)
{
	return instance == CONFIG_ABSENT ? 0 : config_assembly(config, instance)->spec.size;
}

static struct transfer transfer_of(const struct config *config, const struct point_config *point,
				   int32_t assembly, enum header_format header)
{
	if (assembly == CONFIG_ABSENT)
		return (struct transfer){ .instance = point->heartbeat,
					  .format = FORMAT_HEARTBEAT };
	return (struct transfer){ assembly, assembly_size(config, assembly),
				  header == HEADER_RUN_IDLE ? FORMAT_RUN_IDLE : 0 };
}

static uint32_t parameter_mask(struct transfer output, struct transfer input)
{
	uint32_t mask = OUTPUT_FIXED_SIZE | output.format | ROUTE_UNICAST | SCHEDULED;
	uint32_t multicast = input.format == FORMAT_HEARTBEAT ? 0 : ROUTE_MULTICAST;

	if (input.instance == CONFIG_ABSENT)
		return mask | ROUTE_NULL << INPUT_SHIFT;
	return mask | INPUT_FIXED_SIZE |
	       (input.format | multicast | ROUTE_UNICAST | SCHEDULED) << INPUT_SHIFT;
}

static void write_transfer(FILE *out, const struct config *config, struct transfer transfer)
{
	if (transfer.instance == CONFIG_ABSENT)
		fputs(NEXT_LINE ",0,,", out);
	else if (transfer.size)
		fprintf(out, NEXT_LINE "Param%u,%u,Assem%d,", eds_rpi_param(config), transfer.size,
			transfer.instance);
	else
		fprintf(out, NEXT_LINE "Param%u,0,,", eds_rpi_param(config));
}

static bool needs_large_open(struct transfer transfer)
{
	struct io_format format = { true, transfer.format == FORMAT_RUN_IDLE };

	return transfer.size + io_format_overhead(format) > FORWARD_OPEN_MAX_SIZE;
}

static struct eds_string path_of(const struct point_config *point)
{
	uint8_t bytes[MAX_CONNECTION_PATH];
	struct writer path = writer_over(bytes, sizeof(bytes));

	segment_write_logical(&path, SEGMENT_CLASS, CIP_CLASS_ASSEMBLY);
	if (point->config != CONFIG_ABSENT)
		segment_write_logical(&path, SEGMENT_INSTANCE, point->config);
	segment_write_logical(&path, SEGMENT_POINT, point_output_instance(point));
	if (point_input_instance(point) != CONFIG_ABSENT)
		segment_write_logical(&path, SEGMENT_POINT, point_input_instance(point));
	return eds_path(&path);
}

static void write_connection(FILE *out, const struct config *config,
			     const struct point_config *point, unsigned number, const char *name)
{
	struct transfer output = transfer_of(config, point, point->output, point->output_header);
	struct transfer input = transfer_of(config, point, point->input, point->input_header);
	uint32_t on_change =
		point->input == CONFIG_ABSENT ? 0 : CHANGE_OF_STATE | APPLICATION_TRIGGER;
	unsigned config_size = assembly_size(config, point->config);
	bool large = needs_large_open(output) || needs_large_open(input);

	fprintf(out, INDENT "Connection%u = 0x%08X, 0x%08X,", number,
		point_type_bits[point->type] | CLASS_1 | CYCLIC | on_change,
		parameter_mask(output, input));
	write_transfer(out, config, output);
	write_transfer(out, config, input);
	if (config_size)
		fprintf(out, NEXT_LINE ",, %u,Assem%d,", config_size, point->config);
	else
		fputs(NEXT_LINE ",, ,,", out);
	fprintf(out, NEXT_LINE "%s, \"%s%s\", %s;" EOL, name, point_type_name(point->type),
		large ? ", needs Large_Forward_Open" : "", path_of(point).text);
}

static int compare_names(const void *a, const void *b)
{
	return strcasecmp(a, b);
}

/* Names that differed only in their accents get numbers. taken is a tsearch tree. */
static const char *claim_name(void **taken, const char *label, unsigned number)
{
	struct eds_string name = eds_quote(label);

	while (tfind(name.text, taken, compare_names)) {
		size_t closing_quote = strlen(name.text) - 1;

		snprintf(name.text + closing_quote, sizeof(name.text) - closing_quote, " %u\"",
			 number);
	}
	return *(char **)tsearch(duplicate_text(name.text), taken, compare_names);
}

static bool can_be_opened(const struct limits_config *limits, const struct point_config *point)
{
	return point->max_connections && limits->by_type[point->type] && limits->io_connections &&
	       limits->connections;
}

void eds_write_connections(FILE *out, const struct config *config)
{
	void *names = NULL;
	unsigned number = 0;

	eds_section(out, "Connection Manager");
	eds_entry(out, "Object_Name = \"Connection Manager Object\"");
	eds_entry(out, "Object_Class_Code = 0x%02X", CIP_CLASS_CONNECTION_MANAGER);

	/* Owners lead, because tools offer the first entry by default. */
	for (enum point_type type = POINT_OWNER; type < POINT_TYPES; type++) {
		for (size_t i = 0; i < config->points.count; i++) {
			const struct point_config *point = config->points.items[i];

			if (point->type != type || !can_be_opened(&config->limits, point))
				continue;
			number++;
			write_connection(out, config, point, number,
					 claim_name(&names, point->item.label, number));
		}
	}
	tdestroy(names, free);
}

struct rpi_range eds_rpi_range(const struct config *config)
{
	int32_t rate = config->limits.packet_rate;
	uint32_t fastest = rate == CONFIG_ABSENT ? 0 : howmany(PACKETS_AT_1_US, rate);
	struct rpi_range range = { .min = howmany(config->realtime.min_rpi_ns, NS_PER_US),
				   .max = config->realtime.max_rpi_ns / NS_PER_US };

	range.min = MIN(MAX(range.min, fastest), range.max);
	range.usual = MIN(MAX(USUAL_RPI_US, range.min), range.max);
	return range;
}

/* What the host can do is not in the configuration, so auto promises little. */
static unsigned packet_rate(const struct config *config)
{
	if (config->limits.packet_rate != CONFIG_ABSENT)
		return config->limits.packet_rate;
	return MAX(MIN_AUTO_PACKET_RATE,
		   howmany(PACKETS_AT_1_US * NS_PER_US, config->realtime.min_rpi_ns));
}

static unsigned largest_transfer(const struct config *config)
{
	unsigned size = 1;

	for (size_t i = 0; i < config->points.count; i++) {
		const struct point_config *point = config->points.items[i];

		size = MAX(size, assembly_size(config, point->input));
		size = MAX(size, assembly_size(config, point->output));
	}
	return size;
}

void eds_write_capacity(FILE *out, const struct config *config)
{
	const struct limits_config *limits = &config->limits;
	int total = limits->connections == CONFIG_ABSENT ? INT32_MAX : limits->connections;

	eds_section(out, "Capacity");
	/* An EDS gives either the one limit or the two. */
	if (total <= MIN(limits->io_connections, limits->explicit_connections)) {
		eds_entry(out, "MaxCIPConnections = %d", total);
	} else {
		eds_entry(out, "MaxIOConnections = %d", MIN(total, limits->io_connections));
		eds_entry(out, "MaxMsgConnections = %d", MIN(total, limits->explicit_connections));
	}
	eds_entry(out, "TSpec1 = TxRx, %u, %u", largest_transfer(config), packet_rate(config));
}
