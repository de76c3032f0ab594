/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The entry of XDP and tc. observe() is all that most packets meet: two array look-ups and a
 * subtraction for each sequence. Everything else is behind a call.
 */
#pragma once

#include "hook/fast_path.h"
#include "hook/fib.h"
#include "hook/observe.h"

/* A program has its own points, so swapping it changes the plan and the slots in one step. */
struct iface_slots iface_array[IFACE_ARRAY_SIZE];

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, MAX_INTERFACES);
	__type(key, __u32);
	__type(value, struct iface_slots);
} psamp_far SEC(".maps");

/*
 * Provided by the hook: fills in what is known of a packet without reading it, and its segments.
 * It returns false for a packet that the link does not carry, which is then not counted.
 */
INLINE bool frame_describe(frame_t *frame, const struct iface_slots *iface, struct packet *packet);

INLINE const struct iface_slots *iface_find(__u32 ifindex)
{
	const struct iface_slots *iface = &iface_array[bounded(ifindex, IFACE_ARRAY_SIZE)];
	__u32 key;

	if (__builtin_expect(iface->ifindex == ifindex, 1))
		return iface;
	key = ifindex;
	return bpf_map_lookup_elem(&psamp_far, &key);
}

/* True if the sequence's first stage passes over all these packets, which are then counted. */
INLINE bool observe_countdown(const struct iface_slots *iface, __u32 sequence, __u32 packets)
{
	struct counters *counters = bpf_map_lookup_elem(&psamp_counters, &iface->slots[sequence]);

	if (__builtin_expect(!counters || !sampler_skips(&counters->state[0], packets), 0))
		return false;
	counters->observed += packets;
	return true;
}

/* The same for a sequence that begins with a filter, and perhaps goes on with a countdown. */
INLINE bool observe_in_place(frame_t *frame, const struct iface_slots *iface, __u32 sequence,
			     __u32 packets)
{
	enum verdict verdict = fast_path_verdict(frame, &plan.chains[sequence], packets);
	/* On the stack, as Linux 6.1 takes no key from a global function's argument. */
	__u32 slot = iface->slots[sequence];
	struct counters *counters;

	if (verdict == VERDICT_UNKNOWN)
		return false;
	counters = bpf_map_lookup_elem(&psamp_counters, &slot);
	if (!counters)
		return false;
	if (verdict == VERDICT_SELECTED) {
		if (!(plan.counts_down_second >> sequence & 1) ||
		    !sampler_skips(&counters->state[1], packets))
			return false;
		counters->selected[0] += packets;
	}
	counters->observed += packets;
	return true;
}

/* The first sequence has code of its own, which the verifier can cut down to just that one. */
static __attribute__((noinline)) bool observe_first(frame_t *frame, const struct iface_slots *iface,
						    __u32 packets)
{
	return observe_in_place(frame, iface, 0, packets);
}

/* Returns a bit for each of the other sequences that it has dealt with. */
GLOBAL_FUNC __u32 observe_others(frame_t *frame, const struct iface_slots *iface, __u32 packets)
{
	__u32 done = 0;

	for (__u32 i = 1; iface && i < MAX_SEQUENCES && plan.has_fast_path >> i; i++) {
		if (plan.has_fast_path >> i & 1)
			done |= (__u32)observe_in_place(frame, iface, i, packets) << i;
		barrier_var(done);
	}
	return done;
}

GLOBAL_FUNC int observe_fully(frame_t *frame, const struct iface_slots *iface, __u32 sequences,
			      __u32 packets)
{
	struct packet *packet;

	if (!iface)
		return 0;
	if (plan.has_fast_path >> 1 && packets && iface->flags & IFACE_ETHERNET)
		sequences &= ~observe_others(frame, iface, packets);
	packet = sequences ? per_cpu(psamp_packet) : (void *)0;
	if (!packet)
		return 0;
	packet_begin(packet);
	if (frame_describe(frame, iface, packet))
		observe_sequences(frame, packet, iface, sequences);
	return 0;
}

/* `packets` is how many there are on the wire, or 0 if that takes parsing. */
INLINE void observe(frame_t *frame, __u32 ifindex, __u32 packets)
{
	const struct iface_slots *iface = iface_find(ifindex);
	__u32 count = plan.sequence_count, counts_down = plan.counts_down, undecided = 0;

	if (!iface)
		return;
	for (__u32 i = 0; i < MAX_SEQUENCES; i++) {
		if (!(counts_down >> i & 1) || !packets || !observe_countdown(iface, i, packets))
			undecided |= 1U << i;
		if (i + 1 == count)
			break;
	}
	if (__builtin_expect(!undecided, 1))
		return;
	if (plan.has_fast_path & 1 && packets && iface->flags & IFACE_ETHERNET &&
	    observe_first(frame, iface, packets))
		undecided &= ~1U;
	if (undecided)
		observe_fully(frame, iface, undecided, packets);
}
