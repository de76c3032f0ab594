/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Super-packets (GSO, TSO, GRO, UDP segmentation, BIG TCP), shown one segment at a time. The
 * headers are copied once; showing a segment writes into that copy what the kernel's or the NIC's
 * segmentation would. Transport checksums stay as they are: they need the whole payload.
 */
#pragma once

#include "hook/frame_view.h"
#include "packet/tunnel.h"

enum { IPV4_LENGTH = 2, IPV4_ID = 4, IPV4_CHECKSUM = 10, IPV6_LENGTH = 4, IPV6_NEXT = 6 };
enum { IPV6_BYTES = 40, JUMBO_BYTES = 8, UDP_LENGTH = 4, TCP_SEQUENCE = 4, TCP_FLAGS = 13 };
enum { TCP_FIN = 0x01, TCP_PSH = 0x08, TCP_CWR = 0x80, DONT_FRAGMENT = 0x4000 };

/* An IP header, and the UDP header behind it if there is one. */
struct layer {
	__u32 version; /* 0 if there is no such layer */
	__u32 network, udp;
	__u32 id, id_step;
	__u32 sum; /* of the IPv4 header without its length and id */
};

struct gso_layout {
	struct layer layers[2]; /* the outer one, and that in a tunnel */
	__u32 segment_bytes, payload_bytes, first_shift;
	__u32 tcp, tcp_sequence, tcp_flags;
	__u32 loaded;
};

PER_CPU(struct gso_layout, psamp_split);

INLINE void layer_note(struct layer *layer, struct frame_view *view, const struct fields *fields)
{
	const __u8 *ip = view_at(view, fields->network_offset);

	layer->version = fields->version;
	layer->network = fields->network_offset;
	layer->udp = fields->has & HAS_UDP ? fields->transport_offset : 0;
	layer->id = fields->fragment_id;
	layer->id_step = 1;
	layer->sum = 3 * 0xffff - get16(ip + IPV4_CHECKSUM) - get16(ip + IPV4_LENGTH) -
		     get16(ip + IPV4_ID);
}

INLINE void layer_write(const struct layer *layer, struct frame_view *view, __u32 segment)
{
	__u32 length = view->length - layer->network, sum;
	__u16 id = layer->id + layer->id_step * segment;
	__u8 *ip = view_at(view, layer->network);

	if (layer->udp)
		put16(view_at(view, layer->udp) + UDP_LENGTH, view->length - layer->udp);
	if (layer->version == 6)
		put16(ip + IPV6_LENGTH, length - IPV6_BYTES);
	if (layer->version != 4)
		return;
	sum = layer->sum + length + id;
	sum = (sum & 0xffff) + (sum >> 16);
	put16(ip + IPV4_LENGTH, length);
	put16(ip + IPV4_ID, id);
	put16(ip + IPV4_CHECKSUM, ~(sum + (sum >> 16)));
}

/* BIG TCP may give an IPv6 super-packet a header for its length, which no segment has. */
INLINE void remove_jumbo_header(frame_t *frame, struct frame_view *view, struct fields *fields)
{
	__u8 *ip = view_at(view, fields->network_offset);

	if (fields->version != 6 || fields->ip_length <= 0xffff + IPV6_BYTES ||
	    fields->transport_offset != fields->payload_offset + JUMBO_BYTES ||
	    !view_extend(frame, view, fields->payload_offset) || ip[IPV6_NEXT] != PROTO_HOP_BY_HOP)
		return;
	ip[IPV6_NEXT] = fields->transport;
	view->shift += JUMBO_BYTES;
	view->length -= JUMBO_BYTES;
	fields->frame_length -= JUMBO_BYTES;
	fields->ip_length -= JUMBO_BYTES;
	fields->transport_offset -= JUMBO_BYTES;
	fields->headers_end -= JUMBO_BYTES;
}

/* `last` are the fields of the innermost packet, and `count` may be 0 for "not known". */
INLINE __u32 gso_count_segments(struct gso_layout *gso, const struct frame_view *view,
				const struct fields *last, __u32 size, __u32 count)
{
	__u32 payload = view->length - view->head_length, needed = (payload + size - 1) / size;

	gso->payload_bytes = payload;
	gso->first_shift = view->shift;
	gso->segment_bytes = size;
	if (!count || (count == needed && last->has & (HAS_TCP | HAS_UDP)))
		return needed ?: 1;
	/* SCTP, or a tunnel of another kind: the count is known, but not where the cuts are. */
	gso->segment_bytes = (payload + count - 1) / count;
	return count;
}

/* Takes the kernel's gso_size and gso_segs, and sets packet->segments. */
GLOBAL_FUNC int segments_prepare(frame_t *frame, struct packet *packet, __u32 size, __u32 count)
{
	struct gso_layout *gso = per_cpu(psamp_split);
	struct frame_view *view = per_cpu(psamp_wire);
	struct fields *outer, *last;
	bool tunnel;

	if (!packet || !gso || !view || !size)
		return 0;
	*gso = (struct gso_layout){ .loaded = -1 };
	last = outer = &packet->sample.fields;
	packet_parse(frame, packet);
	remove_jumbo_header(frame, view, outer);
	tunnel = tunnel_enter(frame, outer, &packet->inner);
	if (tunnel)
		last = &packet->inner;

	if (view_extend(frame, view, last->headers_end)) {
		layer_note(&gso->layers[0], view, outer);
		if (tunnel)
			layer_note(&gso->layers[1], view, last);
		gso->tcp = last->has & HAS_TCP ? last->transport_offset : 0;
		gso->tcp_sequence = last->tcp_sequence;
		gso->tcp_flags = last->tcp_flags;
	}
	/* GRO also merges segments that all have one id. Such senders use 0, and Linux is not one.
	 */
	if (gso->tcp && !last->fragment_id && last->fragment & DONT_FRAGMENT && outer->ingress)
		gso->layers[bounded(tunnel, 2)].id_step = 0;
	packet->segments = gso_count_segments(gso, view, last, size, count);
	return 0;
}

GLOBAL_FUNC int segment_load(struct packet *packet)
{
	struct gso_layout *gso = per_cpu(psamp_split);
	struct frame_view *view = per_cpu(psamp_wire);
	__u32 segment, skipped, sequence, flags;
	struct fields *fields;

	if (!packet || !gso || !view || gso->loaded == packet->segment)
		return 0;
	segment = gso->loaded = packet->segment;
	skipped = min_u64((__u64)segment * gso->segment_bytes, gso->payload_bytes);
	view->shift = gso->first_shift + skipped;
	view->length =
		view->head_length + min_u64(gso->segment_bytes, gso->payload_bytes - skipped);
	layer_write(&gso->layers[0], view, segment);
	layer_write(&gso->layers[1], view, segment);

	sequence = gso->tcp_sequence + skipped;
	flags = gso->tcp_flags & ~(segment ? TCP_CWR : 0) &
		~(segment + 1 < packet->segments ? TCP_FIN | TCP_PSH : 0);
	if (gso->tcp) {
		__u8 *tcp = view_at(view, gso->tcp);

		put16(tcp + TCP_SEQUENCE, sequence >> 16);
		put16(tcp + TCP_SEQUENCE + 2, sequence);
		tcp[TCP_FLAGS] = flags;
	}

	fields = &packet->sample.fields;
	fields->frame_length = view->length;
	fields->length_source = LENGTH_STATED;
	if (fields->has & HAS_IP)
		fields->ip_length = view->length - fields->network_offset;
	if (gso->layers[0].version == 4)
		fields->fragment_id = get16(view_at(view, fields->network_offset) + IPV4_ID);
	if (fields->has & HAS_UDP)
		fields->udp_length = view->length - fields->transport_offset;
	if (fields->has & HAS_TCP) {
		fields->tcp_sequence = sequence;
		fields->tcp_flags = flags;
	}
	return 0;
}

INLINE void frame_seek(struct packet *packet)
{
	if (packet->segments > 1)
		segment_load(packet);
}
