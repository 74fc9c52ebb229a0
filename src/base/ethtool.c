#include "base/ethtool.h"

#include <errno.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

bool ethtool_request(const char *interface, void *request)
{
	struct ifreq wrapper = { .ifr_data = request };
	int any_socket = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	if (any_socket < 0)
		return false;
	snprintf(wrapper.ifr_name, sizeof(wrapper.ifr_name), "%s", interface);

	int cause = ioctl(any_socket, SIOCETHTOOL, &wrapper) < 0 ? errno : 0;

	close(any_socket);
	errno = cause;
	return !cause;
}
