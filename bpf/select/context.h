/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * What the selectors need from their surroundings. They are compiled for each of the three hooks
 * and for the host. Whoever includes them first defines ctx_t, which is the hook's handle of a
 * packet, `plan` and HAS_SEGMENTS, and afterwards provides the functions that are declared here.
 */
#pragma once

#include "packet/field.h"

enum verdict { VERDICT_REJECTED, VERDICT_SELECTED, VERDICT_UNDECIDED };

/*
 * Returns the packet's bytes. A global function needs this, as it cannot be given pointers to them.
 */
INLINE struct bytes packet_bytes(ctx_t *ctx, const struct packet *packet);
/*
 * Returns the byte at any offset, also beyond packet_bytes(), or -1 if there is none. It lowers
 * packet->run to the segments that have the same byte there.
 */
INLINE int packet_byte(ctx_t *ctx, struct packet *packet, __u32 offset);

/*
 * Runs a filter if the packet has a link header that only a capture has. Otherwise it is undecided.
 */
INLINE enum verdict filter_on_captured_link(ctx_t *ctx, const struct packet *packet,
					    __u32 stage_id);

/* Returns the results of the lookups so far, or NULL if there has been none. */
INLINE struct routing *packet_routing(const struct packet *packet);
/* Returns the place for the results of lookups, which is zeroed at first, or NULL. */
INLINE struct routing *packet_claim_routing(struct packet *packet);
/* Makes the lookups in the routing table that these HAS_ bits stand for, as far as it can. */
INLINE void route_lookup(ctx_t *ctx, struct packet *packet, __u32 wanted);
/* Counts the packet into the stage at this position, or out of the last one, for its report. */
INLINE void packet_number(struct packet *packet, __u32 position);

/* Returns the state of a stage with TRAIT_SHARED, or NULL. */
INLINE struct sampler *shared_sampler(const struct packet *packet, __u32 index);
/* Runs a stage with TRAIT_LOCKED. */
INLINE bool locked_selects(struct packet *packet, struct counters *counters, __u32 stage_id);

/* Each of these returns an entry of a table, or NULL if the index is past its end. */
INLINE struct hold_bucket *hold_bucket(__u32 index);
INLINE const struct as_span *as_span(__u32 index);

INLINE __u64 clock_now(ctx_t *ctx);
INLINE __u32 cpu_number(void);

INLINE const volatile struct chain *chain_of(__u32 stage_id)
{
	return &plan.chains[bounded(stage_id / MAX_STAGES, MAX_SEQUENCES)];
}

INLINE const volatile struct stage *stage_at(__u32 stage_id)
{
	return &chain_of(stage_id)->stages[bounded(stage_id, MAX_STAGES)];
}

/* A global function begins with this test, so that the verifier skips it if no stage needs it. */
INLINE bool plan_has(enum stage_kind kind)
{
	return plan.kinds & (1U << kind);
}

INLINE __u32 packet_run(const struct packet *packet)
{
	return HAS_SEGMENTS ? packet->run : 1;
}

/* The clock is read at most once, so that a report carries the time that selected it. */
INLINE __u64 packet_time(ctx_t *ctx, struct packet *packet)
{
	if (!packet->time_ns)
		packet->time_ns = clock_now(ctx);
	return packet->time_ns;
}

/* Adds to a counter of this CPU. Only a program that can be preempted needs an atomic operation. */
INLINE void counter_add(__u64 *counter, __u64 amount)
{
	if (unlikely(plan.preemptible))
		__sync_fetch_and_add(counter, amount);
	else
		*counter += amount;
}
