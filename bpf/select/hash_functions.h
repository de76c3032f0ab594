/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The hash functions of RFC 5475, appendix A. */
#pragma once

#include "select/hash_key.h"

#define BOB_GOLDEN_RATIO 0x9e3779b9
#define BOB_BLOCK_BYTES 12

/*
 * Runs a statement for each offset `at` from the end of the key's head up to its length. For a
 * whole slice it is unrolled, and the verifier then leaves straight code for just that length.
 */
#define FOR_KEY(key, at, step, statement)                                                          \
	do {                                                                                       \
		if ((key)->kind == KEY_WHOLE_SLICE) {                                              \
			UNROLL                                                                     \
			for (__u64 at = HASH_HEADER_BYTES;                                         \
			     at <= HASH_HEADER_BYTES + MAX_HASH_SIZE; at += (step)) {              \
				if (at > (key)->length)                                            \
					break;                                                     \
				statement;                                                         \
			}                                                                          \
			break;                                                                     \
		}                                                                                  \
		NO_UNROLL                                                                          \
		for (__u64 at = HASH_HEADER_BYTES; at <= (key)->max_length && at <= (key)->length; \
		     at += (step)) {                                                               \
			statement;                                                                 \
		}                                                                                  \
	} while (0)

/* This is a third of BOB's mixing. The three differ only in their shifts. */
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

/* Mixes the block before this offset of the key, and adds the first two words of the next. */
INLINE void bob_next_block(const struct hash_key *key, __u64 at, __u32 state[3], __u32 *third)
{
	state[2] += *third;
	bob_mix(state);
	state[0] += key_word(key, at);
	state[1] += key_word(key, at + 4);
	*third = key_word(key, at + 8);
	/* This keeps the compiler from reading ahead, for which it has no registers. */
	for (int i = 0; i < 3; i++)
		barrier_var(state[i]);
}

INLINE __u32 hash_bob(const struct hash_key *key, __u32 init)
{
	__u32 state[3] = { BOB_GOLDEN_RATIO + key->head[0], BOB_GOLDEN_RATIO + key->head[1], init };
	__u32 third = key->head[2];

	FOR_KEY(key, at, BOB_BLOCK_BYTES, bob_next_block(key, at, state, &third));
	/* The last block is never full, which leaves a byte for the length. */
	state[2] += (third << 8) + key->length;
	bob_mix(state);
	return state[2];
}

INLINE __u32 crc_add_word(__u32 crc, __u32 word)
{
	crc ^= word;
	/*
	 * Otherwise the compiler may mask before the xor, of whose result Linux 6.1 knows no
	 * bounds.
	 */
	barrier_var(crc);
	return plan.crc_tables[3][crc & 0xff] ^ plan.crc_tables[2][crc >> 8 & 0xff] ^
	       plan.crc_tables[1][crc >> 16 & 0xff] ^ plan.crc_tables[0][crc >> 24];
}

/* This is the same function as zlib's crc32(). It takes four bytes in one step. */
INLINE __u32 hash_crc(const struct hash_key *key, __u32 init)
{
	__u32 crc = ~init, rest = 0;
	struct hash_key last;

	for (__u64 i = 0; i < HASH_HEADER_BYTES / 4; i++)
		if (likely(4 * i + 4 <= key->length))
			crc = crc_add_word(crc, key->head[i]);
		else
			rest |= key->head[i];
	FOR_KEY(key, at, 4,
		if (at > HASH_HEADER_BYTES) crc = crc_add_word(crc, key_word(key, at - 4)));
	/* Each way out of the loop has told the verifier another length. */
	last = *key;
	if (key->kind != KEY_WHOLE_SLICE)
		forget(last.length);
	if (last.length % 4 && last.length > HASH_HEADER_BYTES)
		rest = key_word(&last, last.length & ~3ULL);
	NO_UNROLL
	for (__u32 i = 0; i < 3 && i < last.length % 4; i++, rest >>= 8)
		crc = plan.crc_tables[0][(crc ^ rest) & 0xff] ^ crc >> 8;
	return ~crc;
}

/* Takes an IPv4 key with the first 8 bytes of the payload, and uses the last 4 of those. */
INLINE __u32 hash_ipsx(const struct hash_key *key)
{
	__u32 a = __builtin_bswap32(key->head[0] ^ key->head[1]);
	__u32 b = __builtin_bswap32(key->head[2] ^ key_word(key, HASH_HEADER_BYTES + 4));

	return (a << 8 ^ a >> 4 ^ a >> 12 ^ a >> 16 ^ b << 6 ^ b << 10 ^ b << 14 ^ b >> 7) & 0xffff;
}
