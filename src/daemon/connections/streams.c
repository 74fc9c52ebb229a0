#include "daemon/connections/streams.h"

#include <stdlib.h>

#include "base/memory.h"
#include "daemon/device.h"

enum {
	UNICAST_TTL = 64
};

/* IEEE 802.1Q, by enum priority. */
static const uint8_t tag_priorities[PRIORITY_COUNT] = { 3, 5, 5, 6 };

/* Most streams go to the same scanner, and each lookup is two trips to the kernel. */
struct hop_cache {
	uint32_t address;
	enum next_hop result;
	uint8_t mac[MAC_SIZE];
};

void streams_init(struct streams *streams, unsigned capacity)
{
	streams->all = allocate(capacity, sizeof(*streams->all));
	streams->capacity = capacity;
}

void streams_release(struct streams *streams)
{
	free(streams->all);
}

static bool has_sponsor(const struct stream_slot *stream)
{
	return stream->users[POINT_OWNER] || stream->users[POINT_INPUT_ONLY];
}

static bool is_used(const struct stream_slot *stream)
{
	return has_sponsor(stream) || stream->users[POINT_LISTEN_ONLY];
}

struct stream_slot *streams_find_shared(struct streams *streams, uint32_t instance,
					enum point_type type)
{
	for (struct stream_slot *stream = streams->all; stream < streams->all + streams->capacity;
	     stream++)
		if (is_used(stream) && stream->instance == instance &&
		    stream->asked.type == TYPE_MULTICAST &&
		    !(type == POINT_OWNER && stream->users[POINT_OWNER]))
			return stream;
	return NULL;
}

bool streams_have_sponsor(const struct streams *streams, uint32_t instance)
{
	for (unsigned i = 0; i < streams->capacity; i++)
		if (has_sponsor(&streams->all[i]) && streams->all[i].instance == instance)
			return true;
	return false;
}

struct stream_slot *streams_stopped_by(struct streams *streams, const struct rt_timeout *timeout)
{
	if (timeout->stopped_stream == RT_NO_STREAM)
		return NULL;

	struct stream_slot *stream = &streams->all[timeout->stopped_stream];

	return is_used(stream) && stream->spec.token == timeout->stream_token ? stream : NULL;
}

/* One that no stream has, if there is one. Consumers tell streams apart by their IDs anyway. */
static uint32_t least_used_group(const struct device *device)
{
	const struct streams *streams = &device->connections.streams;
	struct multicast_block block =
		settings_multicast_block(&device->active, device->host->link.address);
	uint32_t best = block.first;
	unsigned fewest = UINT32_MAX;

	for (uint32_t group = block.first; fewest && group - block.first < block.count; group++) {
		unsigned count = 0;

		for (unsigned i = 0; i < streams->capacity; i++)
			count += is_used(&streams->all[i]) &&
				 streams->all[i].spec.route.destination.address == group;
		if (count < fewest) {
			fewest = count;
			best = group;
		}
	}
	return best;
}

/* Returns whether the route is settled. An unknown next hop keeps the last known one. */
static bool complete_route(struct device *device, const struct stream_slot *stream,
			   struct udp_route *route, struct hop_cache *cache)
{
	struct host *host = device->host;

	route->source = (struct endpoint){ host->link.address.address, IO_PORT };
	memcpy(route->source_mac, host->link.mac, MAC_SIZE);
	if (!host->has_xdp)
		return true;
	if (stream->asked.type == TYPE_MULTICAST) {
		multicast_mac(route->destination.address, route->next_hop_mac);
		route->has_macs = true;
		return true;
	}

	if (cache->address != route->destination.address) {
		cache->address = route->destination.address;
		cache->result = host->find_next_hop(host, cache->address, cache->mac);
	}
	if (cache->result == NEXT_HOP_KNOWN)
		memcpy(route->next_hop_mac, cache->mac, MAC_SIZE);
	if (cache->result != NEXT_HOP_UNKNOWN)
		route->has_macs = cache->result == NEXT_HOP_KNOWN;
	return cache->result != NEXT_HOP_UNKNOWN;
}

struct stream_slot *stream_start(struct device *device, const struct stream_slot *wanted,
				 struct endpoint destination, enum point_type first_user)
{
	struct streams *streams = &device->connections.streams;
	struct stream_slot *stream = streams->all;

	while (is_used(stream))
		stream++;
	*stream = *wanted;

	struct stream_spec *spec = &stream->spec;

	spec->token = ++streams->last_token;
	spec->connection_id = wanted->asked.connection_id;
	spec->route = (struct udp_route){ .destination = destination,
					  .dscp = device->active.io_dscp[wanted->asked.priority],
					  .ttl = UNICAST_TTL,
					  .tagged = device->active.priority_tags &&
						    host_can_tag(device->host),
					  .tag_priority = tag_priorities[wanted->asked.priority] };
	if (wanted->asked.type == TYPE_MULTICAST) {
		spec->connection_id = arc4random() | 1;
		spec->route.destination = (struct endpoint){ least_used_group(device), IO_PORT };
		spec->route.ttl = device->active.multicast_ttl;
	}
	complete_route(device, stream, &spec->route, &(struct hop_cache){ 0 });

	stream->users[first_user] = 1;
	streams->millirate += millirate(stream->asked.rpi_us);
	rt_start_stream(device->rt, stream - streams->all, spec);
	return stream;
}

void stream_leave(struct device *device, struct stream_slot *stream, enum point_type type)
{
	struct streams *streams = &device->connections.streams;

	stream->users[type]--;
	if (is_used(stream))
		return;
	streams->millirate -= millirate(stream->asked.rpi_us);
	rt_stop_stream(device->rt, stream - streams->all);
}

static bool same_path(const struct udp_route *a, const struct udp_route *b)
{
	return a->source.address == b->source.address && a->has_macs == b->has_macs &&
	       !memcmp(a->source_mac, b->source_mac, MAC_SIZE) &&
	       !memcmp(a->next_hop_mac, b->next_hop_mac, MAC_SIZE);
}

bool streams_reroute(struct device *device)
{
	struct streams *streams = &device->connections.streams;
	struct hop_cache cache = { 0 };
	bool settled = true;

	for (unsigned i = 0; i < streams->capacity; i++) {
		struct stream_slot *stream = &streams->all[i];
		struct udp_route route = stream->spec.route;

		if (!is_used(stream))
			continue;
		settled &= complete_route(device, stream, &route, &cache);
		if (same_path(&route, &stream->spec.route))
			continue;
		if (!rt_has_room(device->rt, 1))
			return false;
		stream->spec.route = route;
		rt_route_stream(device->rt, i, &route);
	}
	return settled;
}
