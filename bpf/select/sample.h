/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The samplers that do not look at a packet's content. count, nofn and random work out how far off
 * the next packet is that they may select, the candidate, and count down to it. So each packet in
 * between costs one subtraction.
 *
 * A step takes its random numbers as an argument and calls nothing, because under --ordered it runs
 * with a spin lock held. Without that lock, a program that preempts this one may change the state
 * at any time. That can move a selection, but no step lets it stop the sampler.
 */
#pragma once

#include "select/random.h"

#define COUNTDOWN_NEVER (1ULL << 62)

struct draws {
	__u64 uniform, exponential;
};

/* `hold` picks the packets that start a flow as `random` does. */
INLINE bool is_geometric(const volatile struct stage *stage)
{
	return (plan_has(STAGE_RANDOM) && stage->kind == STAGE_RANDOM) ||
	       (plan_has(STAGE_HOLD) && stage->kind == STAGE_HOLD);
}

INLINE bool has_budget(const volatile struct stage *stage)
{
	return plan.traits & TRAIT_BUDGET && stage->traits & TRAIT_BUDGET;
}

/* Draws the distance to the next packet that `random` or `hold` selects. */
INLINE void geometric_jump(const volatile struct stage *stage, struct sampler *state,
			   __u64 exponential)
{
	__u64 scale = stage->scale;

	if (has_budget(stage)) {
		__u64 level = bounded(state->level, BUDGET_LEVELS);

		state->selected_level = state->countdown_level;
		state->countdown_level = level;
		scale = stage->budget.scales[level];
	}
	state->countdown = random_gap(exponential, scale) + 1;
}

/* Draws only the random numbers that the next step of this stage will use. */
INLINE struct draws sampler_draw(const volatile struct stage *stage, struct counters *counters,
				 bool starting)
{
	struct draws draws = {};

	if (stage->kind == STAGE_NOFN || (stage->kind == STAGE_COUNT && starting))
		draws.uniform = random_uniform(counters);
	if (stage->kind == STAGE_NOFN || stage->scale || has_budget(stage))
		draws.exponential = random_exponential(random_uniform(counters));
	return draws;
}

INLINE void count_start(const volatile struct stage *stage, struct sampler *state, __u64 uniform)
{
	__u64 interval = stage->count.interval, period = interval + stage->count.space;
	/* If all CPUs began with a selection, a quiet link would be oversampled. */
	__u64 place = plan.live ? uniform % period : 0;

	state->wanted = place < interval ? interval - place : interval;
	state->countdown = place < interval ? 1 : period - place + 1;
}

INLINE void count_step(const volatile struct stage *stage, struct sampler *state)
{
	__u32 wanted = state->wanted;

	if (wanted > 1) {
		state->wanted = wanted - 1;
		return;
	}
	state->wanted = stage->count.interval;
	state->countdown = (__u64)stage->count.space + 1;
}

/*
 * Every subset of a block is equally likely if each packet is taken with probability
 * wanted / remaining. To get that without a draw for each packet, nofn jumps ahead as `random`
 * would at 2^-k, the nearest such probability that is not smaller, and at the candidate takes
 * the excess away again. 2^-k is large enough until `remaining` has fallen to wanted << k, so a
 * jump ends there at the latest. A selection takes about three candidates.
 */
INLINE __u64 nofn_halvings(const struct sampler *state)
{
	return bounded(highest_bit(state->remaining / state->wanted), 32);
}

INLINE void nofn_jump(const volatile struct stage *stage, struct sampler *state, __u64 exponential)
{
	__u64 rest_of_block = 0, halvings, gap;

	if (!state->wanted) {
		rest_of_block = state->remaining;
		state->wanted = stage->nofn.size;
		state->remaining = stage->nofn.population;
	}
	halvings = nofn_halvings(state);
	gap = min_u64(random_gap(exponential, plan.halving_scales[halvings]),
		      state->remaining - (state->wanted << halvings));
	state->remaining -= gap;
	state->countdown = rest_of_block + gap + 1;
}

INLINE bool nofn_step(const volatile struct stage *stage, struct sampler *state, struct draws draws)
{
	__u32 limit = state->wanted << nofn_halvings(state);
	/* A packet at the limit was not reached by chance, so it gets the plain probability. */
	__u32 odds = state->remaining == limit ? state->wanted : limit;
	bool selected = draws.uniform % state->remaining < odds;

	state->wanted -= selected;
	state->remaining--;
	if (state->wanted > state->remaining || state->remaining > stage->nofn.population)
		*state = (struct sampler){}; /* Two programs have changed the state at once. */
	nofn_jump(stage, state, draws.exponential);
	return selected;
}

INLINE void sampler_start(const volatile struct stage *stage, struct sampler *state,
			  struct draws draws)
{
	if (state->countdown)
		return;
	state->countdown = COUNTDOWN_NEVER;
	if (plan_has(STAGE_COUNT) && stage->kind == STAGE_COUNT && stage->count.interval)
		count_start(stage, state, draws.uniform);
	if (plan_has(STAGE_NOFN) && stage->kind == STAGE_NOFN && stage->nofn.size)
		nofn_jump(stage, state, draws.exponential);
	if (is_geometric(stage) && stage->scale != RANDOM_NEVER)
		geometric_jump(stage, state, draws.exponential);
}

/* Returns true, and counts down, if this many packets all come before the candidate. */
INLINE bool sampler_skips(struct sampler *state, __u32 packets)
{
	__u64 countdown = state->countdown;

	if (unlikely(countdown <= packets))
		return false;
	state->countdown = countdown - packets;
	return true;
}

/* Does the same, after cutting the run down to those before the candidate, or else to that one. */
INLINE bool sampler_skips_some(struct sampler *state, struct packet *packet)
{
	__u64 countdown = state->countdown;

	if (unlikely(countdown <= packet_run(packet)) && HAS_SEGMENTS)
		packet->run = countdown > 1 ? countdown - 1 : 1;
	return sampler_skips(state, packet_run(packet));
}

/* Decides on a candidate and finds the next one. */
INLINE bool sampler_step(const volatile struct stage *stage, struct sampler *state,
			 struct draws draws)
{
	if (plan_has(STAGE_NOFN) && stage->kind == STAGE_NOFN)
		return nofn_step(stage, state, draws);
	if (plan_has(STAGE_COUNT) && stage->kind == STAGE_COUNT)
		count_step(stage, state);
	else
		geometric_jump(stage, state, draws.exponential);
	return true;
}

/* Decides on the packets for which no random number is needed. */
INLINE enum verdict countdown_try(struct packet *packet, const volatile struct stage *stage,
				  struct sampler *state)
{
	if (sampler_skips_some(state, packet))
		return VERDICT_REJECTED;
	if (stage->kind == STAGE_RANDOM && !stage->scale && !has_budget(stage))
		return VERDICT_SELECTED;
	if (stage->kind != STAGE_COUNT || unlikely(!state->countdown))
		return VERDICT_UNDECIDED;
	count_step(stage, state);
	return VERDICT_SELECTED;
}

/* Runs count, nofn or random. */
GLOBAL_FUNC int countdown_selects(struct packet *packet, struct counters *counters,
				  struct sampler *state, __u32 stage_id)
{
	const volatile struct stage *stage = stage_at(stage_id);

	if (!(plan.traits & TRAIT_HAS_STATE) || !packet || !counters || !state)
		return false;
	if (!state->countdown)
		sampler_start(stage, state, sampler_draw(stage, counters, true));
	return !sampler_skips_some(state, packet) &&
	       sampler_step(stage, state, sampler_draw(stage, counters, false));
}

/* Runs `time`. On a hook, its periods are aligned to the clock, so that all CPUs agree on them. */
INLINE bool time_selects(const volatile struct stage *stage, struct sampler *state, __u64 now)
{
	__u64 interval = stage->time.interval * 1000ULL;
	__u64 period = interval + stage->time.space * 1000ULL;

	if (plan.live)
		return now % period < interval;
	/* In a file they begin at the first packet, but a later packet may have an earlier time. */
	if (!state->countdown)
		state->countdown = period - now % period;
	return (now % period + state->countdown) % period < interval;
}
