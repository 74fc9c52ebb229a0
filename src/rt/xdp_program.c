#include "rt/xdp_program.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <errno.h>
#include <linux/if_link.h>
#include <net/if.h>
#include <sys/mman.h>
#include <unistd.h>

EMBED_FILE(steer_object, BPF_OBJECT);

enum {
	CONNECTIONS_SIZE = STEER_CONNECTIONS * sizeof(__u64)
};

static void *map_table(const struct xdp_steering *steering, const char *name, size_t size)
{
	void *table = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED,
			   bpf_object__find_map_fd_by_name(steering->object, name), 0);

	return table == MAP_FAILED ? NULL : table;
}

bool xdp_steering_load(struct xdp_steering *steering, struct error *error)
{
	libbpf_set_print(NULL); /* the user gets one line from us instead */
	steering->link = -1;
	steering->object =
		bpf_object__open_mem(steer_object, steer_object_end - steer_object, NULL);

	int cause = steering->object ? -bpf_object__load(steering->object) : errno;

	if (cause == EPERM) /* EACCES is the verifier's */
		return fail(error, "no privilege to load an XDP program; run as root, or grant "
				   "CAP_BPF, CAP_NET_ADMIN and CAP_NET_RAW");
	if (cause)
		return fail(error,
			    "the kernel refused the XDP program: %s; use Linux 6.1 or later with "
			    "CONFIG_BPF_SYSCALL and CONFIG_XDP_SOCKETS",
			    strerror(cause));

	steering->program = bpf_program__fd(bpf_object__next_program(steering->object, NULL));
	steering->sockets_map = bpf_object__find_map_fd_by_name(steering->object, "sockets");
	steering->state = map_table(steering, "state", sizeof(*steering->state));
	steering->connections = map_table(steering, "connections", CONNECTIONS_SIZE);
	return (steering->state && steering->connections) ||
	       fail(error,
		    "cannot map the XDP program's tables: %s; raise the limit on locked memory",
		    strerror(errno));
}

static bool attach_in_mode(struct xdp_steering *steering, const char *interface, bool native,
			   struct error *error)
{
	LIBBPF_OPTS(bpf_link_create_opts, options,
		    .flags = native ? XDP_FLAGS_DRV_MODE : XDP_FLAGS_SKB_MODE);

	steering->link =
		bpf_link_create(steering->program, if_nametoindex(interface), BPF_XDP, &options);

	switch (steering->link >= 0 ? 0 : errno) {
	case 0:
		return true;
	case EBUSY:
	case EEXIST:
		return fail(error,
			    "%s already has an XDP program; stop its owner (see 'ip link show %s') "
			    "or use another interface",
			    interface, interface);
	case EPERM:
		return fail(error,
			    "no privilege to attach to %s; run as root, or grant CAP_NET_ADMIN",
			    interface);
	case EOPNOTSUPP:
		return fail(error,
			    "the driver of %s has no native XDP; a NIC such as the Intel I210 or "
			    "I226 has",
			    interface);
	default:
		return fail(error, "%s refused the XDP program: %s; check that its MTU is 1500",
			    interface, strerror(errno));
	}
}

bool xdp_steering_attach(struct xdp_steering *steering, const char *interface,
			 enum attach_mode mode, struct xdp_report *report, struct error *error)
{
	report->native = mode != ATTACH_GENERIC &&
			 attach_in_mode(steering, interface, true,
					mode == ATTACH_NATIVE ? error : &report->why_generic);
	return report->native ||
	       (mode != ATTACH_NATIVE && attach_in_mode(steering, interface, false, error));
}

void xdp_steering_close(struct xdp_steering *steering)
{
	if (steering->link >= 0)
		close(steering->link);
	if (steering->state)
		munmap((void *)steering->state, sizeof(*steering->state));
	if (steering->connections)
		munmap((void *)steering->connections, CONNECTIONS_SIZE);
	bpf_object__close(steering->object);
}
