// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/*
 * The drop hook. The tracepoint sees the drops of every namespace, and one bpf_link serves all
 * interfaces. So the interfaces' slots are in a map of the instance, where each entry names the
 * program that it belongs to. A tracing program cannot read in place, so every packet is copied.
 */
#include "vmlinux.h"

#include "abi/plan.h"

/* The linear part of a socket buffer. A tracing program cannot reach the rest. */
typedef struct linear_part {
	const __u8 *head;
	__u64 size;
} ctx_t;

const volatile struct plan plan;

#define HAS_SEGMENTS true
#define READS_IN_PLACE false

#include "hook/drop_place.h"
#include "hook/local.h"
#include "hook/observe_copy.h"

#define NO_HEADER 0xffff
#define LONGEST_LINK_HEADER 22

INLINE struct bytes buffer_linear(ctx_t *linear __attribute__((unused)))
{
	return (struct bytes){};
}

INLINE bool buffer_load(ctx_t *linear, __u32 offset, void *to, __u32 length)
{
	return linear && (__u64)offset + length <= linear->size &&
	       !bpf_probe_read_kernel(to, length, linear->head + offset);
}

INLINE __u32 buffer_limit(ctx_t *linear)
{
	return linear ? linear->size : 0;
}

INLINE __u64 buffer_socket(ctx_t *linear __attribute__((unused)))
{
	return 0;
}

INLINE void route_lookup(ctx_t *linear __attribute__((unused)),
			 struct packet *packet __attribute__((unused)),
			 __u32 wanted __attribute__((unused)))
{
}

/* A packet that is dropped on its way out goes to the point for `out`, or else to that for `in`. */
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
 * Finds the frame in the buffer. A packet that is dropped before it is received has its link header
 * just before its data, and no network header yet. If no header can be found, nothing is readable.
 */
INLINE void describe(const struct sk_buff *skb, const ctx_t *linear,
		     const struct iface_slots *iface, struct scratch *scratch)
{
	__u32 link = BPF_CORE_READ(skb, mac_header), network = BPF_CORE_READ(skb, network_header);
	__u32 data = BPF_CORE_READ(skb, data) - linear->head, end = data + BPF_CORE_READ(skb, len);
	bool ethernet = iface->flags & IFACE_ETHERNET && link != NO_HEADER &&
			((link < network && network - link <= LONGEST_LINK_HEADER) ||
			 link + sizeof(struct ethernet_hdr) == data);
	bool has_headers = ethernet || (network < end && (network || !data));
	struct packet_info *info = &scratch->packet.info;

	scratch->shift = ethernet ? link : has_headers ? network : data;
	scratch->packet.headers.length = end - scratch->shift;
	if (!has_headers)
		scratch->readable = 0;
	info->has |= HAS_MARK | HAS_DROP | (ethernet ? HAS_ETHERNET : 0);
	info->ethertype = bpf_ntohs(BPF_CORE_READ(skb, protocol));
	info->mark = BPF_CORE_READ(skb, mark);
	if (ethernet && has_tag(skb)) {
		info->tag_type = bpf_ntohs(BPF_CORE_READ(skb, vlan_proto));
		info->tag = BPF_CORE_READ(skb, vlan_tci);
	}
}

/*
 * A packet in a UDP socket's queue or a fragment queue may have nothing left that tells its
 * namespace. It counts as ours if it is addressed to this host, and did not come over lo.
 */
INLINE bool is_addressed_here(struct scratch *scratch)
{
	const struct packet *packet = &scratch->packet;

	read_flow(scratch_bytes(scratch), &packet->headers, &scratch->flow);
	return packet->info.ingress != LOOPBACK_IFINDEX && packet->headers.has & HAS_IP &&
	       is_for_this_host(&scratch->flow, packet->headers.has & HAS_IPV4 ? 4 : 6,
				vrf_of(packet->info.ingress));
}

/* Returns the value of fields.drop. The kernel gives an expired TTL the reason of a bad header. */
INLINE __u32 classify(struct scratch *scratch, __u32 reason)
{
	const struct headers *headers = &scratch->packet.headers;
	__u64 ttl = headers->has & HAS_IPV4 ? offsetof(struct ipv4_hdr, ttl)
					    : offsetof(struct ipv6_hdr, hop_limit);
	__u32 kind = reason < MAX_DROP_REASONS ? plan.drop_kinds[bounded(reason, MAX_DROP_REASONS)]
					       : DROP_OTHER;

	if (plan.qdisc_subsystem && reason >> DROP_SUBSYSTEM_SHIFT == plan.qdisc_subsystem)
		kind = DROP_QUEUE;
	if (kind == DROP_TTL && (!(headers->has & HAS_IP) ||
				 read_u8(scratch_bytes(scratch), headers->network + ttl) > 1))
		kind = DROP_OTHER;
	return kind << DROP_KIND_SHIFT | (reason & DROP_REASON_MASK);
}

/* Copies the packet as the wire would have carried it. Returns false if it is not ours. */
INLINE bool copy_dropped(const struct sk_buff *skb, ctx_t *linear, const struct iface_slots *iface,
			 const struct drop_place *place, struct scratch *scratch)
{
	const struct skb_shared_info *shared =
		(const void *)(linear->head + BPF_CORE_READ(skb, end));
	const struct host_state *host = host_state();

	packet_set_interfaces(&scratch->packet.info, place->ingress, place->egress);
	describe(skb, linear, iface, scratch);
	packet_copy(linear, &scratch->packet);
	if (!host || (!place->net && !is_addressed_here(scratch)))
		return false;
	if (!(iface->flags & IFACE_CLEARTEXT) && drop_is_cleartext(skb, place, host)) {
		copy_hide_payload(scratch);
		packet_copy(linear, &scratch->packet);
	}
	if (BPF_CORE_READ(shared, gso_size) && BPF_CORE_READ(shared, gso_segs) != 1)
		segments_prepare(linear, scratch->packet.scratch, BPF_CORE_READ(shared, gso_size),
				 BPF_CORE_READ(shared, gso_segs));
	return true;
}

INLINE bool complete_in_place(ctx_t *linear __attribute__((unused)),
			      struct packet *packet __attribute__((unused)))
{
	return false;
}

SEC("tp_btf/kfree_skb") int psamp_drop(const __u64 *arguments)
{
	/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
	const struct sk_buff *skb = (const void *)arguments[0];
	struct host_state *host = host_state();
	const struct iface_slots *iface;
	struct scratch *scratch;
	struct drop_place place;
	ctx_t linear;

	if (!host || !drop_locate(skb, arguments, &place) || (place.net && !is_our_net(place.net)))
		return 0;
	if (!place.ingress && !place.egress && host->drop_owner == plan.owner)
		__sync_fetch_and_add(&host->drops_without_interface, 1);
	iface = iface_for(place.ingress, place.egress);
	scratch = iface ? copy_begin() : NULL;
	if (!scratch)
		return 0;

	linear = (ctx_t){ .head = BPF_CORE_READ(skb, head), .size = BPF_CORE_READ(skb, tail) };
	if (copy_dropped(skb, &linear, iface, &place, scratch)) {
		scratch->packet.info.drop = classify(scratch, arguments[2]);
		observe_copy(&linear, scratch, iface, plan.progress);
	}
	scratch_release(scratch->packet.scratch);
	return 0;
}
