// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* The tc hook, for tcx and clsact. It is loaded once for each direction. */
#include "vmlinux.h"

typedef struct __sk_buff frame_t;

#include "observe.h"

INLINE bool frame_load(struct __sk_buff *frame, __u32 offset, void *to, __u32 length)
{
	return !bpf_skb_load_bytes(frame, offset, to, length);
}

INLINE void frame_describe(struct __sk_buff *frame, const struct point *point,
			   struct sample *sample)
{
	bool out = plan.direction == DIRECTION_OUT;
	__u32 came_from = frame->ingress_ifindex;

	OPAQUE(came_from);
	sample->ingress = out ? came_from : point->ifindex;
	sample->egress = out ? point->ifindex : 0;
	sample->fields.has = HAS_MARK | (point->has_ethernet ? HAS_ETHERNET : 0);
	sample->fields.frame_length = frame->len;
	sample->fields.ethertype = bpf_ntohs((__u16)frame->protocol);
	sample->fields.mark = frame->mark;
}

SEC("tc") int psamp_tc(struct __sk_buff *frame)
{
	observe(frame, frame->ifindex);
	return TC_ACT_UNSPEC; /* 0 would skip the programs after ours. */
}
