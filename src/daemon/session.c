#include "daemon/session.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/memory.h"
#include "daemon/device.h"
#include "daemon/log.h"
#include "daemon/objects/identity.h"
#include "daemon/objects/router.h"

enum {
	REGISTER_DATA_SIZE = 4,
	ITEM_COUNT_SIZE = 2,
	/* What stands in front of a Message Router reply, and where that has its general status. */
	UNCONNECTED_PREFIX_SIZE = ENCAP_SEND_PREFIX_SIZE + 10,
	CONNECTED_PREFIX_SIZE = ENCAP_SEND_PREFIX_SIZE + 16,
	STATUS_OFFSET = 2,
	MIN_DELAY_LIMIT_MS = 500,
	MAX_DELAY_LIMIT_MS = 2000,
	NO_REPLY = -1, /* in place of an enum encap_status */
};

/* A client that never reads its reply must not hold a Reset up for ever. */
#define RESET_PATIENCE_NS (30 * NS_PER_S)

struct message {
	struct device *device;
	struct session *session;
	int64_t now;
	struct encap_header header; /* becomes the reply's */
	struct reader data;
	struct writer *reply;
};

void sessions_init(struct sessions *sessions, const struct config *config)
{
	sessions->capacity = config->limits.sessions + SESSION_SPARES;
	sessions->all = allocate(sessions->capacity, sizeof(*sessions->all));
}

void sessions_release(struct sessions *sessions)
{
	free(sessions->all);
}

struct session *session_open(struct device *device, struct endpoint peer, int64_t now)
{
	struct sessions *sessions = &device->sessions;
	struct session *session = sessions->all;

	if (sessions->open == sessions->capacity)
		return NULL;
	while (session->in_use)
		session++;
	*session = (struct session){ .in_use = true, .peer = peer, .heard_ns = now };
	sessions->open++;
	sessions->most_open = MAX(sessions->most_open, sessions->open);
	return session;
}

void session_close(struct device *device, struct session *session)
{
	if (session_is_resetting(device, session))
		device->objects.reset.session = NULL;
	connections_forget_session(device, session);
	connection_lists_delete(device, session);
	device->sessions.registered -= session->handle != 0;
	device->sessions.open--;
	*session = (struct session){ 0 };
}

struct session *session_to_evict(struct device *device)
{
	struct session *oldest = NULL;

	for (unsigned i = 0; i < device->sessions.capacity; i++) {
		struct session *session = &device->sessions.all[i];

		if (session->in_use && !session->handle && !session->ending &&
		    (!oldest || session->heard_ns < oldest->heard_ns))
			oldest = session;
	}
	return oldest;
}

bool session_is_resetting(const struct device *device, const struct session *session)
{
	return device->objects.reset.session == session;
}

bool session_is_over(const struct device *device, const struct session *session, int64_t now)
{
	int64_t limit_ns = device->settings.inactivity_timeout_s * NS_PER_S;

	if (session_is_resetting(device, session))
		return now - device->objects.reset.accepted_ns >= RESET_PATIENCE_NS;
	return session->ending || (limit_ns && now - session->heard_ns >= limit_ns);
}

static bool handle_is_taken(const struct sessions *sessions, uint32_t handle)
{
	for (unsigned i = 0; i < sessions->capacity; i++)
		if (sessions->all[i].handle == handle)
			return true;
	return false;
}

static uint32_t make_handle(const struct sessions *sessions)
{
	uint32_t handle;

	do
		handle = arc4random();
	while (!handle || handle_is_taken(sessions, handle));
	return handle;
}

/* One that has connections is at work, however silent it is on TCP. */
static bool is_idler(const struct session *a, const struct session *b)
{
	if (LIST_EMPTY(&a->connections) != LIST_EMPTY(&b->connections))
		return LIST_EMPTY(&a->connections);
	return a->heard_ns < b->heard_ns;
}

/* Hosts that may only read must not be able to keep the PLC out. */
static bool displace_reader(struct device *device, uint32_t newcomer)
{
	struct session *idlest = NULL;

	if (!config_allows_changes(device->config, newcomer))
		return false;
	for (unsigned i = 0; i < device->sessions.capacity; i++) {
		struct session *session = &device->sessions.all[i];

		if (session->handle && (!idlest || is_idler(session, idlest)) &&
		    !config_allows_changes(device->config, session->peer.address))
			idlest = session;
	}
	if (!idlest)
		return false;
	log_warning("all sessions are in use, so one of %s gives way to %s; close a client or "
		    "raise limits.sessions",
		    format_address(idlest->peer.address).text, format_address(newcomer).text);
	idlest->handle = 0;
	idlest->ending = true;
	device->sessions.registered--;
	return true;
}

static int register_session(struct message *message)
{
	struct device *device = message->device;
	struct session *session = message->session;
	size_t length = message->data.left;
	uint16_t version = read_le16(&message->data);
	uint16_t flags = read_le16(&message->data);

	write_le16(message->reply, ENCAP_VERSION);
	write_le16(message->reply, 0);
	message->header.session = session->handle;
	if (length != REGISTER_DATA_SIZE)
		return ENCAP_BAD_LENGTH;
	if (session->handle)
		return ENCAP_BAD_COMMAND;
	if (version != ENCAP_VERSION || flags)
		return ENCAP_BAD_VERSION;
	if (device->sessions.registered >= device->config->limits.sessions &&
	    !displace_reader(device, session->peer.address)) {
		struct error why;

		fail(&why, "a session: all %u are in use; close a client or raise limits.sessions",
		     device->sessions.registered);
		incidents_note(&device->incidents, INCIDENT_REFUSAL, session->peer.address,
			       &(struct cip_result){ .status = CIP_NO_RESOURCE }, &why,
			       message->now);
		return ENCAP_NO_MEMORY;
	}
	message->header.session = session->handle = make_handle(&device->sessions);
	device->sessions.registered++;
	return ENCAP_OK;
}

static void serve(struct envelope *envelope, struct reader request, struct writer *answer)
{
	struct device *device = envelope->device;
	enum traffic_kind kind = envelope->connected ? TRAFFIC_CONNECTED : TRAFFIC_UNCONNECTED;
	uint32_t version = device->settings_version;

	device->traffic.messages[kind].received++;
	traffic_count(&device->traffic, kind, router_serve(envelope, request, answer));
	if (device->stores_settings && device->settings_version != version)
		envelope->session->awaited_version = device->settings_version;
}

static int write_answer(struct message *message, const struct cpf_message *answer)
{
	struct writer *reply = message->reply;
	size_t start = reply->length +
		       (answer->connected ? CONNECTED_PREFIX_SIZE : UNCONNECTED_PREFIX_SIZE);

	write_zeros(reply, ENCAP_SEND_PREFIX_SIZE);
	cpf_message_write(reply, answer);
	message->session->held_status = reply->start + start + STATUS_OFFSET;
	return ENCAP_OK;
}

void session_release_reply(struct session *session, bool stored)
{
	struct connection *connection = session_connection(session, session->held_connection_id);

	session->awaited_version = 0;
	if (stored)
		return;
	*session->held_status = CIP_STORE_FAILED;
	if (connection)
		connection->explicit.reply.start[STATUS_OFFSET] = CIP_STORE_FAILED;
}

static int send_unconnected(struct message *message, const struct cpf_message *request)
{
	struct envelope envelope = { .device = message->device,
				     .session = message->session,
				     .now = message->now,
				     .asked = request->sockaddrs };
	uint8_t bytes[MAX_CIP_MESSAGE_SIZE];
	struct writer answer = writer_over(bytes, sizeof(bytes));

	serve(&envelope, request->data, &answer);
	return write_answer(message, &(struct cpf_message){ .sockaddrs = envelope.granted,
							    .data = reader_of_written(&answer) });
}

static int send_connected(struct message *message, const struct cpf_message *request)
{
	struct envelope envelope = { .device = message->device,
				     .session = message->session,
				     .now = message->now,
				     .connected = true };
	struct connection *connection =
		session_connection(message->session, request->connection_id);

	/* A request can cross the timeout of its connection. */
	if (!connection)
		return NO_REPLY;

	struct explicit_state *state = &connection->explicit;

	if (!state->requests++ || request->count != state->count) {
		writer_rewind(&state->reply, 0);
		serve(&envelope, request->data, &state->reply);
	} else {
		message->device->traffic.messages[TRAFFIC_CONNECTED].received++;
		message->device->traffic.messages[TRAFFIC_CONNECTED].sent++;
	}
	state->replies++;
	state->count = request->count;
	state->expires_ns = message->now + connection->timeout_ns;
	return write_answer(message, &(struct cpf_message){
					     .connected = true,
					     .connection_id = connection->open.input.connection_id,
					     .count = request->count,
					     .data = reader_of_written(&state->reply) });
}

static int send_data(struct message *message)
{
	bool connected = message->header.command == ENCAP_SEND_UNIT_DATA;
	struct cpf_message request;

	if (!message->session->handle || message->header.session != message->session->handle)
		return ENCAP_BAD_SESSION;
	if (message->data.left < ENCAP_SEND_PREFIX_SIZE + ITEM_COUNT_SIZE)
		return ENCAP_BAD_LENGTH;

	uint32_t interface_handle = read_le32(&message->data);

	read_le16(&message->data); /* the timeout, for routers */
	if (interface_handle || !cpf_message_read(&message->data, &request) ||
	    request.connected != connected)
		return connected ? NO_REPLY : ENCAP_MALFORMED;
	message->session->held_connection_id = request.connection_id;
	return connected ? send_connected(message, &request) : send_unconnected(message, &request);
}

static int list(struct message *message)
{
	struct device *device = message->device;
	struct cip_identity identity;

	switch (message->header.command) {
	case ENCAP_LIST_IDENTITY:
		identity = identity_of(device);
		identity_list_write(
			message->reply,
			(struct endpoint){ device->host->link.address.address, ENCAP_PORT },
			&identity);
		return ENCAP_OK;
	case ENCAP_LIST_SERVICES:
		service_list_write(message->reply);
		return ENCAP_OK;
	case ENCAP_LIST_INTERFACES:
		write_le16(message->reply, 0);
		return ENCAP_OK;
	default:
		return message->session ? ENCAP_BAD_COMMAND : NO_REPLY;
	}
}

static int run_command(struct message *message)
{
	const struct encap_header *header = &message->header;

	if (message->session && header->command == ENCAP_UNREGISTER_SESSION) {
		message->session->ending = true;
		return NO_REPLY;
	}
	if (header->options || header->status || header->command == ENCAP_NOP)
		return NO_REPLY;
	if (!message->session)
		return list(message);
	if (message->data.failed)
		return ENCAP_BAD_LENGTH;
	if (header->command == ENCAP_REGISTER_SESSION)
		return register_session(message);
	if (header->command == ENCAP_SEND_RR_DATA || header->command == ENCAP_SEND_UNIT_DATA)
		return send_data(message);
	return list(message);
}

static void answer(struct message *message)
{
	struct writer *reply = message->reply;
	size_t start = reply->length;
	struct writer header = write_later(reply, ENCAP_HEADER_SIZE);
	int status = run_command(message);

	if (status == NO_REPLY) {
		writer_rewind(reply, start);
		return;
	}
	message->header.status = status;
	message->header.length = reply->length - start - ENCAP_HEADER_SIZE;
	encap_header_write(&header, &message->header);
}

/* Takes one message off the stream, if it is all there or will never fit. */
static bool take_message(struct session *session, struct reader *stream, struct message *message)
{
	size_t skipped = MIN(session->bytes_to_skip, stream->left);

	read_bytes(stream, skipped);
	session->bytes_to_skip -= skipped;

	struct reader rest = *stream;

	if (!encap_header_read(&rest, &message->header))
		return false;
	if (message->header.length > ENCAP_MAX_LENGTH) {
		session->ending = true; /* the framing is lost */
		return false;
	}
	if (message->header.length > SESSION_MAX_MESSAGE_SIZE - ENCAP_HEADER_SIZE) {
		session->bytes_to_skip = message->header.length;
		message->data.failed = true;
	} else {
		message->data = read_part(&rest, message->header.length);
	}
	if (!rest.failed)
		*stream = rest;
	return !rest.failed;
}

void session_receive(struct device *device, struct session *session, struct reader *stream,
		     struct writer *replies, int64_t now)
{
	while (!session->ending && !session->awaited_version &&
	       !session_is_resetting(device, session) &&
	       writer_room(replies) >= SESSION_MAX_MESSAGE_SIZE) {
		struct message message = {
			.device = device, .session = session, .now = now, .reply = replies
		};

		if (!take_message(session, stream, &message))
			return;
		session->heard_ns = now;
		answer(&message);
	}
}

int64_t datagram_receive(struct device *device, struct reader datagram, struct writer *reply)
{
	struct message message = { .device = device, .reply = reply };

	/* With data it is another device's reply, and answering that could start a loop. */
	if (!encap_header_read(&datagram, &message.header) || message.header.length)
		return 0;
	answer(&message);

	uint16_t limit_ms = message.header.context;

	if (message.header.command != ENCAP_LIST_IDENTITY)
		return 0;
	if (!limit_ms || limit_ms > MAX_DELAY_LIMIT_MS)
		limit_ms = MAX_DELAY_LIMIT_MS;
	return MAX(limit_ms, MIN_DELAY_LIMIT_MS) * NS_PER_MS;
}
