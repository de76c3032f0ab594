/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Takes a packet through one sequence, counts it, and submits it to the ring if it is selected. */
#pragma once

#include "hook/any_byte.h"
#include "hook/ordered.h"
#include "hook/submit.h"
#include "select/sequence.h"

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

/* TAI is the only wall clock that BPF can read. */
INLINE __u64 clock_now(ctx_t *ctx __attribute__((unused)))
{
	return bpf_ktime_get_tai_ns();
}

INLINE __u32 cpu_number(void)
{
	return bpf_get_smp_processor_id();
}

INLINE __u32 progress_of(__u32 progress, __u32 sequence)
{
	return progress >> sequence * PROGRESS_BITS & ((1U << PROGRESS_BITS) - 1);
}

/*
 * These two are functions of their own to keep their callers' stack frames small. On Linux 6.1 all
 * frames of a chain of calls share 512 bytes, and each is rounded up to a multiple of 32.
 */
GLOBAL_FUNC __u32 sequence_call(ctx_t *ctx, struct packet *packet, struct counters *counters,
				__u32 sequence, __u32 first)
{
	return packet && counters ? sequence_run(ctx, packet, counters, sequence, first) : 0;
}

GLOBAL_FUNC int submit_call(ctx_t *ctx, struct packet *packet, struct counters *counters,
			    __u32 sequence)
{
	if (packet && counters)
		packet_submit(ctx, packet, counters, sequence);
	return 0;
}

/*
 * in_place.h defines this. It gets a packet that was read in place ready for its report, and
 * returns false if the packet turns out not to be as it is on the wire.
 */
INLINE bool complete_in_place(ctx_t *ctx, struct packet *packet);

/*
 * Runs a sequence from the position `first` on, counts packet->run packets, and submits the packet
 * if it is selected. Returns false, having counted nothing, if the packet has to be copied first.
 */
INLINE bool observe_sequence(ctx_t *ctx, struct packet *packet, __u32 sequence, __u32 first,
			     bool is_in_place)
{
	const volatile struct chain *chain = &plan.chains[bounded(sequence, MAX_SEQUENCES)];
	struct counters *counters = bpf_map_lookup_elem(&psamp_counters, &packet->slot);
	__u32 passed = first;

	if (!counters)
		return true;
	packet->info.held = 0;
	if (first < chain->stage_count)
		passed = sequence_call(ctx, packet, counters, sequence, first);
	if (passed != chain->stage_count) {
		sequence_count(counters, passed, packet_run(packet));
		return true;
	}
	if (is_in_place && !complete_in_place(ctx, packet))
		return false;
	packet->run = 1;
	sequence_count(counters, chain->stage_count, 1);

	submit_call(ctx, packet, counters, sequence);
	return true;
}
