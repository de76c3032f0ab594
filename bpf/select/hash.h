/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Hash-based filtering: the key of RFC 5475 6.2.4.1, its hash, and the ranges that select. */
#pragma once

#include "select/hash_functions.h"
#include "select/mask.h"

#define NAT_TRAVERSAL_PORT 4500

/* Bytes 10, 11, 14, 15 and 16 of an IPv6 address, counted from 1. */
INLINE __u64 ipv6_key_bytes(const __u64 address[2])
{
	return (address[1] >> 40 & 0xffff) << 24 | (address[1] & 0xffffff);
}

/* The length in an IPv6 key is the header's own field, which is 0 for a jumbo packet. */
INLINE bool key_from_ipv6(frame_t *frame, const struct fields *fields, struct hash_key *key)
{
	__u64 source = ipv6_key_bytes(fields->source);
	__u64 destination = ipv6_key_bytes(fields->destination);

	key->words[0] = bpf_htonl((__u32)(source >> 24));
	key->words[1] = bpf_htonl((__u32)(source << 8 | destination >> 32));
	key->words[2] = bpf_htonl((__u32)destination);
	return frame_load(frame, fields->network_offset + 4, key->bytes, 2);
}

INLINE void key_from_ipv4(const struct fields *fields, struct hash_key *key)
{
	key->words[0] = bpf_htonl(fields->fragment_id << 16 | fields->fragment);
	key->words[1] = bpf_htonl((__u32)fields->source[1]);
	key->words[2] = bpf_htonl((__u32)fields->destination[1]);
}

/* Returns true if a byte before this offset is encrypted by ESP, in UDP (RFC 3948) or not. */
GLOBAL_FUNC int is_encrypted_before(frame_t *frame, const struct fields *fields, __u32 end)
{
	__be32 spi = 0;

	if (!fields)
		return false;
	/* A later fragment does not tell what follows its AH, but that is ESP if anything is
	 * secret. */
	if (is_later_fragment(fields))
		return (fields->transport == PROTO_ESP || fields->transport == PROTO_AH) &&
		       end > fields->transport_offset;
	if (fields->transport == PROTO_ESP)
		return end > fields->transport_offset + ESP_HEADER_BYTES;
	/* IKE shares the port, and has zeros in the place of the SPI. */
	return fields->has & HAS_UDP && end > fields->headers_end + ESP_HEADER_BYTES &&
	       (fields->source_port == NAT_TRAVERSAL_PORT ||
		fields->destination_port == NAT_TRAVERSAL_PORT) &&
	       load_in_ip(frame, fields, &spi, sizeof(spi)) && spi;
}

/* Fills a zeroed key. False if the packet has none. */
GLOBAL_FUNC int hash_key_build(frame_t *frame, const struct fields *fields, struct hash_key *key,
			       __u32 offset, __u32 size)
{
	__u64 start, end, length;

	if (!fields || !key || !(fields->has & HAS_IP))
		return false;
	if (fields->version == 4)
		key_from_ipv4(fields, key);
	else if (!key_from_ipv6(frame, fields, key))
		return false;

	start = (__u64)fields->payload_offset + offset;
	end = min_u64(start + size, ip_end(fields));
	key->length = HASH_HEADER_BYTES;
	if (end <= start)
		return true;
	length = bounded(end - start - 1, MAX_HASH_SIZE) + 1;
	key->length += length;
	return frame_load(frame, start, &key->bytes[HASH_HEADER_BYTES], length);
}

/* The same from the stage's masks, and the packet's raw bytes. */
GLOBAL_FUNC int hash_key_from_masks(const struct packet *packet, struct hash_key *key,
				    __u32 sequence, __u32 position)
{
	const volatile struct key_bytes *key_bytes;
	const __u8 *raw;

	if (!plan_has_trait(TRAIT_MASKED_KEY) || !packet || !key)
		return false;
	key_bytes = &stage_at(sequence, position)
			     ->hash.key_bytes[bounded(packet->sample.fields.version == 6, 2)];
	raw = (const __u8 *)packet->inner.words;
	for (__u64 i = 0; i < RAW_BYTES && i < key_bytes->count; i++)
		key->bytes[i] = raw[bounded(key_bytes->offsets[i], 128)] & key_bytes->masks[i];
	key->length = key_bytes->count;
	return key_bytes->hashable;
}

GLOBAL_FUNC int hash_selects(frame_t *frame, struct packet *packet, __u32 sequence, __u32 position)
{
	const volatile struct stage *stage = stage_at(sequence, position);
	struct hash_key *key;
	struct sample *sample;
	__u64 start, end;
	__u32 value;

	if (!packet)
		return false;
	sample = &packet->sample;
	key = &packet->key;
	*key = (struct hash_key){};
	start = (__u64)sample->fields.payload_offset + stage->hash.offset;
	end = min_u64(start + stage->hash.size, ip_end(&sample->fields));
	if (end > start && is_encrypted_before(frame, &sample->fields, end))
		return false;
	if (plan_has_trait(TRAIT_MASKED_KEY) && stage->traits & TRAIT_MASKED_KEY
		    ? !raw_load(frame, packet, stage->hash.size) ||
			      !hash_key_from_masks(packet, key, sequence, position)
		    : !hash_key_build(frame, &sample->fields, key, stage->hash.offset,
				      stage->hash.size))
		return false;
	if (stage->hash.function == HASH_BOB)
		value = hash_bob(key, stage->hash.init);
	else if (stage->hash.function == HASH_CRC)
		value = hash_crc(key, stage->hash.init);
	else if (sample->fields.version == 4)
		value = hash_ipsx(key);
	else
		return false;

	value &= stage->hash.output_mask;
	if (stage->hash.digest)
		sample->digests[bounded(sample->digest_count++, MAX_STAGES)] = value;
	for (int i = 0; i < MAX_RANGES && i < stage->hash.range_count; i++)
		if (value <= stage->hash.ranges[i].high)
			return value >= stage->hash.ranges[i].low; /* The ranges ascend. */
	return false;
}
