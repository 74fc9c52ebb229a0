#include "image/client/instances.h"

#include <enipd.h>

#include <errno.h>
#include <glob.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

/* One that we may not use counts, lest a lack of rights lead us to another device. */
static bool is_served(const char *path)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };

	if (strlen(path) >= sizeof(address.sun_path))
		return false;
	memcpy(address.sun_path, path, strlen(path));

	int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);

	if (probe < 0)
		return false;

	bool served = !connect(probe, (struct sockaddr *)&address, sizeof(address)) ||
		      errno == EAGAIN || errno == EACCES;

	close(probe);
	return served;
}

bool instances_find_socket(struct found_sockets *found)
{
	unsigned running = 0;
	glob_t sockets = { 0 };

	*found = (struct found_sockets){ .path = ENIPD_DEFAULT_SOCKET };
	if (is_served(found->path))
		return true;
	glob(INSTANCE_SOCKETS, 0, NULL, &sockets);
	for (size_t i = 0; i < sockets.gl_pathc && running < 2; i++)
		if (is_served(sockets.gl_pathv[i]))
			snprintf(running++ ? found->other_path : found->path, sizeof(found->path),
				 "%s", sockets.gl_pathv[i]);
	globfree(&sockets);
	return running < 2;
}
