// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* The XDP hook, native or generic. A frame may span several buffers. */
#include "maps.h"

typedef struct xdp_md frame_t;
const volatile struct plan plan;
#define HAS_SEGMENTS false

#include "point.h"

INLINE bool frame_load(struct xdp_md *frame, __u32 offset, void *to, __u32 length)
{
	return !bpf_xdp_load_bytes(frame, offset, to, length);
}

INLINE const __u8 *frame_start(struct xdp_md *frame)
{
	return (const __u8 *)(long)frame->data; /* NOLINT(performance-no-int-to-ptr) */
}

INLINE const __u8 *frame_end(struct xdp_md *frame)
{
	return (const __u8 *)(long)frame->data_end; /* NOLINT(performance-no-int-to-ptr) */
}

INLINE void frame_seek(struct packet *packet __attribute__((unused)))
{
}

INLINE __u64 frame_socket(struct xdp_md *frame __attribute__((unused)))
{
	return 0;
}

INLINE void frame_describe(struct xdp_md *frame, const struct point *point, struct packet *packet)
{
	packet->sample.fields.has = HAS_ETHERNET | HAS_INGRESS;
	packet->sample.fields.ingress = point->ifindex;
	packet->sample.fields.frame_length = bpf_xdp_get_buff_len(frame);
}

SEC("xdp") int psamp_xdp(struct xdp_md *frame)
{
	observe(frame, frame->ingress_ifindex, 1);
	return XDP_PASS;
}
