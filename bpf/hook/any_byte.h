/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Reads single bytes from anywhere in a packet, as a filter does: from the linear part, from behind
 * it, or from the present segment of a GSO packet.
 */
#pragma once

#include "hook/copy.h"
#include "select/hash_key.h"

/* A bit for each byte of a header that differs between the segments of a GSO packet. */
enum {
	IPV4_LENGTH_BYTES = 3 << offsetof(struct ipv4_hdr, length),
	IPV4_ID_BYTES =
		3 << offsetof(struct ipv4_hdr, id) | 3 << offsetof(struct ipv4_hdr, checksum),
	IPV6_LENGTH_BYTES = 3 << offsetof(struct ipv6_hdr, payload_length),
	UDP_LENGTH_BYTES = 3 << offsetof(struct udp_hdr, length),
	TCP_SEQUENCE_BYTES = 15 << offsetof(struct tcp_hdr, sequence),
	TCP_FLAGS_BYTES = 2 << offsetof(struct tcp_hdr, length_flags),
};

/*
 * Returns 1 if the offset is among these bytes of a header. It has no branch, to spare the
 * verifier.
 */
INLINE __u64 is_among(__u32 offset, __u32 header, __u64 bytes)
{
	__u64 place = offset - header;

	return bytes >> place % 32 & (__u64)sign_of((__s64)place - 32) & 1;
}

INLINE __u64 is_length_of(const struct layer *layer, __u32 offset)
{
	return is_among(offset, layer->network,
			layer->version == 4 ? IPV4_LENGTH_BYTES : IPV6_LENGTH_BYTES) |
	       is_among(offset, layer->udp, UDP_LENGTH_BYTES);
}

INLINE __u64 is_id_of(const struct layer *layer, __u32 offset)
{
	return is_among(offset, layer->network, layer->version == 4 ? IPV4_ID_BYTES : 0);
}

/*
 * Cuts the run down to the segments that have the same byte at this offset. A header that the
 * packet lacks has the offset 0, which at worst cuts the run without need.
 */
INLINE void cut_run_at(struct packet *packet, const struct scratch *scratch, __u32 offset)
{
	const struct gso_layout *gso = &scratch->gso;
	const struct layer *layers = gso->layers;

	if (offset >= scratch->head || is_id_of(&layers[0], offset) | is_id_of(&layers[1], offset) |
					       is_among(offset, gso->tcp, TCP_SEQUENCE_BYTES))
		packet->run = 1;
	else if (is_length_of(&layers[0], offset) | is_length_of(&layers[1], offset) |
		 is_among(offset, gso->tcp, TCP_FLAGS_BYTES))
		packet->run = min_u64(packet->run, packet->alike);
}

INLINE int packet_byte(ctx_t *ctx, struct packet *packet, __u32 offset)
{
	const struct scratch *scratch = scratch_at(packet->is_copied ? packet->scratch : 0);
	struct bytes bytes;
	__u8 byte;

	if (scratch && packet_run(packet) > 1)
		cut_run_at(packet, scratch, offset);
	bytes = packet_bytes(ctx, packet);
	if (offset < min_u64(bytes_length(bytes), MAX_OFFSET))
		return read_u8(bytes, offset);
	if (scratch && offset >= copy_limit(ctx, scratch, packet->headers.length))
		return -1;
	return buffer_load(ctx, offset + (scratch ? scratch->shift : 0), &byte, 1) ? byte : -1;
}

INLINE enum verdict filter_on_captured_link(ctx_t *ctx __attribute__((unused)),
					    const struct packet *packet __attribute__((unused)),
					    __u32 stage_id __attribute__((unused)))
{
	return VERDICT_UNDECIDED;
}
