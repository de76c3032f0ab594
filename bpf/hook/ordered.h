/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Where the samplers keep their state: on each CPU, or under --ordered in one place for all. */
#pragma once

#include "hook/maps.h"
#include "select/sequence.h"

INLINE bool is_locked(__u32 sequence, __u32 position)
{
	return plan.ordered && stage_at(sequence, position)->traits & TRAIT_HAS_MEMORY;
}

INLINE void take_number(struct packet *packet, struct ordered *shared, __u64 position)
{
	barrier_var(position);
	if (plan.numbered && position <= MAX_STAGES)
		packet->numbers.entered[position] =
			__sync_fetch_and_add(&shared->numbers.entered[position], 1) + 1;
}

GLOBAL_FUNC int ordered_number(struct packet *packet, __u32 sequence, __u32 position)
{
	__u32 slot = packet ? packet->slot : 0;
	struct ordered *shared = bpf_map_lookup_elem(&psamp_ordered, &slot);

	if (packet && shared &&
	    (position == chain_at(sequence)->stage_count || !is_locked(sequence, position)))
		take_number(packet, shared, position);
	return 0;
}

/* A stage with a lock does this while it decides, so that numbers and decisions agree. */
INLINE void packet_number(struct packet *packet, __u32 sequence, __u32 position)
{
	if (!plan.numbered)
		return;
	packet->run = 1;
	ordered_number(packet, sequence, position);
}

/* count or nofn, on the state that all CPUs share. Nothing can be drawn with the lock held. */
GLOBAL_FUNC int ordered_selects(struct packet *packet, struct counters *counters, __u32 sequence,
				__u32 position)
{
	const volatile struct stage *stage = stage_at(sequence, position);
	__u32 slot = packet ? packet->slot : 0;
	struct ordered *shared = bpf_map_lookup_elem(&psamp_ordered, &slot);
	struct sampler *state;
	struct draws draws;
	bool outcome;

	if (!packet || !counters || !shared)
		return false;
	state = &shared->state[bounded(position, MAX_STAGES)];
	if (!state->countdown) {
		draws = sampler_draw(stage, counters, true);
		bpf_spin_lock(&shared->lock);
		sampler_start(stage, state, draws);
		bpf_spin_unlock(&shared->lock);
	}

	bpf_spin_lock(&shared->lock);
	outcome = sampler_skips_some(state, &packet->run);
	if (outcome)
		take_number(packet, shared, position);
	bpf_spin_unlock(&shared->lock);
	if (outcome)
		return false;

	/* Another CPU may take this candidate meanwhile; the packet then follows that one. */
	draws = sampler_draw(stage, counters, false);
	bpf_spin_lock(&shared->lock);
	outcome = !sampler_skips(state, 1) && sampler_step(stage, state, draws);
	take_number(packet, shared, position);
	bpf_spin_unlock(&shared->lock);
	return outcome;
}

INLINE bool countdown_selects(struct packet *packet, struct counters *counters, __u32 sequence,
			      __u32 position)
{
	if (is_locked(sequence, position))
		return ordered_selects(packet, counters, sequence, position);
	return sampler_selects(packet, counters, sequence, position);
}
