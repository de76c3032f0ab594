/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Takes a packet through the stages of a Selection Sequence.
 *
 * The loader picks up to two stages of a plan to be inlined (src/selection/inlining.c): a hook runs
 * them with stage_try(), in straight code without a function call, where the verifier knows the
 * stage and keeps only the code that it uses. Whatever those do not reject goes on to
 * sequence_run(). That is the same code, verified once for any stage, with the calls that a
 * selection may need.
 */
#pragma once

#include "select/filter.h"
#include "select/hash.h"
#include "select/hold.h"
#include "select/match.h"
#include "select/router.h"
#include "select/size.h"

INLINE enum verdict verdict_of(bool is_selected)
{
	return is_selected ? VERDICT_SELECTED : VERDICT_REJECTED;
}

/* Returns true if the sequence's first stage skips all these packets, which it then counts. */
INLINE bool sequence_skips(struct counters *counters, __u32 packets)
{
	if (!sampler_skips(&counters->state[0], packets))
		return false;
	counter_add(&counters->observed, packets);
	return true;
}

/* Counts packets that have passed this many stages. */
INLINE void sequence_count(struct counters *counters, __u32 passed, __u32 packets)
{
	counter_add(&counters->observed, packets);
	NO_UNROLL
	for (__u64 i = 0; i < MAX_STAGES && i < plan.most_stages && i < passed; i++)
		counter_add(&counters->selected[i], packets);
}

/* Cuts the run down to the segments that look alike to this stage. */
INLINE void stage_cut_run(struct packet *packet, const volatile struct stage *stage)
{
	if (HAS_SEGMENTS && stage->variation != VARIES_NEVER)
		packet->run =
			stage->variation == VARIES_ALWAYS ? 1 : min_u64(packet->run, packet->alike);
}

/* Returns true if an inlined stage is certain to give one answer for this many segments. */
INLINE bool stage_treats_alike(const volatile struct stage *stage, const struct counters *counters,
			       __u32 segments)
{
	if (stage->traits & TRAIT_COUNTS_DOWN)
		return counters->state[bounded(stage->state, PER_CPU_SAMPLERS)].countdown >
		       segments;
	/* What a filter reads depends on the packet, and only the interpreter keeps track. */
	return stage->variation == VARIES_NEVER && stage->kind != STAGE_FILTER;
}

/*
 * Runs a stage with per-CPU state and no lookups, as far as that takes no function call. The
 * verdict holds for packet->run segments. If it is VERDICT_UNDECIDED, no state has changed.
 */
INLINE enum verdict stage_try(ctx_t *ctx, struct bytes bytes, struct packet *packet,
			      struct counters *counters, const volatile struct stage *stage)
{
	struct sampler *state = &counters->state[bounded(stage->state, PER_CPU_SAMPLERS)];
	enum stage_kind kind = stage->kind;

	if (kind == STAGE_MATCH || kind == STAGE_MASK)
		return verdict_of((kind == STAGE_MATCH ||
				   has_payload(bytes, &packet->headers, stage->reach)) &&
				  match_selects(bytes, packet, stage));
	if (kind == STAGE_HASH)
		return verdict_of(hash_is_in_range(
			stage, hash_of_packet(bytes, &packet->headers, stage, true)));
	if (kind == STAGE_TIME)
		return verdict_of(time_selects(stage, state, packet_time(ctx, packet)));
	if (kind == STAGE_SIZE)
		return size_try(packet, stage, state);
	if (kind == STAGE_HOLD)
		return hold_try(bytes, packet, counters, stage, state);
	return stage->traits & TRAIT_COUNTS_DOWN ? countdown_try(packet, stage, state)
						 : VERDICT_UNDECIDED;
}

/* Runs any stage. The verifier does not know which, so each kind is behind a test of the plan. */
INLINE bool stage_selects(ctx_t *ctx, struct packet *packet, struct counters *counters, __u32 id)
{
	const volatile struct stage *stage = stage_at(id);
	enum stage_kind kind = stage->kind;
	struct sampler *state;

	if ((plan_has(STAGE_MATCH) || plan_has(STAGE_MASK)) &&
	    (kind == STAGE_MATCH || kind == STAGE_MASK)) {
		if (plan.lookups && stage->lookups)
			router_lookup(ctx, packet, stage->lookups);
		return match_call(ctx, packet, id);
	}
	if (plan_has(STAGE_FILTER) && kind == STAGE_FILTER)
		return filter_selects(ctx, packet, id);
	if (plan_has(STAGE_HASH) && kind == STAGE_HASH)
		return hash_is_in_range(stage, hash_call(ctx, packet, id));
	if (plan.traits & TRAIT_LOCKED && stage->traits & TRAIT_LOCKED)
		return locked_selects(packet, counters, id);

	state = plan.traits & TRAIT_SHARED && stage->traits & TRAIT_SHARED
			? shared_sampler(packet, stage->state)
			: &counters->state[bounded(stage->state, PER_CPU_SAMPLERS)];
	if (!state)
		return false;
	if (plan_has(STAGE_TIME) && kind == STAGE_TIME)
		return time_selects(stage, state, packet_time(ctx, packet));
	if (plan_has(STAGE_SIZE) && kind == STAGE_SIZE)
		return size_selects(packet, counters, state, id);
	if (plan_has(STAGE_HOLD) && kind == STAGE_HOLD)
		return hold_selects(ctx, packet, counters, state, id);
	return countdown_selects(packet, counters, state, id);
}

/*
 * Runs a sequence from the stage at position `first` on, which it has to have. Returns how many
 * of its stages select the packet. That holds for packet->run segments, which it may lower.
 */
INLINE __u32 sequence_run(ctx_t *ctx, struct packet *packet, struct counters *counters,
			  __u32 sequence, __u32 first)
{
	__u32 id = sequence * MAX_STAGES + first;

	NO_UNROLL
	for (__u32 i = 0; i < MAX_STAGES && i < plan.most_stages; i++, id++) {
		/* Otherwise the compiler keeps the address of every member on the stack. */
		barrier_var(packet);
		barrier_var(counters);
		barrier_var(id);
		stage_cut_run(packet, stage_at(id));
		if (plan.record_parts & RECORD_NUMBERS && !(stage_at(id)->traits & TRAIT_LOCKED))
			packet_number(packet, id % MAX_STAGES);
		if (!stage_selects(ctx, packet, counters, id))
			return id % MAX_STAGES;
		barrier_var(id);
		if (id % MAX_STAGES + 1 == chain_of(id)->stage_count)
			break;
	}
	return id % MAX_STAGES + 1;
}
