/*
 * The control socket. A client sends lines. "attach" and what follows it are libenipd's (see
 * image/layout.h); any other line gets one answer, and then the socket is closed.
 */
#pragma once

#include "daemon/loop.h"
#include "image/image.h"

/* Returns text that the caller frees. */
typedef char *control_answerer(void *context, const char *request);

/* The socket is for our user alone. Closing leaves its name behind. */
struct control *control_open(struct loop *loop, const char *path, control_answerer *answerer,
			     void *context, struct error *error);
void control_close(struct control *control);

/* Hangs up on the applications of the last image. They attach to the next by themselves. */
void control_serve(struct control *control, struct image *image);

/* Accepts clients again after the descriptors ran out. */
void control_tick(struct control *control);
