/*
 * Steers our Class 1 frames to the AF_XDP socket of their queue, drops junk on their port, and
 * passes everything else.
 */
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/ip.h>
#include <linux/udp.h>
#include <stddef.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "bpf/steer.h"

#define MAX_VLAN_TAGS 2
#define MIN_IP_WORDS 5
#define MAX_IP_WORDS 15
#define IP_MORE_FRAGMENTS 0x2000
#define IP_FRAGMENT_OFFSET 0x1fff

struct vlan_tag {
	__be16 control;
	__be16 ethertype;
};

/* The start of an I/O packet. */
struct io_header {
	__le16 item_count, address_type, address_length;
	__u8 connection_id[4];
};

struct {
	__uint(type, BPF_MAP_TYPE_XSKMAP);
	__uint(max_entries, STEER_MAX_QUEUES);
	__type(key, __u32);
	__type(value, __u32);
} sockets SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct steer_state);
} state SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE);
	__uint(max_entries, STEER_CONNECTIONS);
	__type(key, __u32);
	__type(value, __u64);
} connections SEC(".maps");

/* Returns the EtherType behind any tags, or 0, and leaves *next at what follows it. */
static __always_inline __be16 skip_ethernet(void **next, void *end)
{
	struct ethhdr *ethernet = *next;
	struct vlan_tag *tag = (void *)(ethernet + 1);

	if ((void *)tag > end)
		return 0;

	__be16 ethertype = ethernet->h_proto;

#pragma unroll
	for (int i = 0; i < MAX_VLAN_TAGS; i++) {
		if (ethertype != bpf_htons(ETH_P_8021Q) && ethertype != bpf_htons(ETH_P_8021AD))
			break;
		if ((void *)(tag + 1) > end)
			return 0;
		ethertype = tag->ethertype;
		tag++;
	}
	*next = tag;
	return ethertype;
}

/* Word by word: without CAP_PERFMON, the verifier allows no variable offset into a frame. */
static __always_inline void *skip_ip(struct iphdr *ip)
{
	__u32 *next = (void *)(ip + 1);
	int words = ip->ihl;

#pragma unroll
	for (int i = MIN_IP_WORDS; i < MAX_IP_WORDS; i++) {
		if (i < words) {
			next++;
			asm volatile("" : "+r"(next)); /* or the compiler adds them up after all */
		}
	}
	return next;
}

/* NULL unless it is for our port. Only a first fragment shows that; the rest die without it. */
static __always_inline struct udphdr *our_datagram(struct iphdr *ip, void *end, __be32 address)
{
	if ((void *)(ip + 1) > end || ip->version != 4 || ip->ihl < MIN_IP_WORDS ||
	    ip->protocol != IPPROTO_UDP || ip->daddr != address ||
	    ip->frag_off & bpf_htons(IP_FRAGMENT_OFFSET))
		return NULL;

	struct udphdr *udp = skip_ip(ip);

	return (void *)(udp + 1) <= end && udp->dest == bpf_htons(STEER_PORT) ? udp : NULL;
}

static __always_inline int needs_the_stack(const struct iphdr *ip)
{
	return ip->ihl != MIN_IP_WORDS || ip->frag_off & bpf_htons(IP_MORE_FRAGMENTS);
}

static __always_inline int is_expected(struct iphdr *ip, struct udphdr *udp, void *end)
{
	struct io_header *header = (void *)(udp + 1);

	if ((void *)(header + 1) > end)
		return 0;

	const __u8 *bytes = header->connection_id;
	__u32 id = bytes[0] | bytes[1] << 8 | bytes[2] << 16 | (__u32)bytes[3] << 24;
	__u32 place = id % STEER_CONNECTIONS;
	__u64 *known = bpf_map_lookup_elem(&connections, &place);

	return id && known && *known == steer_connection(id, bpf_ntohl(ip->saddr));
}

SEC("xdp")
int enipd_steer(struct xdp_md *context)
{
	void *frame = (void *)(long)context->data, *end = (void *)(long)context->data_end;
	void *ip = frame;
	__u32 first = 0, queue = context->rx_queue_index;
	struct steer_state *ours = bpf_map_lookup_elem(&state, &first);

	if (!ours || !ours->address || skip_ethernet(&ip, end) != bpf_htons(ETH_P_IP))
		return XDP_PASS;

	struct udphdr *udp = our_datagram(ip, end, ours->address);

	if (!udp)
		return XDP_PASS;
	if (ours->filters && !is_expected(ip, udp, end)) {
		__sync_fetch_and_add(&ours->dropped, 1);
		return XDP_DROP;
	}
	/* The ordinary socket gets these, and the frames of a queue that has no socket. */
	if (needs_the_stack(ip) || !bpf_map_lookup_elem(&sockets, &queue))
		return XDP_PASS;

	/* A frame that waited out a stall in the ring must not pass for a fresh one. */
	((struct steer_stamp *)frame)->arrival_ns = bpf_ktime_get_ns();
	return bpf_redirect_map(&sockets, queue, XDP_DROP);
}

char licence[] SEC("license") = "Dual MIT/GPL";
