/* TCP port 44818: carries bytes between the sockets and their sessions. */
#pragma once

#include "daemon/device.h"
#include "daemon/loop.h"

struct tcp_server *tcp_server_create(struct loop *loop);
void tcp_server_destroy(struct tcp_server *server);

/* Listens on the link's present address, in place of any earlier one. */
bool tcp_server_bind(struct tcp_server *server, const struct link *link, struct error *error);

/* Stops listening, and hangs up on every client. */
void tcp_server_unbind(struct tcp_server *server);

/* Hangs up on the clients of the last device. While it is NULL, new clients wait. */
void tcp_server_serve(struct tcp_server *server, struct device *device);

/* Hangs up on the sessions that are over, and on a silent socket if descriptors are short. */
void tcp_server_tick(struct tcp_server *server, int64_t now);

/* Sends the replies that were waiting for this version of the settings, or an earlier one. */
void tcp_server_release_replies(struct tcp_server *server, uint32_t version, bool stored);
bool tcp_server_released_replies_have_left(struct tcp_server *server);
