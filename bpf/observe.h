/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * From a hook to the ring. observe() is all that most packets meet: two array look-ups and a
 * decrement for each sequence. Everything else is behind a call.
 */
#pragma once

#include "maps.h"

const volatile struct plan plan;

#include "sequence.h"

#define RING_HEADER_BYTES 8

/* A program has its own points, so swapping it changes the plan and the slots in one step. */
struct point near_points[NEAR_POINTS];

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, MAX_INTERFACES);
	__type(key, __u32);
	__type(value, struct point);
} psamp_far SEC(".maps");

/* Provided by the hook: what is known of a packet without reading it. */
INLINE void frame_describe(frame_t *frame, const struct point *point, struct sample *sample);

/* TAI is the one wall clock that BPF can read. */
INLINE __u64 clock_now(frame_t *frame __attribute__((unused)))
{
	return bpf_ktime_get_tai_ns();
}

INLINE __u32 cpu_number(void)
{
	return bpf_get_smp_processor_id();
}

/* count or nofn, on the state that all CPUs share. Nothing can be drawn with the lock held. */
VERIFIED_ALONE int ordered_selects(struct counters *counters, __u32 slot, __u32 sequence,
				   __u32 position)
{
	const volatile struct stage *stage = stage_at(sequence, position);
	struct ordered *shared = bpf_map_lookup_elem(&psamp_ordered, &slot);
	struct sampler *state;
	struct dice dice;
	bool outcome;

	if (!counters || !shared)
		return false;
	state = &shared->state[within(position, MAX_STAGES)];
	if (!state->countdown) {
		dice = sampler_roll(stage, counters, true);
		bpf_spin_lock(&shared->lock);
		sampler_start(stage, state, dice);
		bpf_spin_unlock(&shared->lock);
	}

	bpf_spin_lock(&shared->lock);
	outcome = sampler_skips(state);
	bpf_spin_unlock(&shared->lock);
	if (outcome)
		return false;

	/* Another CPU may take this candidate meanwhile; the packet then follows that one. */
	dice = sampler_roll(stage, counters, false);
	bpf_spin_lock(&shared->lock);
	outcome = !sampler_skips(state) && sampler_step(stage, state, dice);
	bpf_spin_unlock(&shared->lock);
	return outcome;
}

INLINE bool countdown_selects(const struct packet *packet, struct counters *counters,
			      __u32 sequence, __u32 position)
{
	/* `random` has no memory, so a state for each CPU is as good as a shared one. */
	if (plan.ordered && stage_at(sequence, position)->kind != STAGE_RANDOM)
		return ordered_selects(counters, packet->slot, sequence, position);
	return sampler_selects(counters, sequence, position);
}

/* The reader drains on a timer. It is woken only when the ring's fill passes a mark. */
INLINE __u64 wakeup_flags(__u64 record_bytes)
{
	__u64 mark = plan.wakeup_bytes, fill;

	if (!mark)
		return 0;
	fill = bpf_ringbuf_query(&psamp_ring, BPF_RB_AVAIL_DATA);
	return (fill & (mark - 1)) < record_bytes + RING_HEADER_BYTES ? BPF_RB_FORCE_WAKEUP
								      : BPF_RB_NO_WAKEUP;
}

/* False if the ring is full. */
VERIFIED_ALONE int sample_submit(frame_t *frame, const struct sample *sample)
{
	__u64 snaplen = plan.snaplen, bytes = (sizeof(*sample) + snaplen + 7) & ~7ULL, length;
	struct sample *record;

	if (!sample)
		return false;
	record = bpf_ringbuf_reserve(&psamp_ring, bytes, 0);
	if (!record)
		return false;
	*record = *sample;
	length = sample->section_length - 1ULL;
	OPAQUE(length);
	if (length >= snaplen || !frame_load(frame, sample->section_offset, record + 1, length + 1))
		record->section_length = 0;
	bpf_ringbuf_submit(record, wakeup_flags(bytes));
	return true;
}

VERIFIED_ALONE int observe_sequence(frame_t *frame, struct packet *packet, __u32 sequence)
{
	struct counters *counters;
	__u32 slot;

	if (!packet)
		return 0;
	slot = packet->slot;
	counters = bpf_map_lookup_elem(&psamp_counters, &slot);
	if (counters && sequence_selects(frame, packet, counters, sequence) &&
	    !sample_submit(frame, &packet->sample))
		counters->lost_ring_full++;
	return 0;
}

/* Runs the sequences whose bits are set. They share one parse and one reading of the clock. */
VERIFIED_ALONE int observe_fully(frame_t *frame, const struct point *point, __u32 sequences)
{
	struct packet packet = {};

	if (!point)
		return 0;
	frame_describe(frame, point, &packet.sample);
	for (__u32 i = 0; i < MAX_SEQUENCES && i < plan.sequence_count; i++) {
		OPAQUE(sequences);
		if (!(sequences >> i & 1))
			continue;
		packet.slot = point->slots[i];
		observe_sequence(frame, &packet, i);
	}
	return 0;
}

INLINE const struct point *point_find(__u32 ifindex)
{
	const struct point *point = &near_points[within(ifindex, NEAR_POINTS)];
	__u32 key;

	if (__builtin_expect(point->ifindex == ifindex, 1))
		return point;
	key = ifindex;
	return bpf_map_lookup_elem(&psamp_far, &key);
}

/* True if the sequence's first stage passes over the packet, which is then counted. */
INLINE bool observe_quickly(const struct point *point, __u32 sequence)
{
	struct counters *counters = bpf_map_lookup_elem(&psamp_counters, &point->slots[sequence]);

	if (__builtin_expect(!counters || !sampler_skips(&counters->state[0]), 0))
		return false;
	counters->observed++;
	return true;
}

INLINE void observe(frame_t *frame, __u32 ifindex)
{
	const struct point *point = point_find(ifindex);
	__u32 count = plan.sequence_count, counts_down = plan.counts_down, undecided = 0;

	if (!point)
		return;
#pragma unroll
	for (__u32 i = 0; i < MAX_SEQUENCES; i++) {
		if (!(counts_down >> i & 1) || !observe_quickly(point, i))
			undecided |= 1U << i;
		if (i + 1 == count)
			break;
	}
	if (__builtin_expect(undecided, 0))
		observe_fully(frame, point, undecided);
}
