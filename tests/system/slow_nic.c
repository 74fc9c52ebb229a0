/* For LD_PRELOAD: gives any interface the coalescing and EEE that a veth does not have. */
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <stdarg.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

int ioctl(int fd, unsigned long request, ...)
{
	va_list arguments;

	va_start(arguments, request);

	struct ifreq *wrapper = va_arg(arguments, struct ifreq *);

	va_end(arguments);

	void *data = request == SIOCETHTOOL ? wrapper->ifr_data : NULL;
	struct ethtool_coalesce *coalesce = data;
	struct ethtool_eee *eee = data;

	if (data && coalesce->cmd == ETHTOOL_GCOALESCE) {
		coalesce->use_adaptive_rx_coalesce = 1;
		coalesce->rx_coalesce_usecs = 3;
		return 0;
	}
	if (data && eee->cmd == ETHTOOL_GEEE) {
		eee->eee_enabled = 1;
		return 0;
	}
	return syscall(SYS_ioctl, fd, request, wrapper);
}
