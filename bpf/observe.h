/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * From a hook to the ring. observe() is all that most packets meet: two array look-ups and a
 * subtraction for each sequence. Everything else is behind a call.
 */
#pragma once

#include "ordered.h"
#include "submit.h"

/* A program has its own points, so swapping it changes the plan and the slots in one step. */
struct point near_points[NEAR_POINTS];

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, MAX_INTERFACES);
	__type(key, __u32);
	__type(value, struct point);
} psamp_far SEC(".maps");

PER_CPU(struct packet, psamp_packet);

/* Provided by the hook: what is known of a packet without reading it, and its segments. */
INLINE void frame_describe(frame_t *frame, const struct point *point, struct packet *packet);

/* TAI is the one wall clock that BPF can read. */
INLINE __u64 clock_now(frame_t *frame __attribute__((unused)))
{
	return bpf_ktime_get_tai_ns();
}

INLINE __u32 cpu_number(void)
{
	return bpf_get_smp_processor_id();
}

/* Takes the segments that the sequence treats alike through it. True if they were the last. */
VERIFIED_ALONE int observe_run(frame_t *frame, struct packet *packet, __u32 sequence)
{
	struct counters *counters;
	__u32 slot;

	if (!packet)
		return true;
	slot = packet->slot;
	counters = bpf_map_lookup_elem(&psamp_counters, &slot);
	if (!counters)
		return true;
	packet->run = packet->segments - packet->segment;
	if (sequence_selects(frame, packet, counters, sequence))
		sample_submit(frame, packet, counters);
	packet->segment += packet->run;
	return packet->segment >= packet->segments;
}

struct walk {
	frame_t *frame;
	struct packet *packet;
	__u32 sequence;
};

static long observe_next_run(__u32 turn __attribute__((unused)), struct walk *walk)
{
	return observe_run(walk->frame, walk->packet, walk->sequence) ? 1 : 0;
}

INLINE void observe_segments(frame_t *frame, struct packet *packet, __u32 sequence)
{
	struct walk walk = { frame, packet, sequence };

	bpf_loop(packet->segments, observe_next_run, &walk, 0);
}

/* Runs the sequences whose bits are set. They share one parse and one reading of the clock. */
VERIFIED_ALONE int observe_fully(frame_t *frame, const struct point *point, __u32 sequences)
{
	struct packet *packet = per_cpu(psamp_packet);

	if (!point || !packet)
		return 0;
	packet_begin(packet);
	frame_describe(frame, point, packet);
	for (__u32 i = 0; i < MAX_SEQUENCES && i < plan.sequence_count; i++) {
		OPAQUE(sequences);
		if (!(sequences >> i & 1))
			continue;
		packet->slot = point->slots[i];
		packet->segment = 0;
		if (HAS_SEGMENTS && packet->segments > 1)
			observe_segments(frame, packet, i);
		else
			observe_run(frame, packet, i);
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

/* True if the sequence's first stage passes over all these packets, which are then counted. */
INLINE bool observe_quickly(const struct point *point, __u32 sequence, __u32 packets)
{
	struct counters *counters = bpf_map_lookup_elem(&psamp_counters, &point->slots[sequence]);

	if (__builtin_expect(!counters || !sampler_skips(&counters->state[0], packets), 0))
		return false;
	counters->observed += packets;
	return true;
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
	if (__builtin_expect(undecided, 0))
		observe_fully(frame, point, undecided);
}
