#include "daemon/host/files.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "daemon/config/text_file.h"
#include "daemon/device.h"
#include "daemon/host/state_dir.h"

enum call {
	RELOAD_CONFIG,
	LOAD_SETTINGS,
	WRITE_SETTINGS,
	WRITE_EDS,
	REMOVE_CONTROL_SOCKET,
};

enum {
	MAX_MESSAGE_SIZE = 128 << 20 /* the EDS of the largest configuration fits */
};

struct header {
	uint32_t code; /* an enum call; in the answer, 0 or an errno */
	uint32_t size;
};

struct message {
	struct header header;
	char *data; /* followed by a zero */
};

static bool send_all(int socket, const void *data, size_t size)
{
	ssize_t count = 1;

	for (size_t done = 0; done < size && count > 0; done += count)
		count = TEMP_FAILURE_RETRY(
			send(socket, (const char *)data + done, size - done, MSG_NOSIGNAL));
	return count > 0;
}

static bool send_message(int socket, uint32_t code, const void *data, size_t size)
{
	return send_all(socket, &(struct header){ code, size }, sizeof(struct header)) &&
	       send_all(socket, data, size);
}

static bool receive_all(int socket, void *data, size_t size)
{
	ssize_t count = 1;

	for (size_t done = 0; done < size && count > 0; done += count)
		count = TEMP_FAILURE_RETRY(recv(socket, (char *)data + done, size - done, 0));
	return count > 0;
}

/* The caller frees the data, whatever the result. */
static bool receive_message(int socket, struct message *message)
{
	*message = (struct message){ 0 };
	if (!receive_all(socket, &message->header, sizeof(message->header)) ||
	    message->header.size > MAX_MESSAGE_SIZE)
		return false;
	message->data = allocate(message->header.size + 1, 1);
	return receive_all(socket, message->data, message->header.size);
}

/* A call that cannot be sent ends the conversation, so that nobody waits for its answer. */
static void send_call(int socket, enum call call, const void *data, size_t size)
{
	if (!send_message(socket, call, data, size))
		shutdown(socket, SHUT_RDWR);
}

static struct message await_answer(int socket)
{
	struct message answer;

	if (!receive_message(socket, &answer))
		answer.header = (struct header){ .code = EPIPE };
	return answer;
}

static int await_result(int socket)
{
	struct message answer = await_answer(socket);

	free(answer.data);
	return answer.header.code;
}

static struct message ask(int socket, enum call call)
{
	send_call(socket, call, NULL, 0);
	return await_answer(socket);
}

static struct config *load_text(const struct config_source *source, const char *text,
				struct error *error)
{
	struct config_source with_text = *source;

	with_text.text = text;
	return device_config_load(&with_text, error);
}

struct config *files_reload_config(int socket, const struct config_source *source,
				   struct error *error)
{
	struct message answer = ask(socket, RELOAD_CONFIG);
	struct config *config = answer.header.code ? NULL : load_text(source, answer.data, error);

	if (answer.header.code)
		fail(error, "%s",
		     answer.header.size ? answer.data
					: "our launcher process has gone; restart enipd");
	free(answer.data);
	return config;
}

int files_load_settings(int socket, struct settings *settings)
{
	struct message answer = ask(socket, LOAD_SETTINGS);

	*settings = (struct settings){ 0 };
	if (answer.header.size == sizeof(*settings))
		memcpy(settings, answer.data, sizeof(*settings));
	free(answer.data);
	return answer.header.code;
}

void files_begin_write(int socket, const struct settings *settings)
{
	char *text = settings_encode(settings);

	send_call(socket, WRITE_SETTINGS, text, strlen(text));
	free(text);
}

int files_end_write(int socket)
{
	return await_result(socket);
}

int files_write_settings(int socket, const struct settings *settings)
{
	files_begin_write(socket, settings);
	return files_end_write(socket);
}

int files_write_eds(int socket, const void *text, size_t size)
{
	send_call(socket, WRITE_EDS, text, size);
	return await_result(socket);
}

void files_remove_control_socket(int socket)
{
	send_call(socket, REMOVE_CONTROL_SOCKET, NULL, 0);
	await_result(socket);
}

struct file_service files_service(const struct config_source *source, struct config *config)
{
	struct stat status;

	return (struct file_service){
		.source = source,
		.config = config,
		.control_socket = duplicate_text(config->daemon.socket),
		.had_content = source->path && !stat(source->path, &status) && status.st_size,
	};
}

/* Whatever has befallen the file, it must not turn the device into the default one. */
static char *read_again(const struct file_service *service, struct error *error)
{
	const char *path = service->source->path;
	bool was_left_out = service->source->text && !service->had_content;
	struct stat status;

	if (!path || (was_left_out && lstat(path, &status)))
		return duplicate_text("");
	if (stat(path, &status) ||
	    (S_ISREG(status.st_mode) && (status.st_size || !service->had_content)))
		return text_file_read(path, error);
	if (S_ISREG(status.st_mode))
		fail(error, "%s has become empty; restore it, or restart enipd if that is meant",
		     path);
	else
		fail(error, "%s is no ordinary file and cannot be read again; use one that is",
		     path);
	return NULL;
}

static bool serve_reload(struct file_service *service, int socket)
{
	struct error error;
	char *text = read_again(service, &error);
	struct config *fresh = text ? load_text(service->source, text, &error) : NULL;
	const char *answer = fresh ? text : error.text;
	bool answered = send_message(socket, fresh ? 0 : EINVAL, answer, strlen(answer));

	if (fresh) {
		config_free(service->config);
		service->config = fresh;
		service->had_content = *text;
	}
	free(text);
	return answered;
}

static bool serve_call(struct file_service *service, int socket, const struct message *call)
{
	const char *directory = service->config->daemon.state_dir;
	struct settings settings;
	struct error unwanted;
	int cause = EINVAL;

	switch (call->header.code) {
	case RELOAD_CONFIG:
		return serve_reload(service, socket);
	case LOAD_SETTINGS:
		cause = state_load_settings(directory, &settings);
		return send_message(socket, cause, &settings, sizeof(settings));
	case WRITE_SETTINGS:
		if (settings_decode(call->data, call->header.size, &settings, &unwanted))
			cause = state_write_settings(directory, &settings);
		break;
	case WRITE_EDS:
		cause = state_write_eds(directory, call->data, call->header.size);
		break;
	case REMOVE_CONTROL_SOCKET:
		cause = unlink(service->control_socket) ? errno : 0;
		break;
	}
	return send_message(socket, cause, NULL, 0);
}

bool files_serve(struct file_service *service, int socket)
{
	struct message call;
	bool served = receive_message(socket, &call) && serve_call(service, socket, &call);

	free(call.data);
	return served;
}
