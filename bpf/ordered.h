/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Where the samplers keep their state: on each CPU, or under --ordered in one place for all. */
#pragma once

#include "maps.h"
#include "sequence.h"

/* count or nofn, on the state that all CPUs share. Nothing can be drawn with the lock held. */
VERIFIED_ALONE int ordered_selects(struct packet *packet, struct counters *counters, __u32 sequence,
				   __u32 position)
{
	const volatile struct stage *stage = stage_at(sequence, position);
	__u32 slot = packet ? packet->slot : 0;
	struct ordered *shared = bpf_map_lookup_elem(&psamp_ordered, &slot);
	struct sampler *state;
	struct dice dice;
	bool outcome;

	if (!packet || !counters || !shared)
		return false;
	state = &shared->state[within(position, MAX_STAGES)];
	if (!state->countdown) {
		dice = sampler_roll(stage, counters, true);
		bpf_spin_lock(&shared->lock);
		sampler_start(stage, state, dice);
		bpf_spin_unlock(&shared->lock);
	}

	bpf_spin_lock(&shared->lock);
	outcome = sampler_skips_some(state, &packet->run);
	bpf_spin_unlock(&shared->lock);
	if (outcome)
		return false;

	/* Another CPU may take this candidate meanwhile; the packet then follows that one. */
	dice = sampler_roll(stage, counters, false);
	bpf_spin_lock(&shared->lock);
	outcome = !sampler_skips(state, 1) && sampler_step(stage, state, dice);
	bpf_spin_unlock(&shared->lock);
	return outcome;
}

INLINE bool countdown_selects(struct packet *packet, struct counters *counters, __u32 sequence,
			      __u32 position)
{
	/* `random` has no memory, so a state for each CPU is as good as a shared one. */
	if (plan.ordered && stage_at(sequence, position)->kind != STAGE_RANDOM)
		return ordered_selects(packet, counters, sequence, position);
	return sampler_selects(packet, counters, sequence, position);
}
