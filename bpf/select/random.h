/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Random numbers for the samplers: SipHash-2-4 of a counter, under the plan's secret key. The
 * kernel's bpf_get_prandom_u32() is linear, so its output would give its future away.
 */
#pragma once

#include "select/context.h"

INLINE __u64 rotate(__u64 word, int bits)
{
	return word << bits | word >> (64 - bits);
}

INLINE void sip_half_round(__u64 *a, __u64 *b, __u64 *c, __u64 *d, int b_bits, int d_bits)
{
	*a += *b;
	*c += *d;
	*b = rotate(*b, b_bits) ^ *a;
	*d = rotate(*d, d_bits) ^ *c;
	*a = rotate(*a, 32);
}

INLINE void sip_rounds(__u64 v[4], int count)
{
	for (int i = 0; i < count; i++) {
		sip_half_round(&v[0], &v[1], &v[2], &v[3], 13, 16);
		sip_half_round(&v[2], &v[1], &v[0], &v[3], 17, 21);
	}
}

INLINE void sip_absorb(__u64 v[4], __u64 word)
{
	v[3] ^= word;
	sip_rounds(v, 2);
	v[0] ^= word;
}

GLOBAL_FUNC __u64 siphash(__u64 first, __u64 second)
{
	__u64 v[4] = { plan.key[0] ^ 0x736f6d6570736575, plan.key[1] ^ 0x646f72616e646f6d,
		       plan.key[0] ^ 0x6c7967656e657261, plan.key[1] ^ 0x7465646279746573 };

	sip_absorb(v, first);
	sip_absorb(v, second);
	sip_absorb(v, 16ULL << 56);
	v[2] ^= 0xff;
	sip_rounds(v, 4);
	return v[0] ^ v[1] ^ v[2] ^ v[3];
}

/* Each sequence has its own stream of numbers on each CPU, and its stages share that stream. */
INLINE __u64 random_uniform(struct counters *counters)
{
	return siphash(counters->sequence_id << 16 | cpu_number(), counters->draws++);
}

/* Returns the number of the highest bit that is set. It has no branch, to spare the verifier. */
INLINE __u64 highest_bit(__u64 word)
{
	__u64 bit = 0;

	for (int step = 5; step >= 0; step--) {
		__u64 negated = -(word >> (1 << step)), shift;

		barrier_var(negated);
		shift = negated >> 63 << step;
		word >>= shift;
		bit += shift;
	}
	return bit;
}

/*
 * Returns -log2(uniform / 2^64) with 32 bits of fraction. Each squaring yields one of those bits.
 */
GLOBAL_FUNC __u64 random_exponential(__u64 uniform)
{
	__u64 log = highest_bit(uniform | 1);
	__u64 mantissa = (uniform | 1) << (63 - log) >> 32;

	for (int i = 0; i < 32; i++) {
		__u64 square = mantissa * mantissa, carry = square >> 63;

		barrier_var(carry);
		log = log << 1 | carry;
		mantissa = square >> 31 >> carry;
	}
	return (64ULL << 32) - 1 - log;
}

/*
 * Returns how many packets to skip before the next selected one, if each is selected with
 * probability p. The scale is -1 / log2(1 - p). Both factors have 32 bits of fraction, and BPF has
 * no wide multiplication.
 */
INLINE __u64 random_gap(__u64 exponential, __u64 scale)
{
	__u64 whole = exponential >> 32, part = (__u32)exponential;
	__u64 scale_whole = scale >> 32, scale_part = (__u32)scale;
	__u64 cross = part * scale_whole;
	__u64 low = (__u32)cross + whole * scale_part + (part * scale_part >> 32);

	return whole * scale_whole + (cross >> 32) + (low >> 32);
}
