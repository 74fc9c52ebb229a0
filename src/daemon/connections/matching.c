/* Which [connection] section a Forward_Open means, by its path and its sizes. */
#include "base/clock.h"
#include "daemon/connections/attempt.h"

enum {
	MAX_HEARTBEAT_SIZE = IO_COUNT_SIZE + IO_RUN_IDLE_SIZE,
	MAX_LISTED_INSTANCES = 8,
};

/* An instance of 0 means that the path leaves the role out. */
struct roles {
	struct application_path config, output, input;
};

/* Of several sections that do not fit, the one that got furthest explains the refusal. */
enum stage {
	NO_CANDIDATE,
	WRONG_CONFIG,
	WRONG_OUTPUT_SIZE,
	WRONG_INPUT_SIZE,
	FITS
};

static bool assign_roles(struct attempt *attempt, struct roles *roles)
{
	const struct connection_path *path = &attempt->path;
	const struct application_path *next = path->applications;
	const struct application_path *last = next + path->application_count - 1;
	bool has_output = attempt->open.output.type != TYPE_NULL;
	bool has_input = attempt->open.input.type != TYPE_NULL;
	unsigned directions = has_output + has_input;

	if (path->application_count > directions + 1)
		return refuse(attempt, CM_BAD_SEGMENT,
			      "its path names an instance for a null direction; remove that one");
	if (path->data.left || path->application_count > directions) {
		roles->config = *next;
		next += next < last;
	}
	if (has_output)
		roles->output = *next;
	if (has_input)
		roles->input = *last;
	return true;
}

static bool is_assembly(struct application_path path, int32_t instance)
{
	return path.class_id == CIP_CLASS_ASSEMBLY && path.instance == (int64_t)instance;
}

static int32_t config_instance(const struct point_config *point)
{
	return point->config;
}

static int32_t heartbeat_instance(const struct point_config *point)
{
	return point->heartbeat;
}

typedef int32_t role_instance(const struct point_config *point);

static bool any_point_has(const struct config *config, role_instance *role,
			  struct application_path path)
{
	for (size_t i = 0; i < config->points.count; i++)
		if (is_assembly(path, role(config->points.items[i])))
			return true;
	return false;
}

static bool refuse_instance(struct attempt *attempt, enum cm_status status, const char *role_name,
			    role_instance *role, struct application_path path)
{
	const struct config_list *points = &attempt->device->config->points;
	int32_t listed[MAX_LISTED_INSTANCES];
	unsigned count = 0;

	if (path.class_id != CIP_CLASS_ASSEMBLY)
		return refuse(attempt, status,
			      "its %s path names class 0x%x; use the Assembly class, 4", role_name,
			      path.class_id);
	refuse(attempt, status, "it asks for %s instance %u, and we have ", role_name,
	       path.instance);
	for (size_t i = 0; i < points->count && count < MAX_LISTED_INSTANCES; i++) {
		int32_t instance = role(points->items[i]);
		unsigned place = 0;

		while (place < count && listed[place] != instance)
			place++;
		if (place == count && instance != CONFIG_ABSENT) {
			fail_append(&attempt->why, "%s%d", count ? ", " : "", instance);
			listed[count++] = instance;
		}
	}
	return fail_append(&attempt->why, "%s; correct the instance in the scanner",
			   count ? "" : "none");
}

bool match_config_assembly(struct attempt *attempt, struct application_path path)
{
	const struct assembly_config *assembly =
		config_assembly(attempt->device->config, path.instance);
	size_t sent = attempt->path.data.left;

	if (path.class_id != CIP_CLASS_ASSEMBLY || !assembly ||
	    assembly->spec.direction != ASSEMBLY_CONFIG || assembly->hidden)
		return refuse_instance(attempt, CM_BAD_CONFIG_PATH, "configuration",
				       config_instance, path);
	attempt->config_assembly = assembly;

	unsigned words = (assembly->spec.size + 1) / 2;

	if (!sent || sent == 2 * words)
		return true;
	return refuse(attempt, CM_BAD_CONFIG_SIZE,
		      "it sends %zu bytes of configuration and assembly %u has %u; set that size "
		      "in "
		      "the scanner",
		      sent, path.instance, assembly->spec.size) ||
	       with_expected_size(attempt, words);
}

static bool match_config(struct attempt *attempt, struct application_path path)
{
	const struct point_config *point = attempt->point;

	attempt->config_assembly = NULL;
	/* Some scanners cannot leave the instance out, so without data any number will do. */
	if (!attempt->path.data.left && (!path.instance || point->config == CONFIG_ABSENT))
		return true;
	if (!match_config_assembly(attempt, path))
		return false;
	return is_assembly(path, point->config) || refuse(attempt, CM_BAD_PATH_COMBINATION,
							  "configuration instance %u does not go "
							  "with connection '%s'; correct it in the "
							  "scanner",
							  path.instance, point->item.label);
}

static void explain_size(struct error *why, int asked, int data, struct io_format format)
{
	int overhead = io_format_overhead(format);

	fail_append(why, " %d bytes and we expect %d (%d data", asked, data + overhead, data);
	if (format.has_count)
		fail_append(why, " + %d sequence count", IO_COUNT_SIZE);
	if (format.has_run_idle)
		fail_append(why, " + %d run/idle header", IO_RUN_IDLE_SIZE);
	fail_append(why, "); set the size in the scanner to %d data bytes", data);
	if (asked - data - overhead == (format.has_run_idle ? -1 : 1) * IO_RUN_IDLE_SIZE)
		fail_append(why, ", and check whether both ends agree on the run/idle header");
	if (data + overhead > FORWARD_OPEN_MAX_SIZE)
		fail_append(why, ", with Large_Forward_Open");
}

/* A variable size is a maximum, and may stop short of the assembly's end. */
static bool match_size(struct attempt *attempt, const struct direction *direction, int32_t instance,
		       struct io_format format, uint16_t *data_size)
{
	bool is_output = direction == &attempt->open.output;
	int data = config_assembly(attempt->device->config, instance)->spec.size;
	int asked_data = direction->size - (int)io_format_overhead(format);

	if (asked_data == data || (direction->variable && asked_data > 0 && asked_data < data)) {
		*data_size = asked_data;
		return true;
	}
	refuse(attempt, is_output ? CM_BAD_OUTPUT_SIZE : CM_BAD_INPUT_SIZE,
	       "for %s assembly %d it asks for", is_output ? "output (O->T)" : "input (T->O)",
	       instance);
	explain_size(&attempt->why, direction->size, data, format);
	return with_expected_size(attempt, data + io_format_overhead(format));
}

/* Scanners differ on whether a heartbeat has a count and a header, and it does not matter. */
static bool match_heartbeat_size(struct attempt *attempt, const struct direction *direction,
				 struct io_format *format)
{
	bool is_output = direction == &attempt->open.output;
	uint16_t plain = attempt->open.transport_class ? IO_COUNT_SIZE : 0;

	*format = (struct io_format){ plain && direction->size, direction->size > plain };
	if (direction->size == io_format_overhead(*format))
		return true;
	return refuse(attempt, is_output ? CM_BAD_OUTPUT_SIZE : CM_BAD_INPUT_SIZE,
		      "it asks for %u bytes of %s, but that instance is a heartbeat and we expect "
		      "%u "
		      "(no data); set the size in the scanner to 0",
		      direction->size, is_output ? "output (O->T)" : "input (T->O)", plain) ||
	       with_expected_size(attempt, plain);
}

static bool match_output(struct attempt *attempt)
{
	const struct point_config *point = attempt->point;
	const struct direction *output = &attempt->open.output;
	struct consumer_spec *spec = &attempt->consumer;

	if (output->type == TYPE_NULL)
		return true;
	if (point->type != POINT_OWNER) {
		*spec = (struct consumer_spec){ .data_size = MAX_HEARTBEAT_SIZE, .variable = true };
		return match_heartbeat_size(attempt, output, &(struct io_format){ 0 });
	}
	*spec = (struct consumer_spec){
		.output = device_assembly(attempt->device,
					  config_assembly(attempt->device->config, point->output)),
		.variable = output->variable,
		.format = { attempt->open.transport_class,
			    point->output_header == HEADER_RUN_IDLE },
	};
	return match_size(attempt, output, point->output, spec->format, &spec->data_size);
}

static bool match_input(struct attempt *attempt, uint32_t instance)
{
	const struct point_config *point = attempt->point;
	const struct forward_open *open = &attempt->open;
	struct stream_spec *spec = &attempt->stream.spec;

	attempt->stream = (struct stream_slot){ .instance = instance,
						.asked = open->input,
						.transport_class = open->transport_class,
						.trigger = open->trigger };
	if (open->input.type == TYPE_NULL)
		return true;
	spec->interval_ns = open->input.rpi_us * NS_PER_US;
	spec->trigger = point->change_of_state == CHANGES_AT_RPI ? TRIGGER_CYCLIC : open->trigger;
	if (point->input != (int64_t)instance)
		return match_heartbeat_size(attempt, &open->input, &spec->format);

	const struct assembly_config *input = config_assembly(attempt->device->config, instance);

	spec->input = device_assembly(attempt->device, input);
	spec->format =
		(struct io_format){ open->transport_class, point->input_header == HEADER_RUN_IDLE };
	spec->silent_when_overdue = input->on_watchdog == WATCHDOG_CLOSE;
	return match_size(attempt, &open->input, point->input, spec->format, &spec->data_size);
}

/* An owner may do without inputs: by a null direction, or by naming any of our heartbeats. */
static bool is_candidate(const struct attempt *attempt, const struct point_config *point,
			 const struct roles *roles, bool input_is_heartbeat)
{
	const struct forward_open *open = &attempt->open;

	if (open->output.type == TYPE_NULL
		    ? point->type != POINT_INPUT_ONLY
		    : !is_assembly(roles->output, point_output_instance(point)))
		return false;
	if (point->type == POINT_OWNER && (open->input.type == TYPE_NULL || input_is_heartbeat))
		return true;
	return is_assembly(roles->input, point->input);
}

static enum stage try_point(struct attempt *attempt, size_t index, const struct roles *roles)
{
	attempt->point = attempt->device->config->points.items[index];
	attempt->point_index = index;
	if (!match_config(attempt, roles->config))
		return WRONG_CONFIG;
	if (!match_output(attempt))
		return WRONG_OUTPUT_SIZE;
	return match_input(attempt, roles->input.instance) ? FITS : WRONG_INPUT_SIZE;
}

static bool explain_no_candidate(struct attempt *attempt, const struct roles *roles)
{
	const struct config *config = attempt->device->config;
	bool has_output = attempt->open.output.type != TYPE_NULL;
	bool has_input = attempt->open.input.type != TYPE_NULL;

	if (has_output && !any_point_has(config, point_output_instance, roles->output))
		return refuse_instance(attempt, CM_BAD_OUTPUT_PATH, "output (O->T)",
				       point_output_instance, roles->output);
	if (has_input && !any_point_has(config, point_input_instance, roles->input))
		return refuse_instance(attempt, CM_BAD_INPUT_PATH, "input (T->O)",
				       point_input_instance, roles->input);
	if (!has_output || !has_input)
		return refuse(attempt, has_output ? CM_BAD_INPUT_TYPE : CM_BAD_OUTPUT_TYPE,
			      "instance %u needs both directions; make %s point-to-point",
			      has_output ? roles->output.instance : roles->input.instance,
			      has_output ? "T->O" : "O->T");
	return refuse(attempt, CM_BAD_PATH_COMBINATION,
		      "no connection of ours has output %u together with input %u; choose a pair "
		      "from our EDS",
		      roles->output.instance, roles->input.instance);
}

bool match_point(struct attempt *attempt)
{
	const struct config *config = attempt->device->config;
	enum stage furthest = NO_CANDIDATE;
	struct roles roles = { 0 };
	size_t closest = 0;

	if (!assign_roles(attempt, &roles))
		return false;

	bool input_is_heartbeat = any_point_has(config, heartbeat_instance, roles.input);

	for (size_t i = 0; i < config->points.count && furthest != FITS; i++) {
		if (!is_candidate(attempt, config->points.items[i], &roles, input_is_heartbeat))
			continue;

		enum stage stage = try_point(attempt, i, &roles);

		if (stage > furthest) {
			furthest = stage;
			closest = i;
		}
	}
	if (furthest == NO_CANDIDATE)
		return explain_no_candidate(attempt, &roles);
	return try_point(attempt, closest, &roles) == FITS;
}
