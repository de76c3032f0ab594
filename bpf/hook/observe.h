/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* From a hook to the ring: takes each segment of a packet through each sequence. */
#pragma once

#include "hook/ordered.h"
#include "hook/submit.h"

PER_CPU(struct packet, psamp_packet);

/* The loader sizes or replaces these two. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__type(key, __u32);
	__type(value, struct hold_bucket);
} psamp_holds SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct as_span);
} psamp_as_table SEC(".maps");

INLINE struct hold_bucket *hold_bucket(__u32 index)
{
	return bpf_map_lookup_elem(&psamp_holds, &index);
}

INLINE const struct as_span *as_span(__u32 index)
{
	return bpf_map_lookup_elem(&psamp_as_table, &index);
}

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
GLOBAL_FUNC int observe_run(frame_t *frame, struct packet *packet, __u32 sequence)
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

struct segment_loop {
	frame_t *frame;
	struct packet *packet;
	__u32 sequence;
};

static long observe_next_run(__u32 index __attribute__((unused)), struct segment_loop *loop)
{
	return observe_run(loop->frame, loop->packet, loop->sequence) ? 1 : 0;
}

INLINE void observe_segments(frame_t *frame, struct packet *packet, __u32 sequence)
{
	struct segment_loop loop = { .frame = frame, .packet = packet, .sequence = sequence };

	bpf_loop(packet->segments, observe_next_run, &loop, 0);
}

/* Runs the sequences whose bits are set. They share one parse and one reading of the clock. */
INLINE void observe_sequences(frame_t *frame, struct packet *packet,
			      const struct iface_slots *iface, __u32 sequences)
{
	for (__u32 i = 0; i < MAX_SEQUENCES && i < plan.sequence_count; i++) {
		barrier_var(sequences);
		if (!(sequences >> i & 1))
			continue;
		packet->slot = iface->slots[i];
		packet->segment = 0;
		if (HAS_SEGMENTS && packet->segments > 1)
			observe_segments(frame, packet, i);
		else
			observe_run(frame, packet, i);
	}
}
