/* Finding the daemon when nobody has named its socket. */
#pragma once

#include <stdbool.h>
#include <sys/un.h>

#define INSTANCE_SOCKETS "/run/enipd/*/enipd.sock"

struct found_sockets {
	char path[sizeof(((struct sockaddr_un *)0)->sun_path)];
	char other_path[sizeof(((struct sockaddr_un *)0)->sun_path)];
};

/*
 * Sets path to the default socket if that is served, else to the running instance's, else to the
 * default after all. False if several instances run; path and other_path then name two of them.
 */
bool instances_find_socket(struct found_sockets *found);
