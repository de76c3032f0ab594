/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The vocabulary of the selection code, which is compiled for each of the three hooks and for
 * the host. Whoever includes it first defines frame_t, the handle of a packet's bytes, and `plan`,
 * and then provides the functions that are declared here.
 */
#pragma once

#include "abi/plan.h"

#include <bpf/bpf_endian.h>

#ifdef __bpf__
/*
 * The verifier checks a global function once, for any arguments, so its effort does not grow with
 * the configuration. The price is that such a function checks its pointers and indexes itself.
 */
#define GLOBAL_FUNC __attribute__((noinline, weak))
#define INLINE static inline __attribute__((always_inline))
#else
#define GLOBAL_FUNC static
#define INLINE static inline
#define barrier_var(value) (void)(value)
#endif

#define BOB_BLOCKS (RAW_BYTES / 12 + 1)

/* The input of a hash. The bytes past its length are zero, so that BOB can read whole words. */
struct hash_key {
	union {
		__u8 bytes[BOB_BLOCKS * 12];
		__u32 words[BOB_BLOCKS * 3];
	};
	__u32 length;
};

/* A packet on its way through the sequences of one Observation Point. */
struct packet {
	struct sample sample;
	__u32 slot; /* of the sequence at work */
	/* A super-packet has several segments. A stage lowers `run` to how many it answers for. */
	__u32 segments, segment, run;
	__u32 looked_up; /* HAS_ bits */
	bool parsed, timed;
	struct numbers numbers;
	struct hash_key key;
	struct fields inner; /* room for a packet within this one, or for its raw bytes */
};

/* False if the frame ends sooner. The length is never 0. */
INLINE bool frame_load(frame_t *frame, __u32 offset, void *to, __u32 length);
/* Makes the frame and the parsed fields those of packet->segment. */
INLINE void frame_seek(struct packet *packet);
INLINE __u64 clock_now(frame_t *frame);
INLINE __u32 cpu_number(void);

INLINE __u64 min_u64(__u64 a, __u64 b)
{
	return a < b ? a : b;
}

/* An index below a power of two, in a form that the verifier can follow. */
INLINE __u64 bounded(__u64 index, __u64 count)
{
	barrier_var(index);
	return index & (count - 1);
}

INLINE const volatile struct chain *chain_at(__u32 sequence)
{
	return &plan.chains[bounded(sequence, MAX_SEQUENCES)];
}

INLINE const volatile struct stage *stage_at(__u32 sequence, __u32 position)
{
	return &chain_at(sequence)->stages[bounded(position, MAX_STAGES)];
}

INLINE bool plan_has(enum stage_kind kind)
{
	return plan.kinds & (1U << kind);
}

INLINE bool plan_has_trait(__u32 trait)
{
	return plan.traits & trait;
}

INLINE void packet_begin(struct packet *packet)
{
	packet->sample = (struct sample){};
	packet->segments = packet->run = 1;
	packet->segment = packet->looked_up = 0;
	packet->parsed = packet->timed = false;
}

/* The clock is read at most once, so that a report carries the time that selected it. */
INLINE __u64 packet_time(frame_t *frame, struct packet *packet)
{
	if (!packet->timed) {
		packet->sample.time_ns = clock_now(frame);
		packet->timed = true;
	}
	return packet->sample.time_ns;
}

/* Where the IP packet ends: link padding is not part of it. */
INLINE __u32 ip_end(const struct fields *fields)
{
	return min_u64((__u64)fields->network_offset + fields->ip_length, fields->frame_length);
}
