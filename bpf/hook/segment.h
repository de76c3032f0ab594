/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Shows a GSO packet (from TSO, GRO, UDP segmentation or BIG TCP) one segment at a time. Its
 * headers are copied and parsed once. To show a segment, this writes into the copy what the
 * kernel's or the NIC's segmentation would, and loads as much of the segment's payload as the
 * stages read. Transport checksums stay as they are, because they cover the whole payload.
 */
#pragma once

#include "hook/gso_tunnel.h"

#define JUMBO_HEADER_BYTES 8
#define MAX_SEGMENTS 65535 /* The kernel's own count has 16 bits. */

INLINE void *copy_at(struct scratch *scratch, __u32 offset)
{
	return &scratch->bytes[bounded(offset, MAX_OFFSET)];
}

INLINE void layer_note(struct layer *layer, struct scratch *scratch, const struct headers *headers)
{
	const struct ipv4_hdr *ip = copy_at(scratch, headers->network);

	*layer = (struct layer){
		.version = headers->has & HAS_IPV4   ? 4
			   : headers->has & HAS_IPV6 ? 6
						     : 0,
		.network = headers->network,
		.udp = headers->has & HAS_UDP ? headers->transport : 0,
		.id = bpf_ntohs(ip->id),
		.id_step = 1,
		.sum = 3 * 0xffff - bpf_ntohs(ip->checksum) - bpf_ntohs(ip->length) -
		       bpf_ntohs(ip->id),
	};
}

/* Writes the lengths, the id and the checksum of one segment, which ends at `end`. */
INLINE void layer_write(const struct layer *layer, struct scratch *scratch, __u32 segment,
			__u32 end)
{
	struct ipv4_hdr *ipv4 = copy_at(scratch, layer->network);
	__u32 length = end - layer->network, sum;
	__u16 id;

	if (!layer->version)
		return;
	if (layer->udp)
		((struct udp_hdr *)copy_at(scratch, layer->udp))->length =
			bpf_htons(end - layer->udp);
	if (layer->version == 6) {
		((struct ipv6_hdr *)ipv4)->payload_length =
			bpf_htons(length - sizeof(struct ipv6_hdr));
		return;
	}
	id = layer->id + layer->id_step * segment;
	sum = layer->sum + length + id;
	sum = (sum & 0xffff) + (sum >> 16);
	ipv4->length = bpf_htons(length);
	ipv4->id = bpf_htons(id);
	ipv4->checksum = bpf_htons(~(sum + (sum >> 16)));
}

/* BIG TCP may give an IPv6 GSO packet an extension header for its length, which no segment has. */
INLINE void remove_jumbo_header(ctx_t *ctx, struct scratch *scratch)
{
	struct headers *headers = &scratch->packet.headers;
	struct ipv6_hdr *ip = copy_at(scratch, headers->network);

	if (!(headers->has & HAS_IPV6) || ip_length(headers) <= 0xffff + sizeof(*ip) ||
	    headers->transport != headers->payload + JUMBO_HEADER_BYTES ||
	    ip->next != PROTO_HOP_BY_HOP)
		return;
	ip->next = headers->transport_protocol;
	headers->length -= JUMBO_HEADER_BYTES;
	scratch->shift += JUMBO_HEADER_BYTES;
	scratch->head = headers->payload;
	copy_extend(ctx, scratch, headers->payload,
		    copy_limit(ctx, scratch, headers->payload + SCRATCH_MARGIN));
	packet_parse_again(ctx, &scratch->packet);
}

/* Notes what the segments have in common. `last` are the headers of the innermost packet. */
INLINE void gso_note_headers(struct scratch *scratch, const struct headers *last)
{
	const struct ipv4_hdr *ip = copy_at(scratch, last->network);
	const struct tcp_hdr *tcp = copy_at(scratch, last->transport);
	struct gso_layout *gso = &scratch->gso;
	struct layer *layer = gso->layers;

	scratch->head = min_u64(last->end, scratch->filled);
	layer_note(layer, scratch, &scratch->packet.headers);
	if (last == &scratch->inner)
		layer_note(++layer, scratch, last);
	if (!(last->has & HAS_TCP))
		return;
	gso->tcp = last->transport;
	gso->tcp_sequence = bpf_ntohl(tcp->sequence);
	gso->tcp_flags = bpf_ntohs(tcp->length_flags);
	/* GRO also merges segments that all have one id. Such senders use 0, and Linux does not. */
	if (last->has & HAS_IPV4 && !ip->id && ip->fragment & bpf_htons(FRAGMENT_DONT) &&
	    scratch->packet.info.ingress)
		layer->id_step = 0;
}

/* Works out the segments of a copied packet, from the kernel's gso_size and gso_segs. */
GLOBAL_FUNC int segments_prepare(ctx_t *ctx, __u32 scratch_number, __u32 size, __u32 count)
{
	struct scratch *scratch = scratch_at(scratch_number);
	const struct headers *last;
	struct gso_layout *gso;
	__u32 payload;

	if (!scratch || !size)
		return 0;
	gso = &scratch->gso;
	remove_jumbo_header(ctx, scratch);
	last = gso_tunnel_find(ctx, scratch) ? &scratch->inner : &scratch->packet.headers;
	*gso = (struct gso_layout){ .first_shift = scratch->shift, .segment_bytes = size };
	gso_note_headers(scratch, last);
	gso->outer = scratch->packet.headers;
	gso->payload_bytes = payload = last->length - scratch->head;
	gso->segments = min_u64((payload + size - 1) / size, MAX_SEGMENTS) ?: 1;
	/* A packet from a tap or from virtio comes without a count. */
	if (!count || (count == gso->segments && last->has & (HAS_TCP | HAS_UDP)))
		return 0;
	/* With SCTP or an unknown tunnel, the count is known, but not where the cuts are. */
	gso->segment_bytes = (payload + count - 1) / count;
	gso->segments = count;
	return 0;
}

/* Makes the copy and the packet's headers those of the segment gso.segment. */
INLINE void segment_load(ctx_t *ctx, struct scratch *scratch)
{
	struct headers *headers = &scratch->packet.headers;
	const struct gso_layout *gso = &scratch->gso;
	__u32 segment = gso->segment, reach;
	__u32 skipped = min_u64((__u64)segment * gso->segment_bytes, gso->payload_bytes);
	__u32 end = scratch->head + min_u64(gso->segment_bytes, gso->payload_bytes - skipped);

	scratch->shift = gso->first_shift + skipped;
	if (plan.inner_sequences) {
		*headers = gso->outer;
		headers->has |= scratch->packet.info.has;
	}
	headers->length = headers->ip_end = end;

	layer_write(&gso->layers[0], scratch, segment, end);
	layer_write(&gso->layers[1], scratch, segment, end);
	if (gso->tcp) {
		struct tcp_hdr *tcp = copy_at(scratch, gso->tcp);

		tcp->sequence = bpf_htonl(gso->tcp_sequence + skipped);
		tcp->length_flags =
			bpf_htons(gso->tcp_flags & ~(segment ? TCP_CWR : 0) &
				  ~(segment + 1 < gso->segments ? TCP_FIN | TCP_PSH : 0));
	}
	if (!plan.inner_sequences)
		reach = stages_reach(headers);
	else
		reach = scratch->head + (gso->layers[1].version ? plan.reach : SCRATCH_MARGIN);
	copy_extend(ctx, scratch, scratch->head, copy_limit(ctx, scratch, min_u64(reach, end)));
}
