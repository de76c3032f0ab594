// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/*
 * The drop hook. The tracepoint sees every namespace's drops, and one link serves all interfaces.
 * So its points are in a map of the instance's, where each names the program that it belongs to.
 */
#include "hook/maps.h"

/* The linear part of a buffer. A tracing program cannot reach the rest. */
typedef struct frame {
	const __u8 *head;
	__u64 linear;
} frame_t;

const volatile struct plan plan;
#define HAS_SEGMENTS true

#include "hook/drop_place.h"
#include "hook/local.h"
#include "hook/observe.h"
#include "hook/segment.h"

#define NO_HEADER 0xffff
#define LONGEST_LINK_HEADER 22

INLINE bool buffer_load(frame_t *frame, __u32 offset, void *to, __u32 length)
{
	return frame && (__u64)offset + length <= frame->linear &&
	       !bpf_probe_read_kernel(to, length, frame->head + offset);
}

INLINE __u64 frame_readable(frame_t *frame)
{
	const struct frame_view *view = per_cpu(psamp_wire);

	if (!frame || !view)
		return 0;
	return min_u64(view->readable, view->head_length + view->shift < frame->linear
					       ? (__u32)(frame->linear - view->shift)
					       : view->head_length);
}

INLINE __u64 frame_socket(frame_t *frame __attribute__((unused)))
{
	return 0;
}

INLINE void route_lookup(frame_t *frame __attribute__((unused)),
			 struct fields *fields __attribute__((unused)),
			 __u32 wanted __attribute__((unused)))
{
}

/* What is dropped on the way out goes to the interface's `in` point, unless it has one for `out`.
 */
INLINE const struct iface_slots *iface_for(__u32 ingress, __u32 egress)
{
	struct drop_key key = { .ifindex = egress ?: ingress,
				.direction = egress ? DIRECTION_OUT : DIRECTION_IN };
	const struct drop_iface *found = bpf_map_lookup_elem(&psamp_drops, &key);

	key.direction = DIRECTION_IN;
	if (!found && egress)
		found = bpf_map_lookup_elem(&psamp_drops, &key);
	return found && found->owner == plan.owner ? &found->iface : NULL;
}

INLINE bool has_tag(const struct sk_buff *skb)
{
	const struct sk_buff___before_6_2 *old = (const void *)skb;

	return bpf_core_field_exists(old->vlan_present)
		       ? BPF_CORE_READ_BITFIELD_PROBED(old, vlan_present)
		       : BPF_CORE_READ(skb, vlan_proto);
}

/*
 * Begins the packet. One that is dropped before it is received has its link header just before
 * its data, and no network header yet. One whose headers cannot be found has no readable bytes.
 */
INLINE void describe(const struct sk_buff *skb, frame_t *frame, const struct iface_slots *iface,
		     const struct drop_place *place, struct packet *packet)
{
	__u32 link = BPF_CORE_READ(skb, mac_header), network = BPF_CORE_READ(skb, network_header);
	__u32 data = BPF_CORE_READ(skb, data) - frame->head, end = data + BPF_CORE_READ(skb, len);
	bool ethernet = iface->flags & IFACE_ETHERNET && link != NO_HEADER &&
			((link < network && network - link <= LONGEST_LINK_HEADER) ||
			 link + sizeof(struct ethernet_hdr) == data);
	bool has_headers = ethernet || (network < end && (network || !data));
	struct fields *fields = &packet->sample.fields;
	struct frame_view *view = per_cpu(psamp_wire);

	packet_begin(packet);
	if (!view)
		return;
	view_begin(view, ethernet ? link : has_headers ? network : data, end);
	if (!has_headers)
		view->readable = 0;
	if (ethernet && has_tag(skb))
		view_insert_tag(frame, view, bpf_ntohs(BPF_CORE_READ(skb, vlan_proto)),
				BPF_CORE_READ(skb, vlan_tci));
	fields_set_interfaces(fields, place->ingress, place->egress);
	fields->has |= HAS_MARK | HAS_DROP | (ethernet ? HAS_ETHERNET : 0);
	fields->frame_length = view->length;
	fields->ethertype = bpf_ntohs(BPF_CORE_READ(skb, protocol));
	fields->mark = BPF_CORE_READ(skb, mark);
}

/*
 * A packet in a UDP socket's queue or a fragment queue may have nothing left that tells its
 * namespace. It is taken for ours if it is addressed to this host, and did not come over lo.
 */
GLOBAL_FUNC int is_addressed_here(frame_t *frame, struct packet *packet)
{
	if (!packet || packet->sample.fields.ingress == LOOPBACK_IFINDEX)
		return false;
	packet->inner = packet->sample.fields;
	parse_frame(frame, &packet->inner);
	return packet->inner.has & HAS_IP && is_for_this_host(&packet->inner);
}

/* The kernel calls an expired TTL a bad header. */
INLINE void classify(frame_t *frame, struct packet *packet, __u32 reason)
{
	struct fields *fields = &packet->sample.fields;
	__u32 kind = reason < MAX_DROP_REASONS ? plan.drop_kinds[bounded(reason, MAX_DROP_REASONS)]
					       : DROP_OTHER;

	if (plan.qdisc_subsystem && reason >> DROP_SUBSYSTEM_SHIFT == plan.qdisc_subsystem)
		kind = DROP_QUEUE;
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
	struct host_state *host = host_state();
	struct frame_view *view = per_cpu(psamp_wire);
	const struct iface_slots *iface;
	struct drop_place place;
	frame_t frame;

	if (!packet || !host || !view || !drop_locate(skb, arguments, &place) ||
	    (place.net && !is_our_net(place.net)))
		return 0;
	if (!place.ingress && !place.egress && host->drop_owner == plan.owner)
		__sync_fetch_and_add(&host->drops_without_interface, 1);
	iface = iface_for(place.ingress, place.egress);
	if (!iface)
		return 0;
	frame = (frame_t){ .head = BPF_CORE_READ(skb, head), .linear = BPF_CORE_READ(skb, tail) };
	describe(skb, &frame, iface, &place, packet);
	if (!place.net && !is_addressed_here(&frame, packet))
		return 0;
	if (!(iface->flags & IFACE_CLEARTEXT) && drop_is_cleartext(skb, &place, host))
		view_hide_payload(view, &packet->sample.fields);
	shared = (const void *)(frame.head + BPF_CORE_READ(skb, end));
	if (BPF_CORE_READ(shared, gso_size) && BPF_CORE_READ(shared, gso_segs) != 1)
		segments_prepare(&frame, packet, BPF_CORE_READ(shared, gso_size),
				 BPF_CORE_READ(shared, gso_segs));
	classify(&frame, packet, arguments[2]);
	observe_sequences(&frame, packet, iface, ~0U);
	return 0;
}
