#include "daemon/net/discovery.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/memory.h"
#include "daemon/delayed_replies.h"
#include "daemon/log.h"
#include "daemon/net/sockets.h"

enum {
	DATAGRAMS_PER_TURN = 16,
	LONGEST_SUBNET_WITH_BROADCAST = 30,
};

/* A socket hears only the address that it is bound to. */
enum ear_kind {
	EAR_OWN_ADDRESS,
	EAR_ALL_HOSTS,
	EAR_SUBNET,
	EAR_KINDS
};

struct ear {
	struct discovery *discovery;
	int socket;
	struct watch *watch;
};

struct discovery {
	struct loop *loop;
	struct device *device;
	struct ear ears[EAR_KINDS];
	struct timer *timer;
	struct delayed_replies delayed;
};

static void send_reply(struct discovery *discovery, const struct datagram_reply *reply)
{
	struct sockaddr_in to = endpoint_to_sockaddr(reply->to);

	sendto(discovery->ears[EAR_OWN_ADDRESS].socket, reply->bytes, reply->size, 0,
	       (const struct sockaddr *)&to, sizeof(to));
}

static void send_due_replies(void *context)
{
	struct discovery *discovery = context;
	struct datagram_reply reply;

	while (delayed_replies_take(&discovery->delayed, clock_now(), &reply))
		send_reply(discovery, &reply);
	timer_set(discovery->timer, delayed_replies_deadline(&discovery->delayed), 0);
}

static bool answer_one(struct ear *ear)
{
	struct discovery *discovery = ear->discovery;
	uint8_t request[ENCAP_HEADER_SIZE];
	struct sockaddr_in asker = { 0 };
	ssize_t size = recvfrom(ear->socket, request, sizeof(request), 0, (struct sockaddr *)&asker,
				&(socklen_t){ sizeof(asker) });
	struct datagram_reply reply = { .to = endpoint_from_sockaddr(&asker) };
	struct writer writer = writer_over(reply.bytes, sizeof(reply.bytes));

	if (size < 0 || !discovery->device ||
	    !config_allows(discovery->device->config, reply.to.address))
		return size >= 0;

	int64_t limit_ns = datagram_receive(discovery->device, reader_over(request, size), &writer);

	reply.size = writer.length;
	if (reply.size && limit_ns && ear != &discovery->ears[EAR_OWN_ADDRESS]) {
		delayed_replies_add(&discovery->delayed, reply, limit_ns, clock_now());
		send_due_replies(discovery);
	} else if (reply.size) {
		send_reply(discovery, &reply);
	}
	return true;
}

static void on_datagrams(void *context)
{
	for (int i = 0; i < DATAGRAMS_PER_TURN && answer_one(context); i++)
		;
}

struct discovery *discovery_create(struct loop *loop)
{
	struct discovery *discovery = allocate(1, sizeof(*discovery));

	discovery->loop = loop;
	for (int i = 0; i < EAR_KINDS; i++)
		discovery->ears[i] = (struct ear){ .discovery = discovery, .socket = -1 };
	discovery->timer = timer_open(loop, send_due_replies, discovery);
	if (discovery->timer)
		return discovery;
	free(discovery);
	return NULL;
}

static void stop_listening(struct discovery *discovery)
{
	for (struct ear *ear = discovery->ears; ear < discovery->ears + EAR_KINDS; ear++) {
		watch_destroy(ear->watch);
		ear->watch = NULL;
		socket_close(&ear->socket);
	}
	discovery->delayed.count = 0;
}

void discovery_destroy(struct discovery *discovery)
{
	if (!discovery)
		return;
	stop_listening(discovery);
	timer_close(discovery->timer);
	free(discovery);
}

static bool listen_at(struct discovery *discovery, enum ear_kind kind, const struct link *link,
		      uint32_t address, struct error *error)
{
	struct ear *ear = &discovery->ears[kind];

	ear->socket =
		socket_open(link, kind == EAR_OWN_ADDRESS ? SOCKET_DATAGRAM : SOCKET_BROADCAST,
			    (struct endpoint){ address, ENCAP_PORT }, error);
	if (ear->socket >= 0)
		ear->watch = watch_create(discovery->loop, ear->socket, on_datagrams, ear);
	return ear->socket >= 0;
}

bool discovery_bind(struct discovery *discovery, const struct link *link, struct error *error)
{
	struct subnet own = link->address;
	struct error warning;

	stop_listening(discovery);
	if (!listen_at(discovery, EAR_OWN_ADDRESS, link, own.address, error))
		return false;
	if (!listen_at(discovery, EAR_ALL_HOSTS, link, INADDR_BROADCAST, &warning) ||
	    (own.prefix <= LONGEST_SUBNET_WITH_BROADCAST &&
	     !listen_at(discovery, EAR_SUBNET, link, own.address | ~subnet_mask(own), &warning)))
		log_warning("a broadcast may not find us: %s", warning.text);
	discovery_serve(discovery, discovery->device);
	return true;
}

void discovery_serve(struct discovery *discovery, struct device *device)
{
	discovery->device = device;
	if (device)
		socket_set_dscp(discovery->ears[EAR_OWN_ADDRESS].socket,
				device->active.explicit_dscp);
}
