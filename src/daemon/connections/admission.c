/* Whether a connection can be kept as promised, beside those that are running. */
#include "base/clock.h"
#include "daemon/connections/attempt.h"

enum {
	ORDERS_PER_OPEN = 2,
};

/* So that an application which writes in a tight loop cannot take the real-time thread over. */
#define MIN_INHIBIT_NS (100 * NS_PER_US)

static struct short_text format_us(uint32_t us)
{
	return format_duration(us * NS_PER_US);
}

static struct rpi_proposal judge_rpi(const struct direction *direction, int64_t min_ns,
				     int64_t max_ns)
{
	int64_t asked_ns = direction->rpi_us * NS_PER_US;

	if (direction->type != TYPE_NULL && asked_ns < min_ns)
		return (struct rpi_proposal){ RPI_MINIMUM, howmany(min_ns, NS_PER_US) };
	if (direction->type != TYPE_NULL && asked_ns > max_ns)
		return (struct rpi_proposal){ RPI_MAXIMUM, max_ns / NS_PER_US };
	return (struct rpi_proposal){ RPI_FINE, direction->rpi_us };
}

static bool check_rpis(struct attempt *attempt)
{
	const struct realtime_config *range = &attempt->device->config->realtime;
	const struct forward_open *open = &attempt->open;
	/* Scanners choose a heartbeat's RPI themselves, and often a very long one. */
	int64_t max_output_ns = attempt->consumer.output ? range->max_rpi_ns : TIME_NEVER;
	struct rpi_proposal output = judge_rpi(&open->output, range->min_rpi_ns, max_output_ns);
	struct rpi_proposal input = judge_rpi(&open->input, range->min_rpi_ns, range->max_rpi_ns);

	if (!output.advice && !input.advice)
		return true;
	refuse(attempt, CM_RPI_UNSUPPORTED,
	       "it asks for an RPI of %s and we accept %s to %s; change the RPI in the scanner",
	       format_us(input.advice ? open->input.rpi_us : open->output.rpi_us).text,
	       format_duration(range->min_rpi_ns).text, format_duration(range->max_rpi_ns).text);
	rpi_proposals_put(&attempt->result, output, input);
	return false;
}

static bool check_inhibit(struct attempt *attempt)
{
	struct stream_spec *spec = &attempt->stream.spec;
	const struct connection_path *path = &attempt->path;
	int64_t asked_ns = path->has_inhibit ? path->inhibit_us * NS_PER_US : spec->interval_ns / 4;

	if (attempt->open.input.type == TYPE_NULL || attempt->open.trigger == TRIGGER_CYCLIC)
		return true;
	spec->inhibit_ns = MIN(MAX(asked_ns, MIN_INHIBIT_NS), spec->interval_ns);
	return asked_ns <= spec->interval_ns ||
	       refuse(attempt, CM_INHIBIT_OVER_RPI,
		      "its inhibit time of %s is longer than its RPI of %s; shorten the one or "
		      "lengthen the other",
		      format_duration(asked_ns).text, format_duration(spec->interval_ns).text);
}

static bool check_dependencies(struct attempt *attempt)
{
	struct device *device = attempt->device;
	const struct point_config *point = attempt->point;
	struct connection *owner =
		point->type == POINT_OWNER ? connections_holder(device, point->output, NULL) : NULL;

	attempt->obstacle = owner;
	if (owner)
		return refuse(
			attempt, CM_OWNERSHIP_CONFLICT,
			"%s already owns output assembly %d; close that connection, or connect "
			"as input only or listen only",
			format_address(owner->peer.address).text, point->output);
	if (point->type == POINT_LISTEN_ONLY &&
	    !streams_have_sponsor(&device->connections.streams, point->input))
		return refuse(
			attempt, CM_NOTHING_TO_LISTEN_TO,
			"it is listen only and nobody else is connected to input assembly %d; "
			"start the owner first, or connect as input only",
			point->input);
	if (attempt->stream.spec.input &&
	    input_is_closed(device, config_assembly(device->config, point->input), attempt->now))
		return refuse(attempt, CM_NO_APPLICATION_DATA,
			      "no application is writing input assembly %d; start it",
			      point->input);
	return true;
}

static bool differs(struct attempt *attempt, enum cm_status status, const char *what)
{
	return refuse(
		attempt, status,
		"its %s differs from that of the running multicast of input %u; make them the "
		"same, or use point-to-point",
		what, attempt->stream.instance);
}

static bool check_sharing(struct attempt *attempt, const struct stream_slot *running)
{
	const struct stream_slot *wanted = &attempt->stream;

	if (wanted->asked.rpi_us != running->asked.rpi_us) {
		refuse(attempt, CM_RPI_UNACCEPTABLE,
		       "it asks for an RPI of %s and the multicast of input %u runs at %s; use "
		       "that, "
		       "or point-to-point",
		       format_us(wanted->asked.rpi_us).text, wanted->instance,
		       format_us(running->asked.rpi_us).text);
		rpi_proposals_put(&attempt->result,
				  (struct rpi_proposal){ RPI_FINE, attempt->open.output.rpi_us },
				  (struct rpi_proposal){ RPI_REQUIRED, running->asked.rpi_us });
		return false;
	}
	if (wanted->transport_class != running->transport_class)
		return differs(attempt, CM_SHARED_CLASS, "transport class");
	if (wanted->asked.size != running->asked.size ||
	    wanted->spec.data_size != running->spec.data_size)
		return differs(attempt, CM_SHARED_SIZE, "input size");
	if (wanted->asked.variable != running->asked.variable)
		return differs(attempt, CM_SHARED_SIZE_TYPE, "choice of fixed or variable size");
	if (wanted->asked.priority != running->asked.priority)
		return differs(attempt, CM_SHARED_PRIORITY, "priority");
	if (wanted->trigger != running->trigger)
		return differs(attempt, CM_SHARED_TRIGGER, "trigger");
	return wanted->spec.inhibit_ns == running->spec.inhibit_ns ||
	       differs(attempt, CM_SHARED_INHIBIT, "inhibit time");
}

static bool check_destination(struct attempt *attempt)
{
	struct device *device = attempt->device;
	const struct cpf_sockaddr *item = &attempt->asked.input;

	if (attempt->open.input.type == TYPE_UNICAST && item->present && !item->is_ipv4)
		return refuse(attempt, CM_BAD_UNCONNECTED_PARAMETER,
			      "its T->O socket address is not IPv4; the scanner is at fault");
	if (attempt->open.input.type != TYPE_MULTICAST)
		return true;
	if (device->active.multicast_ttl == 1 &&
	    !subnet_contains(device->host->link.address, attempt->session->peer.address))
		return refuse(attempt, CM_MULTICAST_OFF_SUBNET,
			      "it asks for multicast from another subnet, which a TTL of 1 cannot "
			      "reach; use point-to-point, or raise network.multicast_ttl");
	attempt->shared = streams_find_shared(&device->connections.streams,
					      attempt->stream.instance, attempt->point->type);
	return !attempt->shared || check_sharing(attempt, attempt->shared);
}

static bool check_limit(struct attempt *attempt, enum cm_status status, unsigned open,
			int32_t limit, const char *key)
{
	return limit == CONFIG_ABSENT || open < (unsigned)limit ||
	       refuse(attempt, status, "the limit of %d is reached; close one, or raise %s", limit,
		      key);
}

static bool check_total(struct attempt *attempt)
{
	return check_limit(attempt, CM_OUT_OF_CONNECTIONS,
			   connections_open(&attempt->device->connections),
			   attempt->device->config->limits.connections, "limits.connections");
}

static bool check_io_limits(struct attempt *attempt)
{
	static const char *const type_keys[POINT_TYPES] = { "limits.owner_connections",
							    "limits.input_only_connections",
							    "limits.listen_only_connections" };
	const struct connections *connections = &attempt->device->connections;
	const struct limits_config *limits = &attempt->device->config->limits;
	enum point_type type = attempt->point->type;

	return check_limit(attempt, CM_POINT_OUT_OF_CONNECTIONS,
			   connections->points[attempt->point_index].open,
			   attempt->point->max_connections,
			   "max_connections of its [connection]") &&
	       check_limit(attempt, CM_POINT_OUT_OF_CONNECTIONS, connections->by_type[type],
			   limits->by_type[type], type_keys[type]) &&
	       check_limit(attempt, CM_OUT_OF_CONNECTIONS, connections->io.open,
			   limits->io_connections, "limits.io_connections") &&
	       check_total(attempt);
}

static bool check_load(struct attempt *attempt)
{
	struct device *device = attempt->device;
	const struct forward_open *open = &attempt->open;
	const struct connections *connections = &device->connections;
	uint64_t limit = connections_packet_rate_limit(device);
	uint64_t outputs = open->output.type != TYPE_NULL ? millirate(open->output.rpi_us) : 0;
	uint64_t inputs = open->input.type != TYPE_NULL && !attempt->shared
				  ? millirate(open->input.rpi_us)
				  : 0;
	uint64_t received = connections->output_millirate + outputs;
	uint64_t sent = connections->streams.millirate + inputs;

	if (sent + received > limit * 1000)
		return refuse(attempt, CM_OUT_OF_BANDWIDTH,
			      "its %.0f packets a second would take us past the limit of %.0f; "
			      "lengthen an RPI, or raise limits.packet_rate",
			      (inputs + outputs) / 1000.0, (double)limit);

	/* The automatic limit is only a ceiling. What this machine really manages counts too. */
	bool is_full = device->config->limits.packet_rate == CONFIG_ABSENT &&
		       !rt_can_carry(device->rt, sent / 1000, received / 1000);

	return (!is_full && rt_has_room(device->rt, ORDERS_PER_OPEN)) ||
	       refuse(attempt, CM_OUT_OF_BANDWIDTH,
		      "the real-time thread is fully loaded; lengthen an RPI or close a "
		      "connection");
}

bool admit_io(struct attempt *attempt)
{
	return check_rpis(attempt) && check_inhibit(attempt) && check_dependencies(attempt) &&
	       check_destination(attempt) && check_io_limits(attempt) && check_load(attempt);
}

bool admit_explicit(struct attempt *attempt)
{
	const struct pool *pool = &attempt->device->connections.explicit;

	return check_limit(attempt, CM_OUT_OF_CONNECTIONS, pool->open, pool->capacity,
			   "limits.explicit_connections") &&
	       check_total(attempt);
}

bool admit_config_data(struct attempt *attempt, const struct connection *except)
{
	if (!attempt->path.data.left)
		return true;

	const struct assembly_config *assembly = attempt->config_assembly;
	const struct connection *holder =
		connections_holder(attempt->device, assembly->item.number, except);
	uint8_t current[ENIPD_MAX_ASSEMBLY_SIZE];

	assembly_read(device_assembly(attempt->device, assembly), current);
	return !holder || !memcmp(current, attempt->path.data.next, assembly->spec.size) ||
	       refuse(attempt, CM_OWNERSHIP_CONFLICT,
		      "its configuration data differs from what %s uses in assembly %u; make them "
		      "the same, or send none",
		      format_address(holder->peer.address).text, assembly->item.number);
}
