/* What a device says to enipscan. The first byte chooses the command; nothing is sent anywhere. */
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "entry.h"
#include "tools/enipscan/command.h"
#include "tools/enipscan/connection.h"

#define HOST "127.0.0.1"
#define IDENTITY_ITEM                                                                       \
	"0100 0C00 2300 0100 0002 AF12 7F000001 0000000000000000 FEFF 0C00 0100 0101 3000 " \
	"01000000 01 41 03"
#define OPENED "D400 0000 01000000 02000000 0100 FEFF 03000000 10270000 10270000 0000"
#define OPENED_LARGE "DB00 0000 01000000 02000000 0100 FEFF 03000000 10270000 10270000 0000"
#define CLOSED "CE00 0000 0100 FEFF 03000000 0000"

int __wrap_open_client_socket(int type, const struct target *target, struct failure *failure);
int __wrap_connect(int socket, const struct sockaddr *address, socklen_t size);
ssize_t __wrap_send(int socket, const void *bytes, size_t size, int flags);
ssize_t __wrap_sendmsg(int socket, const struct msghdr *message, int flags);

static struct reader device_says;

int __wrap_open_client_socket(int type, const struct target *target, struct failure *failure)
{
	int ends[2];

	assert_int_equal(socketpair(AF_UNIX, type | SOCK_NONBLOCK, 0, ends), 0);
	assert_int_equal(write(ends[1], device_says.next, device_says.left), device_says.left);
	close(ends[1]);
	return ends[0];
}

int __wrap_connect(int socket, const struct sockaddr *address, socklen_t size)
{
	return 0;
}

ssize_t __wrap_send(int socket, const void *bytes, size_t size, int flags)
{
	return size;
}

ssize_t __wrap_sendmsg(int socket, const struct msghdr *message, int flags)
{
	return message->msg_iov->iov_len;
}

/* The io command would go on to exchange packets, which fuzz_frames.c reads the same way. */
static bool open_and_close(struct invocation *call)
{
	struct connection_request request = explicit_connection_request(500);
	struct connection connection;
	struct session session;

	request.open.input.type = TYPE_MULTICAST;
	if (!parse_arguments(call, &(struct option){ 0 }) ||
	    !session_open(&session, &call->target, &call->failure))
		return false;

	bool done = connection_open(&connection, &session, &request, &call->failure) &&
		    connection_close(&connection, &session, &call->failure);

	session_close(&session);
	return done;
}

static const struct command open_command = { "open", .max_operands = 1, .run = open_and_close };

static const struct row {
	const struct command *command;
	char *arguments[9];
	/* Of the Message Router, for the seed. One after a + comes on a connection. */
	const char *replies[6];
	const char *more_items;
} rows[] = {
	{ &list_command, { HOST, "--tcp" } },
	{ &list_command, { HOST, "--timeout", "5ms" } },
	{ &get_command, { HOST, "1", "1" }, { "8100 0000 0102030405" } },
	{ &get_command, { HOST, "1", "1", "7", "--type", "string" }, { "8E00 0000 02 41E4" } },
	{ &get_command, { HOST, "1", "1", "7", "--type", "real" }, { "8E00 0000 0000803F" } },
	{ &get_command, { HOST, "1", "1", "7", "--type", "int" }, { "8E00 0000 FFFF 0100" } },
	{ &set_command,
	  { HOST, "1", "1", "7", "--type", "string", "x" },
	  { "8E00 0000 0200 4142", "9000 0000" } },
	{ &get_command,
	  { HOST, "1", "1", "7", "--connected" },
	  { OPENED, "+8E00 0000 0102", CLOSED } },
	{ &get_command,
	  { HOST, "1", "1", "--connected" },
	  { OPENED, "+8100 1100", CLOSED, OPENED_LARGE, "+8100 0000 0102", CLOSED } },
	{ &set_command,
	  { HOST, "1", "1", "7", "--type", "string", "x", "--connected" },
	  { OPENED, "+8E00 0000 0200 4142", CLOSED, OPENED, "+9000 0000", CLOSED } },
	{ &reset_command, { HOST }, { "8500 0000" } },
	{ &upload_command,
	  { HOST },
	  { "CB00 0000 02000000 FF", "CF00 0000 00 00 01", "CF00 0000 01 02 02 FDFF" } },
	{ &open_command,
	  { HOST },
	  { OPENED, CLOSED },
	  "0180 1000 0002 08AE EFC00100 0000000000000000" },
};

static bool run(struct reader input)
{
	uint8_t choice = read_u8(&input);
	struct row row = rows[choice / 2 % ARRAY_SIZE(rows)];
	struct invocation call = { row.command, row.arguments, .json = choice % 2 };
	static bool silenced;

	if (!silenced)
		silenced = freopen("/dev/null", "we", stdout);
	device_says = input;
	if (row.command->run(&call))
		return true;
	assert_that(*call.failure.error.text && !call.failure.bad_usage, "it failed with '%s'",
		    call.failure.error.text);
	if (call.json)
		failure_print(&call.failure, true);
	return false;
}

void fuzz_one(struct reader input)
{
	if (input.left)
		run(input);
}

static void append(struct writer *seed, enum encap_command command, struct reader data)
{
	encap_header_write(seed, &(struct encap_header){ command, data.left, .session = 1 });
	write_bytes(seed, data.next, data.left);
}

static void append_replies(struct writer *seed, const struct row *row)
{
	append(seed, ENCAP_REGISTER_SESSION, hex("0100 0000"));
	for (size_t i = 0; i < ARRAY_SIZE(row->replies) && row->replies[i]; i++) {
		const char *reply = row->replies[i];

		if (*reply == '+')
			append(seed, ENCAP_SEND_UNIT_DATA,
			       hex("00000000 0000 0200 A100 0400 02000000 B100 %02zX00 0100 %s",
				   2 + hex("%s", reply + 1).left, reply + 1));
		else
			append(seed, ENCAP_SEND_RR_DATA,
			       hex("00000000 0000 %02X00 0000 0000 B200 %02zX00 %s %s",
				   row->more_items ? 3 : 2, hex("%s", reply).left, reply,
				   row->more_items ?: ""));
	}
}

void make_seeds(void)
{
	for (size_t choice = 0; choice < 2 * ARRAY_SIZE(rows); choice++) {
		const struct row *row = &rows[choice / 2];
		struct writer seed = new_writer(1024);

		write_u8(&seed, choice);
		if (row->command == &list_command)
			append(&seed, ENCAP_LIST_IDENTITY, hex(IDENTITY_ITEM));
		else
			append_replies(&seed, row);
		/* The short timeout of a list by UDP could pass in a stall. */
		assert_that(run(reader_of_written(&seed)) || row == &rows[1], "seed %zu is refused",
			    choice);
		save_seed(reader_of_written(&seed));
	}
}
