#include "application.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/memory.h"
#include "check.h"

static void *serve_attach(void *argument)
{
	struct doorman *doorman = argument;
	int descriptors[ATTACH_DESCRIPTORS];
	union {
		struct cmsghdr header;
		char bytes[CMSG_SPACE(sizeof(descriptors))];
	} control = { .header = { CMSG_LEN(sizeof(descriptors)), SOL_SOCKET, SCM_RIGHTS } };
	char request[sizeof(REQUEST_ATTACH)];
	int32_t refusal = 0;
	struct msghdr message = { .msg_iov = &(struct iovec){ &refusal, sizeof(refusal) },
				  .msg_iovlen = 1 };

	doorman->client = accept4(doorman->listener, NULL, NULL, SOCK_CLOEXEC);
	recv(doorman->client, request, sizeof(request), MSG_WAITALL);
	doorman->handle = image_attach(doorman->image, descriptors);
	if (doorman->handle < 0) {
		refusal = -doorman->handle;
	} else {
		memcpy(CMSG_DATA(&control.header), descriptors, sizeof(descriptors));
		message.msg_control = &control;
		message.msg_controllen = sizeof(control);
	}
	sendmsg(doorman->client, &message, MSG_NOSIGNAL);
	if (!refusal)
		close(descriptors[ATTACH_INPUT_MEMORY]);
	return NULL;
}

static void listen_for_attach(struct doorman *doorman, struct image *image)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };

	doorman->image = image;
	snprintf(doorman->path, sizeof(doorman->path), "%s/socket", doorman->directory);
	memcpy(address.sun_path, doorman->path, sizeof(doorman->path));
	doorman->listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	assert_int_equal(bind(doorman->listener, (struct sockaddr *)&address, sizeof(address)), 0);
	assert_int_equal(listen(doorman->listener, 1), 0);
	assert_int_equal(pthread_create(&doorman->thread, NULL, serve_attach, doorman), 0);
}

void doorman_start(struct doorman *doorman, struct image *image)
{
	*doorman = (struct doorman){ .directory = "/tmp/enipd-unit-XXXXXX" };
	assert_non_null(mkdtemp(doorman->directory));
	listen_for_attach(doorman, image);
}

void doorman_start_again(struct doorman *doorman, struct image *image)
{
	assert_int_equal(mkdir(doorman->directory, S_IRWXU), 0);
	listen_for_attach(doorman, image);
}

void doorman_finish(struct doorman *doorman)
{
	pthread_join(doorman->thread, NULL);
	close(doorman->listener);
	unlink(doorman->path);
	rmdir(doorman->directory);
}

struct application *application_start(struct image *image)
{
	struct application *application = allocate(1, sizeof(*application));

	doorman_start(&application->doorman, image);
	application->attachment = attachment_open(application->doorman.path);
	doorman_finish(&application->doorman);
	assert_that(application->attachment, "cannot attach");
	return application;
}

void application_exit(struct application *application)
{
	attachment_close(application->attachment);
	close(application->doorman.client);
	image_detach(application->doorman.image, application->doorman.handle);
	free(application);
}

static struct view *view_of(struct application *application, uint32_t instance)
{
	struct view *view = attachment_find(application->attachment, instance);

	assert_that(view, "there is no assembly %u", instance);
	return view;
}

struct exchange application_claim(struct application *application, uint32_t instance)
{
	struct view *view = view_of(application, instance);

	assert_int_equal(attachment_claim(application->attachment, view), 0);
	return view->exchange;
}

void application_write(struct application *application, uint32_t instance, struct reader data,
		       int64_t now)
{
	struct exchange exchange = application_claim(application, instance);

	assert_int_equal(data.left, exchange.size);
	exchange_write(exchange, &(struct stamp){ .time_ns = now, .size = data.left }, data.next);
}

struct reading application_read(struct application *application, uint32_t instance, int64_t now)
{
	struct view *view = view_of(application, instance);
	struct writer w = new_writer(view->exchange.size);
	struct reading reading = { .data = reader_over(w.start, w.capacity) };

	attachment_read(application->attachment, view, w.start, &reading.status, now);
	return reading;
}

bool bell_rang(int bell)
{
	eventfd_t rings;

	return eventfd_read(bell, &rings) == 0;
}
