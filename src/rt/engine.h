/* The inside of struct rt, for this folder alone. */
#pragma once

#include <pthread.h>

#include "rt/consumers.h"
#include "rt/producers.h"
#include "rt/ring.h"

struct rt {
	unsigned capacity;
	struct image *image;
	struct port *socket_port, *xdp_port;
	struct {
		uint64_t send_errors, bad_frames, filtered;
	} former_ports;
	struct producers producers;
	struct consumers consumers;
	int64_t now;	 /* of the current step */
	bool overflowed; /* perhaps: a port, in the current step */
	int64_t overflowed_until_ns;

	struct ring stream_orders, consumer_orders, timeouts;
	int timeout_bell;
	uint32_t *expected_ids; /* by consumer: what the port's filter lists; the daemon thread's */

	bool started, busy_poll;
	int share_percent;
	pthread_t thread;
	atomic_bool stopping;
	struct counter load_percent, packet_rate, frame_cost_ns; /* the pacer's, for the daemon */
};
