// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* The tc hook, for tcx and clsact. It is loaded once for each direction. */
#include "hook/maps.h"

typedef struct __sk_buff frame_t;
const volatile struct plan plan;
#define HAS_SEGMENTS true

#include "hook/entry.h"
#include "hook/second_pass.h"
#include "hook/segment.h"

#define LONGEST_PREFIX 256

INLINE bool buffer_load(struct __sk_buff *frame, __u32 offset, void *to, __u32 length)
{
	return !bpf_skb_load_bytes(frame, offset, to, length);
}

INLINE const __u8 *frame_start(struct __sk_buff *frame)
{
	return (const __u8 *)(long)frame->data; /* NOLINT(performance-no-int-to-ptr) */
}

INLINE const __u8 *frame_end(struct __sk_buff *frame)
{
	return (const __u8 *)(long)frame->data_end; /* NOLINT(performance-no-int-to-ptr) */
}

INLINE __u64 frame_socket(struct __sk_buff *frame)
{
	return bpf_get_socket_cookie(frame);
}

INLINE __u64 frame_readable(struct __sk_buff *frame __attribute__((unused)))
{
	const struct frame_view *view = per_cpu(psamp_wire);

	return view ? view->readable : 0;
}

/*
 * A link without Ethernet may have other bytes before the IP header: GRE leaves the outer headers
 * there. tc does not tell how many, but it tells how far the linear part reaches from either start.
 */
GLOBAL_FUNC __u32 network_offset(struct __sk_buff *frame)
{
	__u64 last = (__u64)frame->data_end - (__u64)frame->data;
	__u32 too_few = 0;

	barrier_var(last);
	if (is_linear(frame, --last))
		return 0;
	for (__u32 step = LONGEST_PREFIX / 2; step; step /= 2)
		if (too_few + step <= last && !is_linear(frame, last - too_few - step))
			too_few += step;
	return too_few < last ? too_few + 1 : 0;
}

INLINE bool frame_describe(struct __sk_buff *frame, const struct iface_slots *iface,
			   struct packet *packet)
{
	struct frame_view *view = per_cpu(psamp_wire);
	struct sample *sample = &packet->sample;
	bool out = plan.direction == DIRECTION_OUT;
	bool ethernet = iface->flags & IFACE_ETHERNET;
	enum pass pass = pass_of(frame, iface->flags);
	__u32 came_from = frame->ingress_ifindex;

	if (!view || pass == PASS_SECOND)
		return false;
	view_begin(view, ethernet ? 0 : network_offset(frame), frame->len);
	if (ethernet && frame->vlan_present)
		view_insert_tag(frame, view, bpf_ntohs((__u16)frame->vlan_proto), frame->vlan_tci);

	barrier_var(came_from);
	sample->fields.has = HAS_MARK | (ethernet ? HAS_ETHERNET : 0);
	fields_set_interfaces(&sample->fields, out ? came_from : iface->ifindex,
			      out ? iface->ifindex : 0);
	sample->fields.frame_length = view->length;
	sample->fields.ethertype = bpf_ntohs((__u16)frame->protocol);
	sample->fields.mark = frame->mark;
	if (pass != PASS_PLAIN)
		hide_cleartext(frame, packet, view, pass);
	if (frame->gso_size && frame->gso_segs != 1)
		segments_prepare(frame, packet, frame->gso_size, frame->gso_segs);
	return true;
}

/* Returns how many packets these are on the wire, or 0 if it takes a closer look to tell. */
INLINE __u32 packets_on_wire(struct __sk_buff *frame)
{
	const struct host_state *host = host_state();

	if (__builtin_expect(host && host->has_second_passes, 0) && may_be_second_pass(frame, host))
		return 0;
	/* From a tap or virtio, gso_segs is 0. */
	return frame->gso_size ? frame->gso_segs : 1;
}

SEC("tc") int psamp_tc(struct __sk_buff *frame)
{
	/* The host hands itself a copy of its own broadcasts and multicasts. */
	if (plan.direction == DIRECTION_OUT || frame->pkt_type != PACKET_LOOPBACK)
		observe(frame, frame->ifindex, packets_on_wire(frame));
	return TC_ACT_UNSPEC; /* 0 would skip the programs after ours. */
}
