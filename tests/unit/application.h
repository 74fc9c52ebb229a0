/* An application's end of a process image, with time as an argument. */
#pragma once

#include <pthread.h>

#include "image/client/attachment.h"
#include "image/image.h"
#include "wire/bytes.h"

/* Plays the daemon's control socket for one attach request, in a private directory. */
struct doorman {
	struct image *image;
	char directory[32], path[48];
	int listener, client, handle;
	pthread_t thread;
};

void doorman_start(struct doorman *doorman, struct image *image);

/* After doorman_finish: serves one more request at the same path, as a restarted daemon. */
void doorman_start_again(struct doorman *doorman, struct image *image);

/* Waits until the request has been served, and removes the socket's name. */
void doorman_finish(struct doorman *doorman);

struct application {
	struct doorman doorman;
	struct attachment *attachment;
};

struct reading {
	struct enipd_status status;
	struct reader data;
};

struct application *application_start(struct image *image);
void application_exit(struct application *application);

/* Claims an input, and gives its shared memory. */
struct exchange application_claim(struct application *application, uint32_t instance);
void application_write(struct application *application, uint32_t instance, struct reader data,
		       int64_t now);
struct reading application_read(struct application *application, uint32_t instance, int64_t now);

/* Whether an eventfd was rung since the last call. */
bool bell_rang(int bell);
