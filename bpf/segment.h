/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Super-packets (GSO, TSO, GRO, UDP segmentation, BIG TCP), shown one segment at a time. The
 * headers are copied once; showing a segment writes into that copy what the kernel's or the NIC's
 * segmentation would. Transport checksums stay as they are: they need the whole payload.
 */
#pragma once

#include "tunnel.h"
#include "wire.h"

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

struct split {
	struct layer layers[2]; /* the outer one, and that in a tunnel */
	__u32 segment_bytes, payload_bytes, first_shift;
	__u32 tcp, tcp_sequence, tcp_flags;
	__u32 shown;
};

PER_CPU(struct split, psamp_split);

INLINE void layer_note(struct layer *layer, struct wire *wire, const struct fields *fields)
{
	const __u8 *ip = wire_at(wire, fields->network_offset);

	layer->version = fields->version;
	layer->network = fields->network_offset;
	layer->udp = fields->has & HAS_UDP ? fields->transport_offset : 0;
	layer->id = fields->fragment_id;
	layer->id_step = 1;
	layer->sum = 3 * 0xffff - get16(ip + IPV4_CHECKSUM) - get16(ip + IPV4_LENGTH) -
		     get16(ip + IPV4_ID);
}

INLINE void layer_write(const struct layer *layer, struct wire *wire, __u32 segment)
{
	__u32 length = wire->length - layer->network, sum;
	__u16 id = layer->id + layer->id_step * segment;
	__u8 *ip = wire_at(wire, layer->network);

	if (layer->udp)
		put16(wire_at(wire, layer->udp) + UDP_LENGTH, wire->length - layer->udp);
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
INLINE void remove_jumbo_header(frame_t *frame, struct wire *wire, struct fields *fields)
{
	__u8 *ip = wire_at(wire, fields->network_offset);

	if (fields->version != 6 || fields->ip_length <= 0xffff + IPV6_BYTES ||
	    fields->transport_offset != fields->payload_offset + JUMBO_BYTES ||
	    !wire_extend(frame, wire, fields->payload_offset) || ip[IPV6_NEXT] != PROTO_HOP_BY_HOP)
		return;
	ip[IPV6_NEXT] = fields->transport;
	wire->shift += JUMBO_BYTES;
	wire->length -= JUMBO_BYTES;
	fields->frame_length -= JUMBO_BYTES;
	fields->ip_length -= JUMBO_BYTES;
	fields->transport_offset -= JUMBO_BYTES;
	fields->headers_end -= JUMBO_BYTES;
}

/* `last` are the fields of the innermost packet, and `count` may be 0 for "not known". */
INLINE __u32 split_payload(struct split *split, const struct wire *wire, const struct fields *last,
			   __u32 size, __u32 count)
{
	__u32 payload = wire->length - wire->head_length, needed = (payload + size - 1) / size;

	split->payload_bytes = payload;
	split->first_shift = wire->shift;
	split->segment_bytes = size;
	if (!count || (count == needed && last->has & (HAS_TCP | HAS_UDP)))
		return needed ?: 1;
	/* SCTP, or a tunnel of another kind: the count is known, but not where the cuts are. */
	split->segment_bytes = (payload + count - 1) / count;
	return count;
}

/* Takes the kernel's gso_size and gso_segs, and sets packet->segments. */
VERIFIED_ALONE int segments_prepare(frame_t *frame, struct packet *packet, __u32 size, __u32 count)
{
	struct split *split = per_cpu(psamp_split);
	struct wire *wire = per_cpu(psamp_wire);
	struct fields *outer, *last;
	bool tunnel;

	if (!packet || !split || !wire || !size)
		return 0;
	*split = (struct split){ .shown = -1 };
	last = outer = &packet->sample.fields;
	packet_parse(frame, packet);
	remove_jumbo_header(frame, wire, outer);
	tunnel = tunnel_enter(frame, outer, &packet->inner);
	if (tunnel)
		last = &packet->inner;

	if (wire_extend(frame, wire, last->headers_end)) {
		layer_note(&split->layers[0], wire, outer);
		if (tunnel)
			layer_note(&split->layers[1], wire, last);
		split->tcp = last->has & HAS_TCP ? last->transport_offset : 0;
		split->tcp_sequence = last->tcp_sequence;
		split->tcp_flags = last->tcp_flags;
	}
	/* GRO also merges segments that all have one id. Such senders use 0, and Linux is not one.
	 */
	if (split->tcp && !last->fragment_id && last->fragment & DONT_FRAGMENT && outer->ingress)
		split->layers[within(tunnel, 2)].id_step = 0;
	packet->segments = split_payload(split, wire, last, size, count);
	return 0;
}

VERIFIED_ALONE int segment_show(struct packet *packet)
{
	struct split *split = per_cpu(psamp_split);
	struct wire *wire = per_cpu(psamp_wire);
	__u32 segment, skipped, sequence, flags;
	struct fields *fields;

	if (!packet || !split || !wire || split->shown == packet->segment)
		return 0;
	segment = split->shown = packet->segment;
	skipped = lesser((__u64)segment * split->segment_bytes, split->payload_bytes);
	wire->shift = split->first_shift + skipped;
	wire->length =
		wire->head_length + lesser(split->segment_bytes, split->payload_bytes - skipped);
	layer_write(&split->layers[0], wire, segment);
	layer_write(&split->layers[1], wire, segment);

	sequence = split->tcp_sequence + skipped;
	flags = split->tcp_flags & ~(segment ? TCP_CWR : 0) &
		~(segment + 1 < packet->segments ? TCP_FIN | TCP_PSH : 0);
	if (split->tcp) {
		__u8 *tcp = wire_at(wire, split->tcp);

		put16(tcp + TCP_SEQUENCE, sequence >> 16);
		put16(tcp + TCP_SEQUENCE + 2, sequence);
		tcp[TCP_FLAGS] = flags;
	}

	fields = &packet->sample.fields;
	fields->frame_length = wire->length;
	fields->length_source = LENGTH_STATED;
	if (fields->has & HAS_IP)
		fields->ip_length = wire->length - fields->network_offset;
	if (split->layers[0].version == 4)
		fields->fragment_id = get16(wire_at(wire, fields->network_offset) + IPV4_ID);
	if (fields->has & HAS_UDP)
		fields->udp_length = wire->length - fields->transport_offset;
	if (fields->has & HAS_TCP) {
		fields->tcp_sequence = sequence;
		fields->tcp_flags = flags;
	}
	return 0;
}

INLINE void frame_seek(struct packet *packet)
{
	if (packet->segments > 1)
		segment_show(packet);
}
