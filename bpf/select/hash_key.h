/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The input of a hash function, which RFC 5475 6.2.4.1 calls its key. It is never put together in
 * memory. The hash function asks for one 32-bit word after another, and each is read in place.
 */
#pragma once

#include "packet/headers.h"

#define HASH_HEADER_BYTES 12

/* The compiler always knows the kind, and makes a copy of the hash functions for each. */
enum key_kind {
	KEY_WHOLE_SLICE, /* The verifier knows the length, and one check has covered all its bytes.
			  */
	KEY_ANY_SLICE,
	KEY_MASKED,
	KEY_FLOW,
};

/* All words are little-endian, and the bytes past the key's end are 0. */
struct hash_key {
	enum key_kind kind;
	__u32 head[HASH_HEADER_BYTES / 4];
	__u64 length;
	__u64 max_length; /* The verifier knows this, even where it does not know the length. */
	struct bytes bytes;
	/*
	 * A slice of the IP payload follows the head. This is its address or its offset, by the
	 * kind.
	 */
	const __u8 *slice;
	__u64 start;
	/* For KEY_MASKED, this lists all bytes of the key instead. */
	const volatile struct key_bytes *masks;
	const struct headers *headers;
	/*
	 * For KEY_FLOW, the addresses begin at `start`. This is their size if they change places.
	 */
	__u64 swap;
};

/* Returns all ones for a negative number, and otherwise 0. */
INLINE __s64 sign_of(__s64 number)
{
	number >>= 63;
	barrier_var(number);
	return number;
}

INLINE __u32 masked_key_word(const struct hash_key *key, __u64 at)
{
	__u64 header = key->headers->network, gap = key->headers->payload - header - RAW_PAYLOAD;
	__u32 word = 0;

	NO_UNROLL
	for (__u64 i = 0; i < sizeof(word); i++) {
		__u64 index = bounded(at + i, MAX_KEY_BYTES), offset = key->masks->offsets[index];

		offset += header + (gap & sign_of(RAW_PAYLOAD - 1 - (__s64)offset));
		word |= (__u32)(read_u8(key->bytes, offset) & key->masks->masks[index]) << i * 8;
	}
	return word;
}

/* A flow's key has both ports, the protocol in a word of its own, and both addresses. */
#define FLOW_KEY_ADDRESSES 8

INLINE __u32 flow_key_word(const struct hash_key *key, __u64 at)
{
	return read_le32(key->bytes, key->start + ((at - FLOW_KEY_ADDRESSES) ^ key->swap)) &
	       sign_of((__s64)(at - key->length));
}

/* Returns the 4 bytes at this offset of the key, which may reach back before the slice. */
INLINE __u32 slice_word(const struct hash_key *key, __u64 at)
{
	return key->kind == KEY_WHOLE_SLICE
		       ? load_le32(key->slice + at - HASH_HEADER_BYTES)
		       : read_le32(key->bytes, key->start + at - HASH_HEADER_BYTES);
}

/* Returns the word of the key at this offset, which is behind the head. */
INLINE __u32 key_word(const struct hash_key *key, __u64 at)
{
	__s64 past = (__s64)(at + sizeof(__u32) - key->length);

	if (key->kind == KEY_MASKED)
		return masked_key_word(key, at);
	if (key->kind == KEY_FLOW)
		return flow_key_word(key, at);
	if (key->kind == KEY_WHOLE_SLICE && past <= 0)
		return slice_word(key, at);
	if (key->kind == KEY_WHOLE_SLICE && at >= key->length)
		return 0;
	/*
	 * The packet may end with the slice, so a word that passes its end is read from further
	 * back and shifted. This has no branch, as each would multiply the verifier's work.
	 */
	barrier_var(past);
	past &= ~sign_of(past);
	return (__u64)slice_word(key, at - past) >> past * 4 >> past * 4;
}

/* Takes the head from the IP header. Returns false if that cannot be read. */
INLINE bool key_set_head(struct hash_key *key, const struct headers *headers)
{
	const __u8 *ip = bytes_at(key->bytes, headers->network);
	const __u8 *source = ip + offsetof(struct ipv6_hdr, source);
	const __u8 *destination = ip + offsetof(struct ipv6_hdr, destination);

	if (headers->has & HAS_IPV4 && bytes_have(key->bytes, ip, sizeof(struct ipv4_hdr))) {
		key->head[0] = load_le32(ip + offsetof(struct ipv4_hdr, id));
		key->head[1] = load_le32(ip + offsetof(struct ipv4_hdr, source));
		key->head[2] = load_le32(ip + offsetof(struct ipv4_hdr, destination));
		return true;
	}
	if (!bytes_have(key->bytes, ip, sizeof(struct ipv6_hdr)))
		return false;
	/* The payload length, then bytes 10, 11, 14, 15 and 16 of each address, counted from 1. */
	key->head[0] = (load_le32(ip + offsetof(struct ipv6_hdr, payload_length)) & 0xffff) |
		       load_le32(source + 9) << 16;
	key->head[1] = load_le32(source + 12) >> 8 | (__u32)destination[9] << 24;
	key->head[2] = destination[10] | (load_le32(destination + 12) & 0xffffff00);
	return true;
}

/* Returns false if the bytes end within the slice. The verifier has to know `size`. */
INLINE bool key_set_whole_slice(struct hash_key *key, __u64 start, __u64 size)
{
	key->kind = KEY_WHOLE_SLICE;
	key->length = key->max_length = HASH_HEADER_BYTES + size;
	/* This shows the verifier that the bytes just before the slice can be read too. */
	key->slice = (const __u8 *)bytes_at(key->bytes, start - sizeof(__u32)) + sizeof(__u32);
	return bytes_have(key->bytes, key->slice, size);
}

/* Returns false if the bytes end within the slice. */
INLINE bool key_set_any_slice(struct hash_key *key, __u64 start, __u64 size, __u64 max_size)
{
	key->kind = KEY_ANY_SLICE;
	key->max_length = HASH_HEADER_BYTES + min_u64(max_size, MAX_HASH_SIZE);
	key->length = HASH_HEADER_BYTES + size;
	key->start = start;
	forget(key->length);
	return !size || bytes_reach(key->bytes, start + size);
}

INLINE void key_set_masks(struct hash_key *key, const struct headers *headers,
			  const volatile struct key_bytes *masks, __u64 max_size)
{
	key->kind = KEY_MASKED;
	key->masks = masks;
	key->headers = headers;
	key->length = masks->count;
	key->max_length = RAW_PAYLOAD + min_u64(max_size, MAX_MASK_PAYLOAD);
	key->head[0] = masked_key_word(key, 0);
	key->head[1] = masked_key_word(key, 4);
	key->head[2] = masked_key_word(key, 8);
}

/* Puts the end with the lower address first, or if the addresses are equal, the lower port. */
INLINE void key_set_flow(struct hash_key *key, const struct headers *headers)
{
	bool is_ipv6 = headers->has & HAS_IPV6;
	__u64 size = is_ipv6 ? 16 : 4;
	__u32 ports = headers->has & HAS_PORTS ? read_be32(key->bytes, headers->transport) : 0;
	__u32 source = ports >> 16, destination = (__u16)ports;

	key->kind = KEY_FLOW;
	key->start = headers->network + (is_ipv6 ? offsetof(struct ipv6_hdr, source)
						 : offsetof(struct ipv4_hdr, source));
	NO_UNROLL
	for (__u64 at = 0; at < size; at += 4) {
		__u32 first = read_be32(key->bytes, key->start + at),
		      second = read_be32(key->bytes, key->start + at + size);

		if (first != second) {
			source = first;
			destination = second;
			break;
		}
	}
	key->swap = source > destination ? size : 0;
	key->head[0] = __builtin_bswap32(key->swap ? ports << 16 | ports >> 16 : ports);
	key->head[1] = headers->transport_protocol;
	key->length = FLOW_KEY_ADDRESSES + 2 * size;
	key->max_length = FLOW_KEY_ADDRESSES + 2 * 16;
	forget(key->swap);
	forget(key->length);
	key->head[2] = flow_key_word(key, FLOW_KEY_ADDRESSES);
}
