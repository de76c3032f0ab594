/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * A socket buffer, read as the frame that is on the wire. The frame's first bytes may come from a
 * rebuilt head, and the rest from another place in the buffer: that puts a VLAN tag back, hides
 * what stands before the IP header on a link without Ethernet, and shows one segment of many.
 * The packet itself is only ever read.
 */
#pragma once

#include "packet/parse.h"

#define MAX_HEAD_BYTES 512
#define MAC_BYTES 12

struct frame_view {
	__u32 length, head_length;
	__u32 readable; /* Bytes from this offset on are not what the wire carries. */
	__u32 shift; /* from an offset behind the head to its place in the buffer, modulo 2^32 */
	__u8 head[MAX_HEAD_BYTES + MAX_SNAPLEN];
};

PER_CPU(struct frame_view, psamp_wire);

/* Provided by the hook: frame_load() for the buffer as it is. */
INLINE bool buffer_load(frame_t *frame, __u32 offset, void *to, __u32 length);

/* Copies what follows the head to its end, up to this offset of the frame. */
INLINE bool view_fill(frame_t *frame, struct frame_view *view, __u32 end)
{
	__u32 start = view->head_length;

	return end <= start ||
	       buffer_load(frame, start + view->shift, &view->head[bounded(start, MAX_HEAD_BYTES)],
			   bounded(end - start - 1, MAX_SNAPLEN) + 1);
}

/* Takes more of the frame into the head, where it can be changed. */
INLINE bool view_extend(frame_t *frame, struct frame_view *view, __u32 end)
{
	if (end >= MAX_HEAD_BYTES || end < view->head_length || !view_fill(frame, view, end))
		return false;
	view->head_length = end;
	return true;
}

INLINE __u8 *view_at(struct frame_view *view, __u32 offset)
{
	return &view->head[bounded(offset, MAX_HEAD_BYTES)];
}

INLINE __u16 get16(const __u8 *from)
{
	return from[0] << 8 | from[1];
}

INLINE void put16(__u8 *to, __u32 value)
{
	to[0] = value >> 8;
	to[1] = value;
}

/* Not inlined: before Linux 6.3 a dynptr's place on the stack cannot be used twice. */
static __attribute__((noinline)) bool view_load(frame_t *frame, __u32 offset, void *to,
						__u64 length)
{
	struct frame_view *view = per_cpu(psamp_wire);
	struct bpf_dynptr head;

	if (!view || offset + length > view->length || offset + length > view->readable)
		return false;
	if (offset >= view->head_length)
		return buffer_load(frame, offset + view->shift, to, length);
	return view_fill(frame, view, offset + length) &&
	       !bpf_dynptr_from_mem(view->head, sizeof(view->head), 0, &head) &&
	       !bpf_dynptr_read(to, length, &head, offset, 0);
}

INLINE bool frame_load(frame_t *frame, __u32 offset, void *to, __u32 length)
{
	return view_load(frame, offset, to, length);
}

INLINE void view_begin(struct frame_view *view, __u32 start, __u32 end)
{
	view->length = end - start;
	view->readable = ~0U;
	view->head_length = 0;
	view->shift = start;
}

INLINE void view_insert_tag(frame_t *frame, struct frame_view *view, __u16 type, __u16 tag)
{
	if (!view_extend(frame, view, MAC_BYTES))
		return;
	put16(&view->head[MAC_BYTES], type);
	put16(&view->head[MAC_BYTES + 2], tag);
	view->head_length += 4;
	view->length += 4;
	view->shift -= 4;
}

/* Leaves only the link header readable. A tag that has been put back is part of that. */
INLINE void view_hide_payload(struct frame_view *view, const struct fields *fields)
{
	__u32 addresses_and_tag = view->head_length ?: MAC_BYTES;

	view->readable = fields->has & HAS_ETHERNET ? addresses_and_tag + sizeof(__be16) : 0;
}
