/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * A short way for a first stage that is a filter. It reads the commonest frames in place (Ethernet,
 * IP without options or fragments, TCP or UDP), and passes over those that the stage would. Any
 * other frame, and any that may be selected, takes the whole way.
 */
#pragma once

#include "select/sequence.h"

#define PORT_BYTES 4

enum verdict { VERDICT_UNKNOWN, VERDICT_REJECTED, VERDICT_SELECTED };

/* A frame in place. The verifier wants each pointer to be checked against the end. */
struct plain_frame {
	const __u8 *ip, *end;
	__u32 header_bytes, payload_bytes;
	__u64 words[FAST_PATH_WORDS];
};

/* Provided by the hook: the bytes that can be read in place. */
INLINE const __u8 *frame_start(frame_t *frame);
INLINE const __u8 *frame_end(frame_t *frame);

INLINE __u32 load32(const __u8 *from)
{
	return *(const __u32 *)from;
}

INLINE bool plain_ipv4(const __u8 *start, struct plain_frame *plain)
{
	const struct ipv4_hdr *ip = (const void *)plain->ip;

	if (((const struct ethernet_hdr *)start)->type != bpf_htons(ETHERTYPE_IPV4) ||
	    ip->version_length != 0x45 || ip->fragment & bpf_htons(FRAGMENT_OFFSET) ||
	    (ip->protocol != PROTO_TCP && ip->protocol != PROTO_UDP) ||
	    bpf_ntohs(ip->length) < sizeof(*ip) + PORT_BYTES)
		return false;
	plain->header_bytes = sizeof(*ip);
	plain->payload_bytes = bpf_ntohs(ip->length) - sizeof(*ip);
	plain->words[FAST_PATH_PORTS] =
		(__u64)ip->protocol << 32 | bpf_ntohl(load32(plain->ip + sizeof(*ip)));
	plain->words[FAST_PATH_IPV4] = bpf_be64_to_cpu(*(const __u64 *)&ip->source);
	return true;
}

INLINE bool plain_ipv6(const __u8 *start, struct plain_frame *plain)
{
	const struct ipv6_hdr *ip = (const void *)plain->ip;

	if (plain->ip + sizeof(*ip) + PORT_BYTES > plain->end ||
	    ((const struct ethernet_hdr *)start)->type != bpf_htons(ETHERTYPE_IPV6) ||
	    *plain->ip >> 4 != 6 || (ip->next != PROTO_TCP && ip->next != PROTO_UDP) ||
	    bpf_ntohs(ip->payload_length) < PORT_BYTES)
		return false;
	plain->header_bytes = sizeof(*ip);
	plain->payload_bytes = bpf_ntohs(ip->payload_length);
	plain->words[FAST_PATH_PORTS] =
		(__u64)ip->next << 32 | bpf_ntohl(load32(plain->ip + sizeof(*ip)));
	plain->words[FAST_PATH_IPV4] = 0;
	return true;
}

INLINE enum verdict fast_path_match(const volatile struct fast_path *path,
				    const struct plain_frame *plain)
{
	__u64 next = path->first_test;

	for (int i = 0; i < MAX_FAST_PATH_TESTS && next < MAX_FAST_PATH_TESTS; i++) {
		const volatile struct match_test *test = &path->tests[next];
		__u64 value = (test->word ? plain->words[FAST_PATH_IPV4]
					  : plain->words[FAST_PATH_PORTS]) &
			      test->mask;

		next = value < test->low || value > test->high ? test->if_false : test->if_true;
	}
	return next == TEST_REJECT ? VERDICT_REJECTED
	       : path->is_whole	   ? VERDICT_SELECTED
				   : VERDICT_UNKNOWN;
}

/* The word of the slice at this offset, as BOB reads it. False if the frame ends within it. */
INLINE bool slice_word(const struct plain_frame *plain, const __u8 *slice, __u32 size, __u32 offset,
		       __u32 *word)
{
	*word = 0;
	if (offset >= size)
		return true;
	if (slice + offset + sizeof(*word) > plain->end)
		return false;
	*word = little_endian(load32(slice + offset));
	if (offset + sizeof(*word) > size)
		*word &= (1U << size % 4 * 8) - 1;
	return true;
}

/* BOB alone. The size is a constant to the verifier, which leaves straight code. */
INLINE enum verdict fast_path_hash(const volatile struct stage *stage,
				   const struct plain_frame *plain, bool ipv6)
{
	__u32 offset = stage->hash.offset, size = stage->hash.size, words[3];
	__u32 state[3] = { BOB_GOLDEN_RATIO, BOB_GOLDEN_RATIO, stage->hash.init };
	const __u8 *ip = plain->ip, *slice = ip + plain->header_bytes + offset;

	if (offset + size > plain->payload_bytes)
		return VERDICT_UNKNOWN;
	state[0] += ipv6 ? ip[4] | ip[5] << 8 | ip[17] << 16 | (__u32)ip[18] << 24
			 : little_endian(load32(ip + 4));
	state[1] += ipv6 ? ip[21] | ip[22] << 8 | ip[23] << 16 | (__u32)ip[33] << 24
			 : little_endian(load32(ip + 12));
	state[2] += ipv6 ? ip[34] | ip[37] << 8 | ip[38] << 16 | (__u32)ip[39] << 24
			 : little_endian(load32(ip + 16));
	bob_mix(state);
#pragma unroll
	for (__u32 at = 0; at <= MAX_HASH_SIZE; at += 12) {
		if (!slice_word(plain, slice, size, at, &words[0]) ||
		    !slice_word(plain, slice, size, at + 4, &words[1]) ||
		    !slice_word(plain, slice, size, at + 8, &words[2]))
			return VERDICT_UNKNOWN;
		state[0] += words[0];
		state[1] += words[1];
		state[2] += size < at + 12 ? (words[2] << 8) + HASH_HEADER_BYTES + size : words[2];
		bob_mix(state);
		if (size < at + 12)
			break;
	}
	state[2] &= stage->hash.output_mask;
	return state[2] < stage->hash.ranges[0].low || state[2] > stage->hash.ranges[0].high
		       ? VERDICT_REJECTED
		       : VERDICT_UNKNOWN;
}

INLINE enum verdict fast_path_select(const volatile struct chain *chain,
				     const struct plain_frame *plain, bool ipv6, __u32 packets)
{
	if (chain->stages[0].kind == STAGE_MATCH)
		return fast_path_match(&chain->fast_paths[ipv6], plain);
	return packets == 1 ? fast_path_hash(&chain->stages[0], plain, ipv6) : VERDICT_UNKNOWN;
}

INLINE enum verdict fast_path_verdict(frame_t *frame, const volatile struct chain *chain,
				      __u32 packets)
{
	const __u8 *start = frame_start(frame);
	struct plain_frame plain = { .ip = start + sizeof(struct ethernet_hdr),
				     .end = frame_end(frame) };

	if (plain.ip + sizeof(struct ipv4_hdr) + PORT_BYTES > plain.end)
		return VERDICT_UNKNOWN;
	if (plain_ipv4(start, &plain))
		return fast_path_select(chain, &plain, false, packets);
	return plain_ipv6(start, &plain) ? fast_path_select(chain, &plain, true, packets)
					 : VERDICT_UNKNOWN;
}
