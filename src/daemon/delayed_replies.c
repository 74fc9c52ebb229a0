#include "daemon/delayed_replies.h"

#include <stdlib.h>

#include "base/clock.h"

/* How many replies wait for its host, and within that for its port. */
static unsigned share_of(const struct delayed_replies *replies, struct endpoint asker)
{
	unsigned of_host = 0, of_port = 0;

	for (unsigned i = 0; i < replies->count; i++) {
		struct endpoint to = replies->all[i].to;

		if (to.address == asker.address) {
			of_host++;
			of_port += to.port == asker.port;
		}
	}
	return of_host * replies->count + of_port;
}

/* One browser that keeps asking must not hide us from the others. */
static void drop_reply_to_greediest(struct delayed_replies *replies)
{
	unsigned greediest = 0, largest_share = 0;

	for (unsigned i = 0; i < replies->count; i++) {
		unsigned share = share_of(replies, replies->all[i].to);

		if (share >= largest_share) {
			largest_share = share;
			greediest = i;
		}
	}
	replies->all[greediest] = replies->all[--replies->count];
}

void delayed_replies_add(struct delayed_replies *replies, struct datagram_reply reply,
			 int64_t limit_ns, int64_t now)
{
	reply.due_ns = now + arc4random_uniform(limit_ns);
	replies->all[replies->count++] = reply;
	if (replies->count > MAX_DELAYED_REPLIES)
		drop_reply_to_greediest(replies);
}

static unsigned earliest(const struct delayed_replies *replies)
{
	unsigned first = 0;

	for (unsigned i = 1; i < replies->count; i++)
		if (replies->all[i].due_ns < replies->all[first].due_ns)
			first = i;
	return first;
}

int64_t delayed_replies_deadline(const struct delayed_replies *replies)
{
	return replies->count ? replies->all[earliest(replies)].due_ns : TIME_NEVER;
}

bool delayed_replies_take(struct delayed_replies *replies, int64_t now,
			  struct datagram_reply *reply)
{
	struct datagram_reply *first = &replies->all[earliest(replies)];

	if (!replies->count || first->due_ns > now)
		return false;
	*reply = *first;
	*first = replies->all[--replies->count];
	return true;
}
