/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Copies the start of a packet into its scratch area, for when the linear part does not have the
 * bytes that are needed, or does not have them as they are on the wire. The parser and the
 * selectors then read the copy as they would read the packet. The packet is never changed.
 */
#pragma once

#include "hook/scratch.h"
#include "select/context.h"

/* This covers the headers of nearly every packet, with those inside a tunnel. */
#define FIRST_COPY_BYTES 384

/* The hook provides these three. They give the buffer as it is, with offsets from its start. */
INLINE struct bytes buffer_linear(ctx_t *ctx);
INLINE bool buffer_load(ctx_t *ctx, __u32 offset, void *to, __u32 length);

/* Returns the offset from which buffer_load() fails, if that is before the packet's end. */
INLINE __u32 buffer_limit(ctx_t *ctx);

INLINE struct bytes packet_bytes(ctx_t *ctx, const struct packet *packet)
{
	const struct scratch *scratch;

	if (READS_IN_PLACE && likely(!packet->is_copied))
		return buffer_linear(ctx);
	scratch = scratch_at(packet->scratch);
	/* The verifier does not know that a copied packet has an area. Here it gets no bytes. */
	return scratch ? scratch_bytes(scratch) : bytes_between((const __u8 *)plan.chains, 0);
}

INLINE struct routing *packet_routing(const struct packet *packet)
{
	struct scratch *scratch = scratch_at(packet->scratch);

	return scratch ? &scratch->routing : NULL;
}

INLINE struct routing *packet_claim_routing(struct packet *packet)
{
	struct scratch *scratch = packet_claim_scratch(packet);

	return scratch ? &scratch->routing : NULL;
}

/* Returns how many bytes can be had of a frame or a segment with this length. */
INLINE __u64 copy_limit(ctx_t *ctx, const struct scratch *scratch, __u64 length)
{
	__u64 limit = buffer_limit(ctx);

	limit = max_u64(scratch->head, limit - min_u64(limit, scratch->shift));
	return min_u64(min_u64(length, scratch->readable), limit);
}

/* Leaves only the link header readable for packet_copy(). */
INLINE void copy_hide_payload(struct scratch *scratch)
{
	scratch->readable =
		scratch->packet.info.has & HAS_ETHERNET ? sizeof(struct ethernet_hdr) : 0;
}

/* Keeps the first `start` bytes of the copy, and loads up to SCRATCH_MARGIN more behind them. */
INLINE void copy_extend(ctx_t *ctx, struct scratch *scratch, __u64 start, __u64 end)
{
	__u64 last = end - start - 1;

	barrier_var(last);
	scratch->filled = start;
	if (last < SCRATCH_MARGIN &&
	    buffer_load(ctx, start + scratch->shift, &scratch->bytes[bounded(start, MAX_OFFSET)],
			last + 1))
		scratch->filled = end;
}

/* Runs the parser out of line, to its full depth. */
GLOBAL_FUNC int parse_call(ctx_t *ctx, const struct packet *packet, struct headers *headers,
			   const struct link *link)
{
	if (packet && headers && link)
		parse_headers(packet_bytes(ctx, packet), headers,
			      (struct link){ .start = link->start,
					     .length = link->length,
					     .has = link->has,
					     .ethertype = link->ethertype },
			      DEPTH_TRANSPORT);
	return 0;
}

INLINE void packet_parse_again(ctx_t *ctx, struct packet *packet)
{
	struct link link = packet_link(packet, packet->headers.length);

	parse_call(ctx, packet, &packet->headers, &link);
}

/*
 * Parses a frame or an IP packet that begins at this offset of the packet into scratch->inner.
 */
INLINE void parse_inner(ctx_t *ctx, const struct packet *packet, struct scratch *scratch,
			__u32 offset, bool has_ethernet)
{
	scratch->link = (struct link){
		.start = offset,
		.length = packet->headers.length,
		.has = has_ethernet ? HAS_ETHERNET : 0,
		.ethertype = ethertype_by_version(read_u8(packet_bytes(ctx, packet), offset)),
	};
	scratch->inner.has = 0;
	if (offset <= MAX_HEADERS_END)
		parse_call(ctx, packet, &scratch->inner, &scratch->link);
}

/* Returns how far the bytes have to reach for the stages, as far as the parser has found out. */
INLINE __u64 stages_reach(const struct headers *headers)
{
	return min_u64(headers->payload + plan.reach, headers->ip_end);
}

/* Copies and parses a packet whose headers.length is set. Returns false if no area is free. */
GLOBAL_FUNC int packet_copy(ctx_t *ctx, struct packet *packet)
{
	struct scratch *scratch = packet ? packet_claim_scratch(packet) : NULL;
	__u64 size = plan.inner_sequences ? MAX_OFFSET - 1 : FIRST_COPY_BYTES;

	if (!scratch)
		return false;
	packet->is_copied = true;
	NO_UNROLL
	for (int i = 0; i < 2; i++, size = MAX_OFFSET - 1) {
		const struct headers *headers = &packet->headers;
		__u64 last = min_u64(size, copy_limit(ctx, scratch, headers->length)) - 1;

		barrier_var(last);
		scratch->filled = last < MAX_OFFSET && buffer_load(ctx, scratch->shift,
								   scratch->bytes, last + 1)
					  ? last + 1
					  : 0;
		packet_parse_again(ctx, packet);
		if (scratch->filled < size ||
		    max_u64(headers->end + PARSER_LOOKAHEAD, stages_reach(headers)) <= size)
			break;
	}
	return true;
}
