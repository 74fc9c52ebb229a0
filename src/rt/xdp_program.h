/* The embedded XDP program, attached by a bpf_link so that it goes when the process does. */
#pragma once

#include "bpf/steer.h"
#include "rt/port.h"

struct xdp_steering {
	struct bpf_object *object;
	int link;
	int program, sockets_map;

	/* The program's tables: changing them takes neither a system call nor a privilege. */
	volatile struct steer_state *state;
	volatile __u64 *connections;
};

/* After a failure of either, xdp_steering_close is still due. */
bool xdp_steering_load(struct xdp_steering *steering, struct error *error);
bool xdp_steering_attach(struct xdp_steering *steering, const char *interface,
			 enum attach_mode mode, struct xdp_report *report, struct error *error);

void xdp_steering_close(struct xdp_steering *steering);
