/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The stages `hash` and `digest`: which packets have a key, and which hash values select. */
#pragma once

#include "select/context.h"
#include "select/hash_functions.h"

#define NO_HASH (1ULL << 32) /* This is above every range. */

/* Returns true if a byte before this offset is encrypted by ESP, in UDP (RFC 3948) or not. */
INLINE bool is_encrypted_before(struct bytes bytes, const struct headers *headers, __u64 end)
{
	__u8 protocol = headers->transport_protocol;
	__u32 ports;

	if (!(headers->has & HAS_UDP)) {
		/* A later fragment does not tell what follows its AH, but that may well be ESP. */
		if (headers->has & IS_LATER_FRAGMENT)
			return (protocol == PROTO_ESP || protocol == PROTO_AH) &&
			       end > headers->transport;
		return protocol == PROTO_ESP && end > headers->transport + ESP_HEADER_BYTES;
	}
	if (end <= headers->end + ESP_HEADER_BYTES)
		return false;
	/* IKE shares the port, and has zeros in the place of the SPI. */
	ports = read_be32(bytes, headers->transport);
	return unlikely(ports >> 16 == NAT_TRAVERSAL_PORT || (__u16)ports == NAT_TRAVERSAL_PORT) &&
	       read_be32(bytes, headers->end);
}

INLINE bool hash_is_in_range(const volatile struct stage *stage, __u64 value)
{
	/* The ranges ascend, and most values are above all of them. */
	if (value > stage->hash.highest)
		return false;
	NO_UNROLL
	for (__u64 i = 0; i < MAX_RANGES && i < stage->hash.range_count; i++)
		if (value <= stage->hash.ranges[i].high)
			return value >= stage->hash.ranges[i].low;
	return false;
}

/* Where the verifier does not know the stage, this spares it the functions that no stage uses. */
INLINE bool may_use(const struct hash_key *key, enum hash_function function)
{
	return key->kind == KEY_WHOLE_SLICE || plan.hash_functions >> function & 1;
}

INLINE __u32 hash_of_key(const struct hash_key *key, const volatile struct stage *stage)
{
	enum hash_function function = stage->hash.function;

	if (function == HASH_BOB && may_use(key, HASH_BOB))
		return hash_bob(key, stage->hash.init) & stage->hash.output_mask;
	if (function == HASH_CRC && may_use(key, HASH_CRC))
		return hash_crc(key, stage->hash.init) & stage->hash.output_mask;
	return hash_ipsx(key) & stage->hash.output_mask;
}

/* Returns the packet's hash value, or NO_HASH if it has no key. */
INLINE __u64 hash_of_packet(struct bytes bytes, const struct headers *headers,
			    const volatile struct stage *stage, bool is_inlined)
{
	__u64 start = (__u64)headers->payload + stage->hash.offset, size = stage->hash.size;
	__u64 end = min_u64(start + size, headers->ip_end);
	__u64 max_size = is_inlined ? stage->hash.size : plan.reach;
	struct hash_key key = { .bytes = bytes };

	if (!(headers->has & stage->hash.needs) ||
	    (end > start && is_encrypted_before(bytes, headers, end)))
		return NO_HASH;
	if (!is_inlined && plan.traits & TRAIT_MASKED_KEY && stage->traits & TRAIT_MASKED_KEY) {
		if (end != start + size || (size && !bytes_reach(bytes, end)))
			return NO_HASH;
		key_set_masks(&key, headers,
			      &stage->hash.key_bytes[bounded(headers->has / HAS_IPV6, 2)],
			      max_size);
		return hash_of_key(&key, stage);
	}
	if (!is_inlined && plan.traits & TRAIT_FLOW_KEY && stage->traits & TRAIT_FLOW_KEY) {
		key_set_flow(&key, headers);
		return hash_of_key(&key, stage);
	}
	if (!key_set_head(&key, headers))
		return NO_HASH;
	if (is_inlined && end == start + size && key_set_whole_slice(&key, start, stage->hash.size))
		return hash_of_key(&key, stage);
	return key_set_any_slice(&key, start, end - min_u64(start, end), max_size)
		       ? hash_of_key(&key, stage)
		       : NO_HASH;
}

GLOBAL_FUNC __u64 hash_call(ctx_t *ctx, const struct packet *packet, __u32 stage_id)
{
	return plan_has(STAGE_HASH) && packet
		       ? hash_of_packet(packet_bytes(ctx, packet), &packet->headers,
					stage_at(stage_id), false)
		       : NO_HASH;
}

/*
 * Works out the digests of a packet that the sequence has selected. Few are, so none is kept
 * before.
 */
INLINE void hash_digests(ctx_t *ctx, const struct packet *packet, __u32 sequence,
			 struct digests *digests)
{
	NO_UNROLL
	for (__u32 position = 0; position < MAX_STAGES && position < plan.most_stages; position++) {
		__u32 id = sequence * MAX_STAGES + position;
		const volatile struct stage *stage = stage_at(id);

		if (stage->kind == STAGE_HASH && stage->hash.digest)
			digests->values[bounded(stage->hash.digest - 1, MAX_STAGES)] =
				hash_call(ctx, packet, id);
	}
}
