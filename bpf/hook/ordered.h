/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The state that all CPUs share for a sequence. Under --ordered, count and nofn keep their state
 * here and change it with a lock held. The numbers of numbered reports are taken here too.
 */
#pragma once

#include "hook/scratch.h"
#include "select/sample.h"

INLINE struct ordered *ordered_of(const struct packet *packet)
{
	__u32 slot = packet->slot;

	return bpf_map_lookup_elem(&psamp_ordered, &slot);
}

INLINE struct sampler *shared_sampler(const struct packet *packet, __u32 index)
{
	struct ordered *shared = ordered_of(packet);

	return shared ? &shared->state[bounded(index, MAX_STAGES)] : NULL;
}

INLINE void take_number(struct scratch *scratch, struct ordered *shared, __u64 position)
{
	barrier_var(position);
	if (plan.record_parts & RECORD_NUMBERS && scratch && position <= MAX_STAGES)
		scratch->numbers.entered[position] =
			__sync_fetch_and_add(&shared->numbers.entered[position], 1) + 1;
}

GLOBAL_FUNC int ordered_number(struct packet *packet, __u32 position)
{
	struct ordered *shared = packet ? ordered_of(packet) : NULL;

	if (shared) {
		packet->run = 1;
		take_number(scratch_at(packet->scratch), shared, position);
	}
	return 0;
}

INLINE void packet_number(struct packet *packet, __u32 position)
{
	ordered_number(packet, position);
}

/* Starts a sampler, unless another CPU has done so. Nothing can be drawn with the lock held. */
GLOBAL_FUNC int ordered_start(const struct packet *packet, __u32 stage_id, __u64 uniform,
			      __u64 exponential)
{
	struct ordered *shared = packet ? ordered_of(packet) : NULL;

	if (!(plan.traits & TRAIT_LOCKED) || !shared)
		return 0;
	bpf_spin_lock(&shared->lock);
	sampler_start(stage_at(stage_id), &shared->state[bounded(stage_id, MAX_STAGES)],
		      (struct draws){ .uniform = uniform, .exponential = exponential });
	bpf_spin_unlock(&shared->lock);
	return 0;
}

/*
 * Counts down and returns true, unless the packet is a candidate. A packet takes its number
 * under the same lock as its verdict, so that the two agree.
 */
GLOBAL_FUNC int ordered_skip(struct packet *packet, __u32 stage_id)
{
	struct ordered *shared = packet ? ordered_of(packet) : NULL;
	struct scratch *scratch;
	bool skips;

	if (!(plan.traits & TRAIT_LOCKED) || !shared)
		return true;
	scratch = scratch_at(packet->scratch);
	if (plan.record_parts & RECORD_NUMBERS)
		packet->run = 1;
	bpf_spin_lock(&shared->lock);
	skips = sampler_skips_some(&shared->state[bounded(stage_id, MAX_STAGES)], packet);
	if (skips)
		take_number(scratch, shared, stage_id % MAX_STAGES);
	bpf_spin_unlock(&shared->lock);
	return skips;
}

/* Decides on a candidate. If another CPU has taken it meanwhile, this packet counts as the next. */
GLOBAL_FUNC int ordered_step(const struct packet *packet, __u32 stage_id, __u64 uniform,
			     __u64 exponential)
{
	struct ordered *shared = packet ? ordered_of(packet) : NULL;
	struct scratch *scratch;
	struct sampler *state;
	bool selects;

	if (!(plan.traits & TRAIT_LOCKED) || !shared)
		return false;
	scratch = scratch_at(packet->scratch);
	state = &shared->state[bounded(stage_id, MAX_STAGES)];
	bpf_spin_lock(&shared->lock);
	selects = !sampler_skips(state, 1) &&
		  sampler_step(stage_at(stage_id), state,
			       (struct draws){ .uniform = uniform, .exponential = exponential });
	take_number(scratch, shared, stage_id % MAX_STAGES);
	bpf_spin_unlock(&shared->lock);
	return selects;
}

INLINE bool locked_selects(struct packet *packet, struct counters *counters, __u32 stage_id)
{
	const struct sampler *state = shared_sampler(packet, stage_id);
	struct draws draws;

	if (state && !state->countdown) {
		draws = sampler_draw(stage_at(stage_id), counters, true);
		ordered_start(packet, stage_id, draws.uniform, draws.exponential);
	}
	if (ordered_skip(packet, stage_id))
		return false;
	draws = sampler_draw(stage_at(stage_id), counters, false);
	return ordered_step(packet, stage_id, draws.uniform, draws.exponential);
}
