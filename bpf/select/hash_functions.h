/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The hash functions of RFC 5475, appendix A. */
#pragma once

#include "packet/packet.h"

#define HASH_HEADER_BYTES 12
#define BOB_GOLDEN_RATIO 0x9e3779b9

INLINE __u32 little_endian(__u32 word)
{
	return __builtin_bswap32(bpf_ntohl(word));
}

/* A third of BOB's mixing; the three differ only in their shifts. */
INLINE void bob_round(__u32 state[3], int first, int second, int third)
{
	state[0] = (state[0] - state[1] - state[2]) ^ (state[2] >> first);
	state[1] = (state[1] - state[2] - state[0]) ^ (state[0] << second);
	state[2] = (state[2] - state[0] - state[1]) ^ (state[1] >> third);
}

INLINE void bob_mix(__u32 state[3])
{
	bob_round(state, 13, 8, 13);
	bob_round(state, 12, 16, 5);
	bob_round(state, 3, 10, 15);
}

GLOBAL_FUNC __u32 hash_bob(const struct hash_key *key, __u32 init)
{
	__u32 state[3] = { BOB_GOLDEN_RATIO, BOB_GOLDEN_RATIO, init };

	if (!key)
		return 0;
	for (__u64 block = 0; block < BOB_BLOCKS; block++) {
		const __u32 *words = &key->words[block * 3];
		bool last = key->length < (block + 1) * 12;
		__u32 third = little_endian(words[2]);

		state[0] += little_endian(words[0]);
		state[1] += little_endian(words[1]);
		/* The last block is never full, which leaves a byte for the length. */
		state[2] += last ? (third << 8) + key->length : third;
		bob_mix(state);
		if (last)
			break;
	}
	return state[2];
}

/* The same function as zlib's crc32(), with zlib's table. */
GLOBAL_FUNC __u32 hash_crc(const struct hash_key *key, __u32 init)
{
	__u32 crc = ~init;

	if (!key)
		return 0;
	for (__u64 i = 0; i < sizeof(key->bytes); i++) {
		__u32 length = key->length;

		barrier_var(length);
		if (i >= length)
			break;
		crc = plan.crc_table[bounded(crc ^ key->bytes[i], 256)] ^ crc >> 8;
	}
	return ~crc;
}

/* Takes an IPv4 key with the first 8 bytes of the payload, and uses the last 4 of those. */
INLINE __u32 hash_ipsx(const struct hash_key *key)
{
	__u32 a = bpf_ntohl(key->words[0] ^ key->words[1]);
	__u32 b = bpf_ntohl(key->words[2] ^ key->words[4]);

	return (a << 8 ^ a >> 4 ^ a >> 12 ^ a >> 16 ^ b << 6 ^ b << 10 ^ b << 14 ^ b >> 7) & 0xffff;
}
