#include "tools/enipscan/io_plan.h"

enum {
	ASSEMBLY_SIZE_ATTRIBUTE = 4
};

static bool check_fits_frame(const struct io_side *side, struct failure *failure)
{
	int limit = IO_MAX_CONNECTION_SIZE - io_format_overhead(side->format);

	return side->size <= limit ||
	       fail_usage(failure, "%d bytes of %s data do not fit in one frame; use at most %d",
			  (int)side->size, side->name, limit);
}

bool io_plan_check_sizes(const struct io_plan *plan, struct failure *failure)
{
	int size = plan->output.size;

	if (!check_fits_frame(&plan->input, failure) || !check_fits_frame(&plan->output, failure))
		return false;
	if (size == OPTION_UNSET)
		return true;
	if (plan->data_size > (size_t)size)
		return fail_usage(failure,
				  "--data has %zu bytes but the outputs have %d; shorten it",
				  plan->data_size, size);
	if (plan->count && (size_t)size < sizeof(uint32_t))
		return fail_usage(failure,
				  "--count needs 4 bytes but the outputs have %d; "
				  "leave it out",
				  size);
	return true;
}

static bool learn_size(struct io_side *side, struct session *session, struct failure *failure)
{
	struct transaction transaction = {
		.name = "to tell",
		.request = { .service = CIP_GET_ATTRIBUTE_SINGLE,
			     .path = { CIP_CLASS_ASSEMBLY, side->instance, ASSEMBLY_SIZE_ATTRIBUTE,
				       .has_attribute = true } },
	};

	if (side->size != OPTION_UNSET)
		return true;
	if (session_transact(session, &transaction, failure)) {
		side->size = read_le16(&transaction.reply.data);
		if (!transaction.reply.data.failed)
			return true;
		fail(&failure->error, "the reply is too short");
	} else if (failure->refusal.status == CIP_OK) {
		return false;
	}
	fail_within(&failure->error, "the size of %s assembly %u is unknown: ", side->name,
		    (unsigned)side->instance);
	return advise(failure, "; check --%s, or give --%s-size from the device's manual",
		      side->name, side->name);
}

bool io_plan_learn_sizes(struct io_plan *plan, struct session *session, struct failure *failure)
{
	return learn_size(&plan->input, session, failure) &&
	       learn_size(&plan->output, session, failure) && io_plan_check_sizes(plan, failure);
}

static struct direction direction_of(const struct io_plan *plan, const struct io_side *side,
				     enum connection_type type)
{
	struct direction direction = { .rpi_us = side->rpi_ns / NS_PER_US, .type = TYPE_NULL };

	if (side_is_used(side)) {
		direction.type = type;
		direction.priority = plan->priority;
		direction.variable = plan->variable;
		direction.size = side_connection_size(side);
	}
	return direction;
}

static void add_application(struct connection_path *path, uint32_t class_id, int64_t instance)
{
	if (instance != OPTION_NONE)
		path->applications[path->application_count++] =
			(struct application_path){ class_id, instance };
}

static struct connection_path path_of(const struct io_plan *plan)
{
	struct connection_path path = {
		.has_key = plan->has_key,
		.key = plan->key,
		.has_inhibit = plan->inhibit_ns != OPTION_UNSET,
		.inhibit_us = plan->inhibit_ns / NS_PER_US,
		.data = reader_over(plan->config, plan->config_size),
	};

	if (plan->null && !plan->config_size) {
		add_application(&path, CIP_CLASS_IDENTITY, 1); /* a ping */
		return path;
	}
	add_application(&path, CIP_CLASS_ASSEMBLY, plan->config_instance);
	add_application(&path, CIP_CLASS_ASSEMBLY, plan->output.instance);
	add_application(&path, CIP_CLASS_ASSEMBLY, plan->input.instance);
	return path;
}

struct connection_request io_plan_request(const struct io_plan *plan)
{
	enum connection_type input_type = plan->multicast ? TYPE_MULTICAST : TYPE_UNICAST;

	return (struct connection_request){
		.open = { .large = plan->large,
			  .multiplier = plan->multiplier,
			  .output = direction_of(plan, &plan->output, TYPE_UNICAST),
			  .input = direction_of(plan, &plan->input, input_type),
			  .trigger = plan->trigger,
			  .transport_class = plan->transport_class },
		.path = path_of(plan),
	};
}
