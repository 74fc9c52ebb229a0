#include "daemon/host/lldpd.h"

#include <errno.h>
#include <lldpctl.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/clock.h"

#define VISIT_LIMIT_NS (3 * NS_PER_S)

static const char *const mode_names[] = { [LLDP_OFF] = "disabled",
					  [LLDP_RECEIVE] = "RX only",
					  [LLDP_TRANSMIT] = "TX only",
					  [LLDP_BOTH] = "RX and TX" };

struct visit {
	int socket;
	int64_t deadline_ns;
	int cause; /* of a failure on the socket */
	lldpctl_conn_t *connection;
	lldpctl_atom_t *config, *port;
};

/* The library's own transport would wait for ever. */
static bool await(struct visit *visit, short event)
{
	struct pollfd wanted = { visit->socket, event, 0 };
	struct timespec left = timespec_from_ns(visit->deadline_ns - clock_now());

	errno = ETIMEDOUT;
	return ppoll(&wanted, 1, &left, NULL) > 0;
}

static ssize_t outcome(struct visit *visit, ssize_t count)
{
	if (count > 0)
		return count;
	visit->cause = count ? errno : ECONNRESET;
	return LLDPCTL_ERR_CALLBACK_FAILURE;
}

static ssize_t send_bytes(lldpctl_conn_t *connection, const uint8_t *data, size_t size,
			  void *context)
{
	struct visit *visit = context;

	return outcome(visit,
		       await(visit, POLLOUT) ? send(visit->socket, data, size, MSG_NOSIGNAL) : -1);
}

static ssize_t receive_bytes(lldpctl_conn_t *connection, const uint8_t *room, size_t size,
			     void *context)
{
	struct visit *visit = context;

	return outcome(visit,
		       await(visit, POLLIN) ? recv(visit->socket, (void *)room, size, 0) : -1);
}

static bool explain(const struct visit *visit, struct error *error)
{
	if (visit->cause == EACCES)
		return fail(error, "%s; add our user to the group of that socket",
			    strerror(EACCES));
	if (visit->cause == ETIMEDOUT || visit->cause == EAGAIN)
		return fail(error, "it does not answer; restart lldpd");
	if (visit->cause)
		return fail(error, "%s; start lldpd, or correct lldp.socket",
			    strerror(visit->cause));
	return fail(error, "%s; use the lldpd that goes with this liblldpctl",
		    lldpctl_last_strerror(visit->connection));
}

/* False on a failure; a port that is not there is none. */
static bool find_port(struct visit *visit, const char *name)
{
	lldpctl_atom_t *all = lldpctl_get_interfaces(visit->connection), *each;
	bool answered = all;

	lldpctl_atom_foreach(all, each) {
		const char *its_name = lldpctl_atom_get_str(each, lldpctl_k_interface_name);

		if (!visit->port && its_name && !strcmp(its_name, name)) {
			visit->port = lldpctl_get_port(each);
			answered = visit->port;
		}
	}
	lldpctl_atom_dec_ref(all);
	return answered;
}

static void ignore_message(int severity, const char *message)
{
}

static bool arrive(struct visit *visit, const struct lldpd_target *target, struct error *error)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	char parent[IFNAMSIZ];

	*visit = (struct visit){
		.socket = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0),
		.deadline_ns = clock_now() + VISIT_LIMIT_NS,
	};
	memcpy(address.sun_path, target->socket, sizeof(address.sun_path));
	if (visit->socket < 0 ||
	    connect(visit->socket, (struct sockaddr *)&address, sizeof(address))) {
		visit->cause = errno;
		return explain(visit, error);
	}

	lldpctl_log_callback(ignore_message); /* the user gets one line from us instead */
	visit->connection = lldpctl_new_name(target->socket, send_bytes, receive_bytes, visit);
	if (!visit->connection)
		return fail(error, "%s", strerror(ENOMEM));
	visit->config = lldpctl_get_configuration(visit->connection);
	if (!visit->config || !find_port(visit, target->interface) ||
	    (!visit->port && if_indextoname(target->vlan_parent, parent) &&
	     !find_port(visit, parent)))
		return explain(visit, error);
	return visit->port ||
	       fail(error, "it does not serve %s; add that to its -I option", target->interface);
}

static void leave(struct visit *visit)
{
	lldpctl_atom_dec_ref(visit->port);
	lldpctl_atom_dec_ref(visit->config);
	lldpctl_release(visit->connection);
	if (visit->socket >= 0)
		close(visit->socket);
}

static lldpctl_key_t timing_key(enum lldp_parameter parameter)
{
	return parameter == LLDP_HOLD ? lldpctl_k_config_tx_hold : lldpctl_k_config_tx_interval_ms;
}

static unsigned get_parameter(const struct visit *visit, enum lldp_parameter parameter)
{
	if (parameter != LLDP_MODE)
		return lldpctl_atom_get_int(visit->config, timing_key(parameter));

	const char *name = lldpctl_atom_get_str(visit->port, lldpctl_k_port_status);

	for (unsigned mode = LLDP_OFF; name && mode < LLDP_BOTH; mode++)
		if (!strcmp(name, mode_names[mode]))
			return mode;
	return LLDP_BOTH;
}

static bool set_parameter(struct visit *visit, enum lldp_parameter parameter, unsigned value)
{
	if (parameter == LLDP_MODE)
		return lldpctl_atom_set_str(visit->port, lldpctl_k_port_status, mode_names[value]);
	return lldpctl_atom_set_int(visit->config, timing_key(parameter), value);
}

static bool meet(struct visit *visit, const struct lldp_wishes *wishes,
		 struct lldpd_originals *originals)
{
	for (enum lldp_parameter each = 0; each < LLDP_PARAMETERS; each++) {
		unsigned *original = &originals->parameters[each];
		unsigned wanted = wishes->parameters[each] ?: *original;
		unsigned current = get_parameter(visit, each);

		if (wanted && wanted != current) {
			*original = *original ?: current;
			if (!set_parameter(visit, each, wanted))
				return false;
		}
		if (!wishes->parameters[each])
			*original = 0;
	}
	return lldpd_set_tlvs(visit->port, wishes);
}

static void read_status(const struct visit *visit, struct lldp_status *status)
{
	struct lldp_neighbour neighbours[MAX_NEIGHBOURS];
	size_t count = lldpd_read_neighbours(visit->port, neighbours);

	for (enum lldp_parameter each = 0; each < LLDP_PARAMETERS; each++)
		status->parameters[each] = get_parameter(visit, each);
	/* lldpd keeps them until they time out. */
	if (status->parameters[LLDP_MODE] == LLDP_OFF)
		count = 0;
	lldp_table_update(&status->table, neighbours, count, clock_now());
}

bool lldpd_visit(const struct lldpd_target *target, const struct lldp_wishes *wishes,
		 struct lldpd_originals *originals, struct lldp_status *status, struct error *error)
{
	struct visit visit;
	bool done = arrive(&visit, target, error) &&
		    (meet(&visit, wishes, originals) || explain(&visit, error));

	if (done)
		read_status(&visit, status);
	leave(&visit);
	return done;
}

void lldpd_withdraw(const struct lldpd_target *target, struct lldpd_originals *originals)
{
	struct error unwanted;
	struct visit visit;

	if (arrive(&visit, target, &unwanted))
		meet(&visit, &(struct lldp_wishes){ 0 }, originals);
	leave(&visit);
	*originals = (struct lldpd_originals){ 0 };
}
