/* The get and set commands. */
#include <limits.h>

#include "base/text.h"
#include "tools/enipscan/command.h"
#include "tools/enipscan/connection.h"
#include "tools/enipscan/output.h"
#include "tools/enipscan/value.h"
#include "wire/cip_string.h"

enum {
	FIRST_VALUE = 4,       /* the operand after HOST CLASS INSTANCE ATTRIBUTE */
	USUAL_SIZE = 504,      /* of a Class 3 connection that every device accepts */
	LARGE_SIZE = 4000,     /* and of one that most accept, if they know Large_Forward_Open */
	REQUEST_OVERHEAD = 18, /* sequence count, service and the longest path */
};

struct access {
	int64_t type; /* an enum value_type, or OPTION_UNSET for bytes */
	bool connected;
	struct cip_path path;
	struct session session;
	struct reader reply;
	uint8_t reply_bytes[UINT16_MAX]; /* a copy, which outlasts the Forward_Close */
};

static bool parse_access(struct invocation *call, struct access *access)
{
	struct cip_path *path = &access->path;
	const struct option options[] = {
		{ "type", VALUE_TYPE_NAMES, "the data's type, instead of hexadecimal bytes",
		  .choice = &access->type },
		{ "connected", NULL, "go through a Class 3 connection",
		  .flag = &access->connected },
		{ 0 },
	};

	access->type = OPTION_UNSET;
	if (!parse_arguments(call, options))
		return false;
	path->has_attribute = call->operand_count > 3;
	return parse_operand(call, 1, "CLASS", UINT16_MAX, &path->class_id) &&
	       parse_operand(call, 2, "INSTANCE", UINT32_MAX, &path->instance) &&
	       (!path->has_attribute ||
		parse_operand(call, 3, "ATTRIBUTE", UINT16_MAX, &path->attribute));
}

static bool keep_reply(struct access *access, const struct transaction *transaction)
{
	struct writer w = writer_over(access->reply_bytes, sizeof(access->reply_bytes));

	write_bytes(&w, transaction->reply.data.next, transaction->reply.data.left);
	access->reply = reader_of_written(&w);
	return !w.failed;
}

static bool ask_connected(struct access *access, struct transaction *transaction, size_t size,
			  struct failure *failure)
{
	struct connection_request request = explicit_connection_request(size);
	struct connection connection;
	struct failure ignored;

	if (!connection_open(&connection, &access->session, &request, failure))
		return false;

	bool done = connection_transact(&connection, &access->session, transaction, failure) &&
		    keep_reply(access, transaction);

	/* The connection ends with the session anyway, so a silent device is not waited for. */
	if (done || failure->refusal.status != CIP_OK)
		connection_close(&connection, &access->session, &ignored);
	return done;
}

static bool ask(struct access *access, uint8_t service, struct reader data, struct failure *failure)
{
	struct transaction transaction = { .name = "the request",
					   .request = { service, access->path, data } };
	size_t size = MAX(data.left + REQUEST_OVERHEAD, USUAL_SIZE);

	if (!access->connected)
		return session_transact(&access->session, &transaction, failure) &&
		       keep_reply(access, &transaction);
	if (ask_connected(access, &transaction, size, failure))
		return true;
	return service != CIP_SET_ATTRIBUTE_SINGLE &&
	       failure->refusal.status == CIP_REPLY_TOO_LARGE &&
	       ask_connected(access, &transaction, LARGE_SIZE, failure);
}

static bool advise_on_access(struct failure *failure, const struct cip_path *path)
{
	switch (failure->refusal.status) {
	case CIP_SERVICE_UNSUPPORTED:
		return path->has_attribute ? false : advise(failure, "; name one attribute");
	case CIP_PATH_UNKNOWN:
	case CIP_NO_SUCH_OBJECT:
	case CIP_ATTRIBUTE_UNSUPPORTED:
		return advise(failure, "; check the numbers against the device's manual, "
				       "and write 0x before hexadecimal ones");
	case CIP_TOO_LITTLE_DATA:
	case CIP_TOO_MUCH_DATA:
		return advise(failure, "; 'enipscan get' shows how many bytes the attribute has");
	case CIP_OBJECT_STATE_CONFLICT:
	case CIP_DEVICE_STATE_CONFLICT:
		return advise(failure, "; if a scanner has a connection open, close that first");
	default:
		return false;
	}
}

static bool print_reply(struct invocation *call, const struct access *access)
{
	bool typed = access->type != OPTION_UNSET;

	if (typed && !value_check(access->type, access->reply, &call->failure.error))
		return false;
	if (call->json) {
		print_exact_json(
			json_pack("{s:o, s:o*}", "data", bytes_to_json(access->reply), "value",
				  typed ? value_to_json(access->type, access->reply) : NULL));
		return true;
	}
	if (typed)
		value_print(access->type, access->reply);
	else
		print_bytes(access->reply, SIZE_MAX);
	putchar('\n');
	return true;
}

static bool run_get(struct invocation *call)
{
	struct access access = { 0 };

	if (!parse_access(call, &access) ||
	    !session_open(&access.session, &call->target, &call->failure))
		return false;

	bool done =
		ask(&access,
		    access.path.has_attribute ? CIP_GET_ATTRIBUTE_SINGLE : CIP_GET_ATTRIBUTE_ALL,
		    reader_over(NULL, 0), &call->failure);

	session_close(&access.session);
	return done ? print_reply(call, &access) : advise_on_access(&call->failure, &access.path);
}

static bool append_bytes(const char *text, struct writer *w, struct error *error)
{
	size_t count;

	return parse_bytes(text, w->start + w->length, writer_room(w), &count, error) &&
	       write_space(w, count);
}

static bool parse_data(struct invocation *call, int64_t type, struct writer *w)
{
	struct error error;

	if (type == VALUE_STRING && call->operand_count > FIRST_VALUE + 1)
		return fail_usage(&call->failure, "a string is one argument; put it in quotes");
	for (unsigned i = FIRST_VALUE; i < call->operand_count; i++) {
		const char *text = call->operands[i];

		if (type == OPTION_UNSET ? !append_bytes(text, w, &error)
					 : !value_parse(type, text, w, &error))
			return fail_usage(&call->failure, "%s", error.text);
	}
	return !w->failed ||
	       fail_usage(&call->failure, "too many values; at most %zu bytes fit", w->capacity);
}

/* Nothing but the present value tells which kind of string an attribute holds. */
static bool holds_long_string(struct access *access)
{
	struct failure ignored = { 0 };

	return ask(access, CIP_GET_ATTRIBUTE_SINGLE, reader_over(NULL, 0), &ignored) &&
	       is_long_string(access->reply);
}

static bool run_set(struct invocation *call)
{
	uint8_t bytes[REQUEST_MAX_DATA];
	struct writer data = writer_over(bytes, sizeof(bytes));
	struct access access = { 0 };

	if (!parse_access(call, &access) || !parse_data(call, access.type, &data) ||
	    !session_open(&access.session, &call->target, &call->failure))
		return false;
	if (access.type == VALUE_STRING && holds_long_string(&access)) {
		writer_rewind(&data, 0);
		write_string(&data, call->operands[FIRST_VALUE]);
	}

	bool done =
		ask(&access, CIP_SET_ATTRIBUTE_SINGLE, reader_of_written(&data), &call->failure);

	session_close(&access.session);
	if (done && call->json)
		print_json(json_object());
	return done || advise_on_access(&call->failure, &access.path);
}

const struct command get_command = {
	.name = "get",
	.operands = "HOST CLASS INSTANCE [ATTRIBUTE]",
	.summary = "Read one attribute, or all of an instance",
	.examples = "  enipscan get 192.0.2.10 1 1 7 --type string    the product name\n"
		    "  enipscan get 192.0.2.10 4 100 3                the data of assembly 100\n"
		    "  enipscan get 192.0.2.10 0xf5 1                 all TCP/IP settings\n",
	.min_operands = 3,
	.max_operands = 4,
	.run = run_get,
};

const struct command set_command = {
	.name = "set",
	.operands = "HOST CLASS INSTANCE ATTRIBUTE HEXBYTES...",
	.summary = "Write one attribute",
	.examples =
		"  enipscan set 192.0.2.10 4 150 3 01 00 ff 00         four bytes of outputs\n"
		"  enipscan set 192.0.2.10 0xf5 1 13 --type uint 60    the inactivity timeout\n",
	.min_operands = FIRST_VALUE + 1,
	.max_operands = UINT_MAX,
	.run = run_set,
};
