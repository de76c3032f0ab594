/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The stage `size`, which selects a packet with the probability of its length over a threshold.
 *
 * It does not draw a random number for each packet. Its countdown is the probability that none of
 * the packets since the last selection has been selected, as a fraction of 2^64. A packet is
 * selected when that falls to a uniform random limit, which gives each packet exactly its own
 * probability, independently of the others.
 */
#pragma once

#include "select/random.h"

/* Below this the countdown would lose precision. To begin again at any time causes no bias. */
#define SIZE_RESTART (1ULL << 48)

INLINE enum verdict size_try(const struct packet *packet, const volatile struct stage *stage,
			     struct sampler *state)
{
	__u64 octets = headers_octets(&packet->headers), left = state->countdown, probability;

	if (unlikely(octets >= stage->size.threshold))
		return VERDICT_SELECTED;
	if (unlikely(left < SIZE_RESTART))
		return VERDICT_UNDECIDED;
	probability = octets * stage->size.reciprocal;
	left -= (left >> 32) * (probability >> 32) + ((left >> 32) * (__u32)probability >> 32);
	if (likely(left > ((__u64)state->wanted << 32 | state->remaining))) {
		state->countdown = left;
		return VERDICT_REJECTED;
	}
	state->countdown = 0;
	return VERDICT_SELECTED;
}

GLOBAL_FUNC int size_selects(const struct packet *packet, struct counters *counters,
			     struct sampler *state, __u32 stage_id)
{
	__u64 limit;

	if (!plan_has(STAGE_SIZE) || !packet || !counters || !state)
		return false;
	if (state->countdown < SIZE_RESTART) {
		limit = random_uniform(counters);
		*state = (struct sampler){ .countdown = ~0ULL,
					   .wanted = limit >> 32,
					   .remaining = limit };
	}
	return size_try(packet, stage_at(stage_id), state) == VERDICT_SELECTED;
}
