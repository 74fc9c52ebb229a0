#include "tools/enipscan/session.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <unistd.h>

#include "base/clock.h"
#include "wire/status_text.h"

bool fail_malformed(struct failure *failure, const char *what)
{
	return fail(&failure->error,
		    "the reply to %s is malformed; check that this is an EtherNet/IP device, "
		    "and capture the traffic for its maker",
		    what);
}

/* The functions up to session_connect() return 0 or an errno. */
static int connect_by(int fd, struct endpoint device, int64_t deadline_ns)
{
	struct sockaddr_in address = endpoint_to_sockaddr(device);
	int cause = 0;

	if (connect(fd, (struct sockaddr *)&address, sizeof(address)) && errno != EINPROGRESS)
		return errno;
	if (!wait_for(fd, POLLOUT, deadline_ns))
		return ETIMEDOUT;
	getsockopt(fd, SOL_SOCKET, SO_ERROR, &cause, &(socklen_t){ sizeof(cause) });
	return cause;
}

static int send_all(int fd, struct reader bytes, int64_t deadline_ns)
{
	while (bytes.left) {
		if (!wait_for(fd, POLLOUT, deadline_ns))
			return ETIMEDOUT;

		ssize_t sent = send(fd, bytes.next, bytes.left, MSG_NOSIGNAL);

		if (sent < 0 && errno != EAGAIN)
			return errno;
		read_bytes(&bytes, MAX(sent, 0));
	}
	return 0;
}

static int receive_all(int fd, uint8_t *bytes, size_t size, int64_t deadline_ns)
{
	for (size_t done = 0; done < size;) {
		if (clock_now() > deadline_ns || !wait_for(fd, POLLIN, deadline_ns))
			return ETIMEDOUT;

		ssize_t received = recv(fd, bytes + done, size - done, 0);

		if (received == 0)
			return ECONNRESET;
		if (received < 0 && errno != EAGAIN)
			return errno;
		done += MAX(received, 0);
	}
	return 0;
}

static int send_message(struct session *session, enum encap_command command, struct reader data,
			int64_t deadline_ns)
{
	struct writer w = writer_over(session->buffer, sizeof(session->buffer));
	struct encap_header header = { command, data.left, .session = session->handle };

	encap_header_write(&w, &header);
	write_bytes(&w, data.next, data.left);
	return send_all(session->fd, reader_of_written(&w), deadline_ns);
}

/* Leaves the data at the start of the buffer. Either side may send a NOP at any time. */
static int receive_message(struct session *session, struct encap_header *header,
			   int64_t deadline_ns)
{
	int cause;

	do {
		struct reader r = reader_over(session->buffer, ENCAP_HEADER_SIZE);

		cause = receive_all(session->fd, session->buffer, r.left, deadline_ns);
		if (cause)
			return cause;
		encap_header_read(&r, header);
		cause = receive_all(session->fd, session->buffer, header->length, deadline_ns);
	} while (!cause && header->command == ENCAP_NOP);
	return cause;
}

bool session_connect(struct session *session, const struct target *target, struct failure *failure)
{
	session->target = *target;
	session->handle = 0;
	session->fd = open_client_socket(SOCK_STREAM, target, failure);
	if (session->fd < 0)
		return false;

	int cause = connect_by(session->fd, target->device, clock_now() + target->timeout_ns);

	if (cause) {
		session_close(session);
		return fail_to_reach(failure, target, cause);
	}
	set_socket_option(session->fd, IPPROTO_TCP, TCP_NODELAY, true);
	session->local_address = local_endpoint(session->fd).address;
	return true;
}

bool session_command(struct session *session, enum encap_command command, struct reader data,
		     struct reader *reply, struct failure *failure)
{
	int64_t deadline_ns = clock_now() + session->target.timeout_ns;
	struct encap_header header = { 0 };
	int cause = send_message(session, command, data, deadline_ns);

	if (!cause)
		cause = receive_message(session, &header, deadline_ns);
	if (cause)
		return fail_to_reach(failure, &session->target, cause);
	if (header.command != command)
		return fail_malformed(failure, "an encapsulation command");
	if (header.status != ENCAP_OK)
		return fail(&failure->error,
			    "the device rejected the message: %s (encapsulation status 0x%04x)%s",
			    encap_status_text(header.status), header.status,
			    header.status == ENCAP_NO_MEMORY ? "; close another client" : "");
	if (command == ENCAP_REGISTER_SESSION)
		session->handle = header.session;
	*reply = reader_over(session->buffer, header.length);
	return true;
}

bool session_open(struct session *session, const struct target *target, struct failure *failure)
{
	static const uint8_t version_and_flags[4] = { ENCAP_VERSION };
	struct reader data = reader_over(version_and_flags, sizeof(version_and_flags));
	struct reader reply;

	if (!session_connect(session, target, failure))
		return false;
	if (session_command(session, ENCAP_REGISTER_SESSION, data, &reply, failure))
		return true;
	session_close(session);
	return false;
}

void session_close(struct session *session)
{
	if (session->fd < 0)
		return;
	if (session->handle)
		send_message(session, ENCAP_UNREGISTER_SESSION, reader_over(NULL, 0), 0);
	close(session->fd);
	session->fd = -1;
}

void session_keep_alive(struct session *session)
{
	send_message(session, ENCAP_NOP, reader_over(NULL, 0), 0);
}

static void write_request(struct writer *w, const struct transaction *transaction)
{
	const struct cip_request *request = &transaction->request;
	struct cpf_message message = transaction->addressing;
	uint8_t bytes[ENCAP_MAX_LENGTH];
	struct writer inner = writer_over(bytes, sizeof(bytes));

	cip_request_begin(&inner, request->service, &request->path);
	write_bytes(&inner, request->data.next, request->data.left);
	message.data = reader_of_written(&inner);

	write_zeros(w, ENCAP_SEND_PREFIX_SIZE);
	cpf_message_write(w, &message);
	w->failed |= inner.failed;
}

static bool read_reply(struct reader r, struct transaction *transaction)
{
	const struct cpf_message *sent = &transaction->addressing;
	struct cpf_message message;

	read_bytes(&r, ENCAP_SEND_PREFIX_SIZE);
	if (!cpf_message_read(&r, &message) || !cip_reply_read(message.data, &transaction->reply))
		return false;
	transaction->reply_sockaddrs = message.sockaddrs;

	/* Some devices put another service code in a refusal, and its status is worth having. */
	return message.connected == sent->connected && message.count == sent->count &&
	       (transaction->reply.service == transaction->request.service ||
		transaction->reply.result.status != CIP_OK);
}

bool session_transact(struct session *session, struct transaction *transaction,
		      struct failure *failure)
{
	enum encap_command command =
		transaction->addressing.connected ? ENCAP_SEND_UNIT_DATA : ENCAP_SEND_RR_DATA;
	uint8_t bytes[ENCAP_MAX_LENGTH];
	struct writer w = writer_over(bytes, sizeof(bytes));
	struct reader reply = { 0 };

	failure->refusal = (struct cip_result){ 0 };
	write_request(&w, transaction);
	if (w.failed)
		return fail_usage(failure, "the request does not fit in a message; send less data");
	if (!session_command(session, command, reader_of_written(&w), &reply, failure))
		return false;
	if (!read_reply(reply, transaction))
		return fail_malformed(failure, transaction->name);
	return transaction->reply.result.status == CIP_OK ||
	       fail_refused(failure, transaction->name, &transaction->reply.result);
}
