#include "daemon/net/discovery.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/memory.h"
#include "daemon/log.h"
#include "daemon/net/sockets.h"

enum {
	MAX_REPLY_SIZE = 128,
	MAX_DELAYED_REPLIES = 32,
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

struct reply {
	int64_t due_ns;
	struct sockaddr_in to;
	size_t size;
	uint8_t bytes[MAX_REPLY_SIZE];
};

struct discovery {
	struct loop *loop;
	struct device *device;
	struct ear ears[EAR_KINDS];
	struct timer *timer;
	struct reply delayed[MAX_DELAYED_REPLIES + 1]; /* and a newcomer */
	unsigned delayed_count;
};

static void send_reply(struct discovery *discovery, const struct reply *reply)
{
	sendto(discovery->ears[EAR_OWN_ADDRESS].socket, reply->bytes, reply->size, 0,
	       (const struct sockaddr *)&reply->to, sizeof(reply->to));
}

static void send_due_replies(void *context)
{
	struct discovery *discovery = context;
	int64_t now = clock_now(), next_ns = TIME_NEVER;

	for (unsigned i = discovery->delayed_count; i--;) {
		struct reply *reply = &discovery->delayed[i];

		if (reply->due_ns > now) {
			next_ns = MIN(next_ns, reply->due_ns);
			continue;
		}
		send_reply(discovery, reply);
		*reply = discovery->delayed[--discovery->delayed_count];
	}
	timer_set(discovery->timer, next_ns, 0);
}

/* How many replies wait for its host, and within that for its port. */
static unsigned share_of(const struct discovery *discovery, const struct sockaddr_in *asker)
{
	unsigned of_host = 0, of_port = 0;

	for (unsigned i = 0; i < discovery->delayed_count; i++) {
		const struct sockaddr_in *to = &discovery->delayed[i].to;

		if (to->sin_addr.s_addr == asker->sin_addr.s_addr) {
			of_host++;
			of_port += to->sin_port == asker->sin_port;
		}
	}
	return of_host * discovery->delayed_count + of_port;
}

/* One browser that keeps asking must not hide us from the others. */
static void drop_reply_to_greediest(struct discovery *discovery)
{
	unsigned greediest = 0, largest_share = 0;

	for (unsigned i = 0; i < discovery->delayed_count; i++) {
		unsigned share = share_of(discovery, &discovery->delayed[i].to);

		if (share >= largest_share) {
			largest_share = share;
			greediest = i;
		}
	}
	discovery->delayed[greediest] = discovery->delayed[--discovery->delayed_count];
}

/* So that all the devices on a network do not answer a broadcast at the same moment. */
static void delay_reply(struct discovery *discovery, struct reply *reply, int64_t limit_ns)
{
	reply->due_ns = clock_now() + arc4random_uniform(limit_ns);
	discovery->delayed[discovery->delayed_count++] = *reply;
	if (discovery->delayed_count > MAX_DELAYED_REPLIES)
		drop_reply_to_greediest(discovery);
	send_due_replies(discovery);
}

static bool answer_one(struct ear *ear)
{
	struct discovery *discovery = ear->discovery;
	uint8_t request[ENCAP_HEADER_SIZE];
	struct reply reply = { 0 };
	struct writer writer = writer_over(reply.bytes, sizeof(reply.bytes));
	ssize_t size = recvfrom(ear->socket, request, sizeof(request), 0,
				(struct sockaddr *)&reply.to, &(socklen_t){ sizeof(reply.to) });

	if (size < 0 || !discovery->device ||
	    !config_allows(discovery->device->config, endpoint_from_sockaddr(&reply.to).address))
		return size >= 0;

	int64_t limit_ns = datagram_receive(discovery->device, reader_over(request, size), &writer);

	reply.size = writer.length;
	if (reply.size && limit_ns && ear != &discovery->ears[EAR_OWN_ADDRESS])
		delay_reply(discovery, &reply, limit_ns);
	else if (reply.size)
		send_reply(discovery, &reply);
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
	discovery->delayed_count = 0;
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
