/* Steers our Class 1 frames to the AF_XDP socket of their queue, and passes everything else. */
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/ip.h>
#include <linux/udp.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "bpf/steer.h"

#define MAX_VLAN_TAGS 2
#define IP_FRAGMENT_BITS 0x3fff

struct vlan_tag {
	__be16 control;
	__be16 ethertype;
};

struct {
	__uint(type, BPF_MAP_TYPE_XSKMAP);
	__uint(max_entries, STEER_MAX_QUEUES);
	__type(key, __u32);
	__type(value, __u32);
} sockets SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct steer_settings);
} settings SEC(".maps");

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

static __always_inline int is_ours(void *frame, void *end, __be32 address)
{
	if (skip_ethernet(&frame, end) != bpf_htons(ETH_P_IP))
		return 0;

	struct iphdr *ip = frame;

	if ((void *)(ip + 1) > end)
		return 0;
	/*
	 * The stack puts fragments together for the ordinary socket. It gets IP options too:
	 * without CAP_PERFMON, the verifier allows no variable offset into a frame.
	 */
	if (ip->version != 4 || ip->ihl != sizeof(*ip) / 4 || ip->protocol != IPPROTO_UDP ||
	    ip->daddr != address || (ip->frag_off & bpf_htons(IP_FRAGMENT_BITS)))
		return 0;

	struct udphdr *udp = (void *)(ip + 1);

	return (void *)(udp + 1) <= end && udp->dest == bpf_htons(STEER_PORT);
}

SEC("xdp")
int enipd_steer(struct xdp_md *context)
{
	void *frame = (void *)(long)context->data, *end = (void *)(long)context->data_end;
	__u32 first = 0, queue = context->rx_queue_index;
	struct steer_settings *ours = bpf_map_lookup_elem(&settings, &first);

	if (!ours || !ours->address || !is_ours(frame, end, ours->address))
		return XDP_PASS;
	/* On a queue that has no socket, the frame goes to the ordinary one. */
	if (!bpf_map_lookup_elem(&sockets, &queue))
		return XDP_PASS;

	/* A frame that waited out a stall in the ring must not pass for a fresh one. */
	((struct steer_stamp *)frame)->arrival_ns = bpf_ktime_get_ns();
	return bpf_redirect_map(&sockets, queue, XDP_DROP);
}

char licence[] SEC("license") = "Dual MIT/GPL";
