// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/*
 * The drop hook. The tracepoint sees every namespace's drops, and one link serves all interfaces.
 * So its points are in a map of the instance's, where each names the program that it belongs to.
 */
#include "maps.h"

#include <bpf/bpf_core_read.h>

#include "skbuff.h"

/* The linear part of a buffer. A tracing program cannot reach the rest. */
typedef struct frame {
	const __u8 *head;
	__u64 linear;
} frame_t;

const volatile struct plan plan;
#define HAS_SEGMENTS true

#include "observe.h"
#include "segment.h"

#define NO_HEADER 0xffff
#define DST_POINTER (~1UL)
#define LONGEST_LINK_HEADER 22

INLINE bool buffer_load(frame_t *frame, __u32 offset, void *to, __u32 length)
{
	return frame && (__u64)offset + length <= frame->linear &&
	       !bpf_probe_read_kernel(to, length, frame->head + offset);
}

INLINE __u64 frame_readable(frame_t *frame)
{
	const struct wire *wire = per_cpu(psamp_wire);

	if (!frame || !wire)
		return 0;
	return wire->head_length + wire->shift < frame->linear
		       ? (__u32)(frame->linear - wire->shift)
		       : wire->head_length;
}

INLINE __u64 frame_socket(frame_t *frame __attribute__((unused)))
{
	return 0;
}

INLINE void route_look_up(frame_t *frame __attribute__((unused)),
			  struct fields *fields __attribute__((unused)),
			  __u32 wanted __attribute__((unused)))
{
}

INLINE bool is_ours(const struct net_device *device)
{
	return device && BPF_CORE_READ(device, nd_net.net, net_cookie) == plan.network_namespace;
}

/* Says where in this namespace the packet was. Sockets take the device off their buffers. */
INLINE bool locate(const struct sk_buff *skb, __u32 *ingress, __u32 *egress)
{
	const struct net_device *device = BPF_CORE_READ(skb, dev);
	__u32 ifindex;

	*ingress = BPF_CORE_READ(skb, skb_iif);
	if (!device) {
		__u64 pointer = BPF_CORE_READ(skb, _skb_refdst) & DST_POINTER;
		/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
		const struct dst_entry *route = (const void *)pointer;

		device = BPF_CORE_READ(route, dev);
	}
	if (!is_ours(device))
		return !device && *ingress &&
		       BPF_CORE_READ(skb, sk, __sk_common.skc_net.net, net_cookie) ==
			       plan.network_namespace;
	ifindex = BPF_CORE_READ(device, ifindex);
	/* The route of a packet for this host leads to the loopback. */
	*egress = ifindex != *ingress && (!*ingress || BPF_CORE_READ(skb, dev)) ? ifindex : 0;
	return true;
}

/* What is dropped on the way out goes to the interface's `in` point, unless it has one for `out`.
 */
INLINE const struct point *point_for(__u32 ingress, __u32 egress)
{
	struct drop_key key = { egress ?: ingress, egress ? DIRECTION_OUT : DIRECTION_IN };
	const struct drop_point *found = bpf_map_lookup_elem(&psamp_drops, &key);

	key.direction = DIRECTION_IN;
	if (!found && egress)
		found = bpf_map_lookup_elem(&psamp_drops, &key);
	return found && found->owner == plan.owner ? &found->point : NULL;
}

INLINE bool has_tag(const struct sk_buff *skb)
{
	const struct sk_buff___before_6_2 *old = (const void *)skb;

	return bpf_core_field_exists(old->vlan_present)
		       ? BPF_CORE_READ_BITFIELD_PROBED(old, vlan_present)
		       : BPF_CORE_READ(skb, vlan_proto);
}

/* False if it has no headers that could be told. */
INLINE bool describe(const struct sk_buff *skb, frame_t *frame, const struct point *point,
		     struct fields *fields)
{
	__u32 link = BPF_CORE_READ(skb, mac_header), network = BPF_CORE_READ(skb, network_header);
	__u32 end = BPF_CORE_READ(skb, data) - frame->head + BPF_CORE_READ(skb, len);
	bool ethernet = point->has_ethernet && link != NO_HEADER && link < network &&
			network - link <= LONGEST_LINK_HEADER;
	struct wire *wire = per_cpu(psamp_wire);

	if (!wire || network >= end)
		return false;
	wire_begin(wire, ethernet ? link : network, end);
	if (ethernet && has_tag(skb))
		wire_insert_tag(frame, wire, bpf_ntohs(BPF_CORE_READ(skb, vlan_proto)),
				BPF_CORE_READ(skb, vlan_tci));
	fields->has |= HAS_MARK | HAS_DROP | (ethernet ? HAS_ETHERNET : 0);
	fields->frame_length = wire->length;
	fields->ethertype = bpf_ntohs(BPF_CORE_READ(skb, protocol));
	fields->mark = BPF_CORE_READ(skb, mark);
	return true;
}

/* The kernel calls an expired TTL a bad header. */
INLINE void classify(frame_t *frame, struct packet *packet, __u32 reason)
{
	struct fields *fields = &packet->sample.fields;
	__u32 kind = reason < MAX_DROP_REASONS ? plan.drop_kinds[within(reason, MAX_DROP_REASONS)]
					       : DROP_OTHER;

	if (kind == DROP_TTL) {
		packet_parse(frame, packet);
		kind = fields->has & HAS_IP && fields->ttl <= 1 ? DROP_TTL : DROP_OTHER;
	}
	fields->drop = kind << DROP_KIND_SHIFT | (reason & DROP_REASON_MASK);
}

SEC("tp_btf/kfree_skb") int psamp_drop(const __u64 *arguments)
{
	/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
	const struct sk_buff *skb = (const void *)arguments[0];
	struct packet *packet = per_cpu(psamp_packet);
	const struct skb_shared_info *shared;
	__u32 ingress = 0, egress = 0;
	const struct point *point;
	frame_t frame;

	if (!packet || !locate(skb, &ingress, &egress) || !(point = point_for(ingress, egress)))
		return 0;
	frame = (frame_t){ BPF_CORE_READ(skb, head), BPF_CORE_READ(skb, tail) };
	packet_begin(packet);
	fields_set_interfaces(&packet->sample.fields, ingress, egress);
	if (!describe(skb, &frame, point, &packet->sample.fields))
		return 0;
	shared = (const void *)(frame.head + BPF_CORE_READ(skb, end));
	if (BPF_CORE_READ(shared, gso_size) && BPF_CORE_READ(shared, gso_segs) != 1)
		segments_prepare(&frame, packet, BPF_CORE_READ(shared, gso_size),
				 BPF_CORE_READ(shared, gso_segs));
	classify(&frame, packet, arguments[2]);
	observe_sequences(&frame, packet, point, ~0U);
	return 0;
}
