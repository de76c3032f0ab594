/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The entry of XDP and tc. observe() is all that most packets meet: two array look-ups and a
 * subtraction for each sequence. Everything else is behind a call.
 */
#pragma once

#include "fib.h"
#include "observe.h"
#include "screen.h"

/* A program has its own points, so swapping it changes the plan and the slots in one step. */
struct point near_points[NEAR_POINTS];

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, MAX_INTERFACES);
	__type(key, __u32);
	__type(value, struct point);
} psamp_far SEC(".maps");

/*
 * Provided by the hook: fills in what is known of a packet without reading it, and its segments.
 * It returns false for a packet that the link does not carry, which is then not counted.
 */
INLINE bool frame_describe(frame_t *frame, const struct point *point, struct packet *packet);

INLINE const struct point *point_find(__u32 ifindex)
{
	const struct point *point = &near_points[within(ifindex, NEAR_POINTS)];
	__u32 key;

	if (__builtin_expect(point->ifindex == ifindex, 1))
		return point;
	key = ifindex;
	return bpf_map_lookup_elem(&psamp_far, &key);
}

/* True if the sequence's first stage passes over all these packets, which are then counted. */
INLINE bool observe_quickly(const struct point *point, __u32 sequence, __u32 packets)
{
	struct counters *counters = bpf_map_lookup_elem(&psamp_counters, &point->slots[sequence]);

	if (__builtin_expect(!counters || !sampler_skips(&counters->state[0], packets), 0))
		return false;
	counters->observed += packets;
	return true;
}

/* The same for a sequence that begins with a filter, and perhaps goes on with a countdown. */
INLINE bool observe_screened(frame_t *frame, const struct point *point, __u32 sequence,
			     __u32 packets)
{
	enum verdict verdict = screen(frame, &plan.chains[sequence], packets);
	/* On the stack, as Linux 6.1 takes no key from a global function's argument. */
	__u32 slot = point->slots[sequence];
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
static __attribute__((noinline)) bool observe_first(frame_t *frame, const struct point *point,
						    __u32 packets)
{
	return observe_screened(frame, point, 0, packets);
}

/* Returns a bit for each of the other sequences that it has dealt with. */
VERIFIED_ALONE __u32 observe_others(frame_t *frame, const struct point *point, __u32 packets)
{
	__u32 done = 0;

	for (__u32 i = 1; point && i < MAX_SEQUENCES && plan.screened >> i; i++) {
		if (plan.screened >> i & 1)
			done |= (__u32)observe_screened(frame, point, i, packets) << i;
		OPAQUE(done);
	}
	return done;
}

VERIFIED_ALONE int observe_fully(frame_t *frame, const struct point *point, __u32 sequences,
				 __u32 packets)
{
	struct packet *packet;

	if (!point)
		return 0;
	if (plan.screened >> 1 && packets && point->flags & IFACE_ETHERNET)
		sequences &= ~observe_others(frame, point, packets);
	packet = sequences ? per_cpu(psamp_packet) : (void *)0;
	if (!packet)
		return 0;
	packet_begin(packet);
	if (frame_describe(frame, point, packet))
		observe_sequences(frame, packet, point, sequences);
	return 0;
}

/* `packets` is how many there are on the wire, or 0 if that takes parsing. */
INLINE void observe(frame_t *frame, __u32 ifindex, __u32 packets)
{
	const struct point *point = point_find(ifindex);
	__u32 count = plan.sequence_count, counts_down = plan.counts_down, undecided = 0;

	if (!point)
		return;
	for (__u32 i = 0; i < MAX_SEQUENCES; i++) {
		if (!(counts_down >> i & 1) || !packets || !observe_quickly(point, i, packets))
			undecided |= 1U << i;
		if (i + 1 == count)
			break;
	}
	if (__builtin_expect(!undecided, 1))
		return;
	if (plan.screened & 1 && packets && point->flags & IFACE_ETHERNET &&
	    observe_first(frame, point, packets))
		undecided &= ~1U;
	if (undecided)
		observe_fully(frame, point, undecided, packets);
}
