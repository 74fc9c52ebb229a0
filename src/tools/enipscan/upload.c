/* The upload command: reads a file from the File object. */
#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "tools/enipscan/command.h"
#include "tools/enipscan/output.h"
#include "tools/enipscan/session.h"

enum {
	EDS_INSTANCE = 0xc8,
	MAX_FILE_SIZE = 64 << 20,
	CHECKSUM_SIZE = 2
};

enum packet_type {
	PACKET_FIRST,
	PACKET_MIDDLE,
	PACKET_LAST,
	PACKET_ABORT,
	PACKET_FIRST_AND_LAST
};

struct upload {
	struct session session;
	uint32_t instance;
	struct writer file; /* its capacity is the size that the device announced */
	bool complete;
	uint16_t checksum;
};

static bool ask(struct upload *upload, uint8_t service, uint8_t argument, struct reader *reply,
		struct failure *failure)
{
	struct transaction transaction = {
		.name = "the upload",
		.request = { service,
			     { CIP_CLASS_FILE, .instance = upload->instance },
			     reader_over(&argument, sizeof(argument)) },
	};
	bool done = session_transact(&upload->session, &transaction, failure);

	*reply = transaction.reply.data;
	if (failure->refusal.status == CIP_PATH_UNKNOWN)
		advise(failure, "; it does not store this file, so get it from the device's maker");
	return done;
}

static bool initiate(struct upload *upload, struct failure *failure)
{
	struct reader reply;

	if (!ask(upload, CIP_INITIATE_UPLOAD, UINT8_MAX, &reply, failure))
		return false;

	uint32_t size = read_le32(&reply);

	if (reply.failed)
		return fail_malformed(failure, "Initiate_Upload");
	if (size > MAX_FILE_SIZE)
		return fail(&failure->error,
			    "the file has %u bytes, over the limit of %d; "
			    "check the instance number",
			    size, MAX_FILE_SIZE);
	upload->file = writer_over(allocate(size, 1), size);
	return true;
}

static bool transfer(struct upload *upload, uint8_t number, struct failure *failure)
{
	struct reader reply;

	if (!ask(upload, CIP_UPLOAD_TRANSFER, number, &reply, failure))
		return false;

	uint8_t echoed = read_u8(&reply);
	uint8_t type = read_u8(&reply);

	if (type == PACKET_ABORT)
		return fail(&failure->error, "the device gave up the upload; try again");
	upload->complete = type == PACKET_LAST || type == PACKET_FIRST_AND_LAST;

	/* Every packet but the last must bring data, or the upload might never end. */
	if (echoed != number || type > PACKET_FIRST_AND_LAST ||
	    reply.left < (upload->complete ? CHECKSUM_SIZE : 1))
		return fail_malformed(failure, "Upload_Transfer");

	struct reader chunk = read_part(&reply, reply.left - upload->complete * CHECKSUM_SIZE);

	write_bytes(&upload->file, chunk.next, chunk.left);
	if (upload->complete)
		upload->checksum = read_le16(&reply);
	return true;
}

static bool verify(const struct upload *upload, struct error *error)
{
	const struct writer *file = &upload->file;
	uint16_t checksum = 0;

	if (file->failed || file->length != file->capacity)
		return fail(error,
			    "the device announced a size of %zu bytes but sent %s; try again",
			    file->capacity, file->failed ? "more" : "fewer");
	for (size_t i = 0; i < file->length; i++)
		checksum -= file->start[i];
	if (checksum != upload->checksum)
		return fail(error,
			    "the file's checksum is 0x%04x but the device says 0x%04x; "
			    "try again",
			    checksum, upload->checksum);
	return true;
}

static bool fetch(struct upload *upload, struct failure *failure)
{
	if (!initiate(upload, failure))
		return false;
	for (uint8_t number = 0; !upload->complete && !upload->file.failed; number++)
		if (!transfer(upload, number, failure))
			return false;
	return verify(upload, &failure->error);
}

static bool save(const char *path, struct reader content, struct error *error)
{
	FILE *file = fopen(path, "we");
	struct stat status;

	if (!file)
		return fail(error, "cannot create %s: %s; choose another place with -o", path,
			    strerror(errno));

	bool written = fwrite(content.next, 1, content.left, file) == content.left;

	if (!fclose(file) && written)
		return true;
	fail(error, "cannot write %s: %s; choose another place with -o", path, strerror(errno));
	if (!lstat(path, &status) && S_ISREG(status.st_mode))
		unlink(path); /* half a file is worse than none */
	return false;
}

/* A terminal would obey the control characters in a file. */
static void print_file(struct reader content)
{
	if (!isatty(STDOUT_FILENO)) {
		fwrite(content.next, 1, content.left, stdout);
		return;
	}
	while (content.left) {
		uint8_t byte = read_u8(&content);

		if (byte != '\r')
			putchar(isprint(byte) || byte == '\n' || byte == '\t' ? byte : '?');
	}
}

static bool deliver(struct invocation *call, const struct upload *upload, const char *path)
{
	struct reader content = reader_of_written(&upload->file);

	if (path && !save(path, content, &call->failure.error))
		return false;
	if (call->json)
		print_json(json_pack("{s:i, s:i, s:o*}", "size", (int)content.left, "checksum",
				     upload->checksum, "data",
				     path ? NULL : bytes_to_json(content)));
	else if (!path)
		print_file(content);
	return true;
}

static bool run_upload(struct invocation *call)
{
	struct upload upload = { .instance = EDS_INSTANCE };
	const char *path = NULL;
	const struct option options[] = {
		{ "output", "FILE", "where to put it (standard output)", 'o', .text = &path },
		{ 0 },
	};

	if (!parse_arguments(call, options) ||
	    (call->operand_count > 1 &&
	     !parse_operand(call, 1, "INSTANCE", UINT32_MAX, &upload.instance)) ||
	    !session_open(&upload.session, &call->target, &call->failure))
		return false;

	bool done = fetch(&upload, &call->failure);

	session_close(&upload.session);
	done = done && deliver(call, &upload, path);
	free(upload.file.start);
	return done;
}

const struct command upload_command = {
	.name = "upload",
	.operands = "HOST [INSTANCE]",
	.summary = "Fetch a file from a device, by default its EDS",
	.examples = "  enipscan upload 192.0.2.10 -o device.eds\n"
		    "  enipscan upload 192.0.2.10 0xc9 -o related.gz\n",
	.min_operands = 1,
	.max_operands = 2,
	.run = run_upload,
};
