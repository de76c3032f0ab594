// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* The tc hook, for tcx and clsact. It is loaded once for each direction. */
#include "vmlinux.h"

#include "abi/plan.h"

typedef struct __sk_buff ctx_t;

const volatile struct plan plan;

#define HAS_SEGMENTS true
#define READS_IN_PLACE true
#define LONGEST_PREFIX 256

#include "hook/entry.h"
#include "hook/second_pass.h"

INLINE struct bytes buffer_linear(struct __sk_buff *skb)
{
	/* NOLINTBEGIN(performance-no-int-to-ptr) */
	return (struct bytes){ .data = (void *)(long)skb->data,
			       .end = (void *)(long)skb->data_end };
	/* NOLINTEND(performance-no-int-to-ptr) */
}

INLINE bool buffer_load(struct __sk_buff *skb, __u32 offset, void *to, __u32 length)
{
	return !bpf_skb_load_bytes(skb, offset, to, length);
}

INLINE __u32 buffer_limit(struct __sk_buff *skb __attribute__((unused)))
{
	return ~0U;
}

INLINE __u32 buffer_length(struct __sk_buff *skb)
{
	return skb->len;
}

INLINE struct link hook_link(struct __sk_buff *skb, const struct iface_slots *iface,
			     struct bytes linear __attribute__((unused)))
{
	if (iface->flags & IFACE_ETHERNET)
		return (struct link){ .length = skb->len,
				      .has = HAS_ETHERNET +
					     skb->vlan_present * (HAS_VLAN | HAS_REMOVED_TAG) };
	return (struct link){ .length = skb->len, .ethertype = bpf_ntohs((__u16)skb->protocol) };
}

INLINE __u64 buffer_socket(struct __sk_buff *skb)
{
	return skb->sk ? bpf_get_socket_cookie(skb) : 0;
}

/*
 * Returns where the IP header begins on a link without Ethernet. Other bytes may precede it, as GRE
 * leaves its outer headers there. tc does not tell how many, but it tells how far the linear part
 * reaches from either start.
 */
GLOBAL_FUNC __u32 network_offset(struct __sk_buff *skb)
{
	__u64 last = bytes_length(buffer_linear(skb));
	__u32 too_few = 0;

	if (is_linear(skb, --last))
		return 0;
	for (__u32 step = LONGEST_PREFIX / 2; step; step /= 2) {
		if (too_few + step <= last && !is_linear(skb, last - too_few - step))
			too_few += step;
		forget(too_few);
	}
	return too_few < last ? too_few + 1 : 0;
}

INLINE void hook_describe(struct __sk_buff *skb, const struct iface_slots *iface,
			  struct packet_info *info)
{
	__u32 came_from = skb->ingress_ifindex;

	barrier_var(came_from);
	info->has = HAS_MARK;
	info->mark = skb->mark;
	if (plan.direction == DIRECTION_OUT)
		packet_set_interfaces(info, came_from, iface->ifindex);
	else
		packet_set_interfaces(info, iface->ifindex, 0);
	if (unlikely(!(iface->flags & IFACE_ETHERNET))) {
		info->ethertype = bpf_ntohs((__u16)skb->protocol);
		return;
	}
	info->has |= HAS_ETHERNET;
	if (skb->vlan_present) {
		info->tag_type = bpf_ntohs((__u16)skb->vlan_proto);
		info->tag = skb->vlan_tci;
	}
}

INLINE bool hook_looks_plain(struct __sk_buff *skb,
			     const struct iface_slots *iface __attribute__((unused)),
			     struct bytes linear __attribute__((unused)),
			     const struct headers *headers)
{
	return headers->has & HAS_ETHERNET || !network_offset(skb);
}

INLINE bool hook_is_plain(struct __sk_buff *skb, __u32 iface_flags, __u32 has)
{
	return pass_of(skb, iface_flags, has & HAS_IPV4) == PASS_PLAIN;
}

INLINE bool hook_copy(struct __sk_buff *skb, __u32 iface_flags, struct scratch *scratch)
{
	enum pass pass = pass_of(skb, iface_flags, false);

	if (pass == PASS_SECOND)
		return false;
	scratch->shift = iface_flags & IFACE_ETHERNET ? 0 : network_offset(skb);
	scratch->packet.headers.length = skb->len - scratch->shift;
	packet_copy(skb, &scratch->packet);
	if (pass != PASS_PLAIN)
		hide_cleartext(skb, scratch, pass);
	if (skb->gso_size && skb->gso_segs != 1)
		segments_prepare(skb, scratch->packet.scratch, skb->gso_size, skb->gso_segs);
	return true;
}

/* Returns how many packets these are on the wire, or 0 if it takes a closer look to tell. */
INLINE __u32 packets_on_wire(struct __sk_buff *skb)
{
	const struct host_state *host = host_state();

	if (unlikely(host && host->has_second_passes) && may_be_second_pass(skb, host))
		return 0;
	/* In a packet from a tap or from virtio, gso_segs is 0. */
	return skb->gso_size ? skb->gso_segs : 1;
}

SEC("tc") int psamp_tc(struct __sk_buff *skb)
{
	/* The host hands itself a copy of its own broadcasts and multicasts. */
	if (plan.direction == DIRECTION_OUT || skb->pkt_type != PACKET_LOOPBACK)
		observe(skb, skb->ifindex, packets_on_wire(skb));
	return TC_ACT_UNSPEC; /* 0 would skip the programs after ours. */
}
