/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The stage `hold`. It selects a packet at random, and from then on every packet of its flow, until
 * the flow has been idle for a timeout. A flow is in one of two buckets of a table.
 *
 * All CPUs share the table without a lock. If they collide, a flow is forgotten or held twice, and
 * each report still has the probability that its packet had.
 */
#pragma once

#include "select/sample.h"

/* One term of a pair-multiply hash, which is universal as long as its key is secret. */
INLINE __u64 flow_hash_term(__u64 word, int index)
{
	return (plan.flow_key[2 * index] + (word >> 32)) *
	       (plan.flow_key[2 * index + 1] + (__u32)word);
}

/* Returns a number that stands for a flow in one Selection Sequence. It is never 0. */
INLINE __u64 hash_of_flow(struct bytes bytes, const struct headers *headers, __u64 sequence_id)
{
	const __u8 *ip = bytes_at(bytes, headers->network);
	const struct unaligned_64 *ipv4 = (const void *)(ip + offsetof(struct ipv4_hdr, source));
	const struct unaligned_64 *ipv6 = (const void *)(ip + offsetof(struct ipv6_hdr, source));
	__u64 ports = (__u64)(headers->has & HAS_IPV6 ? 0x100 : 0) | headers->transport_protocol;
	__u64 hash = sequence_id * plan.flow_key[FLOW_KEY_WORDS - 1] +
		     flow_hash_term(ports << 32 | read_ports(bytes, headers), 4);

	if (headers->has & HAS_IPV4 && bytes_have(bytes, ipv4, sizeof(*ipv4)))
		hash += flow_hash_term(ipv4->value, 0);
	else if (headers->has & HAS_IPV6 && bytes_have(bytes, ipv6, 4 * sizeof(*ipv6)))
		hash += flow_hash_term(ipv6[0].value, 0) + flow_hash_term(ipv6[1].value, 1) +
			flow_hash_term(ipv6[2].value, 2) + flow_hash_term(ipv6[3].value, 3);
	else
		hash += headers->has & HAS_MACS
				? flow_hash_term(read_be64(bytes, headers->link), 1) +
					  flow_hash_term(read_be32(bytes, headers->link + 8), 2)
				: 0;
	/* Only the upper bits are uniform so far. */
	hash = (hash ^ hash >> 32) * 0x9e3779b97f4a7c15;
	return (hash ^ hash >> 32) | 1;
}

/* Returns the index of a flow's bucket, given either half of its hash. */
INLINE __u32 hold_bucket_index(const volatile struct stage *stage, __u32 half)
{
	return stage->hold.first_bucket + ((__u64)half * stage->hold.buckets >> 32);
}

/* Returns true if the bucket has an entry for the flow, which may have timed out. */
INLINE bool hold_bucket_has(__u32 index, __u64 flow_hash)
{
	const struct hold_bucket *bucket = hold_bucket(index);

	for (int i = 0; bucket && i < HOLD_WAYS; i++)
		if (unlikely(bucket->ways[i].flow_hash == flow_hash))
			return true;
	return false;
}

/* A search of a flow's two buckets. */
struct hold_search {
	__u64 flow_hash, now, timeout;
	__u64 oldest; /* the time of the entry that a new flow would replace, or 0 for a free one */
	__u32 free_ways, bucket, way;
};

/*
 * Returns true, and renews the entry, if the flow is held in this bucket. Otherwise it notes where
 * a new flow would go. Of two buckets with room, that is the emptier one.
 */
GLOBAL_FUNC int hold_find(struct hold_search *search, __u32 index)
{
	struct hold_bucket *bucket = hold_bucket(index);
	__u64 oldest = ~0ULL;
	__u32 free_ways = 0, way = 0;

	if (!plan_has(STAGE_HOLD) || !search || !bucket)
		return false;
	for (__u32 i = 0; i < HOLD_WAYS; i++) {
		struct hold_entry *entry = &bucket->ways[i];
		__u64 seen = entry->seen_ns;

		if (!entry->flow_hash || (__s64)(search->now - seen) >= (__s64)search->timeout) {
			/* Clearing the flow's old entry spares its next packets this search. */
			if (entry->flow_hash == search->flow_hash)
				entry->flow_hash = 0;
			seen = 0;
			free_ways++;
		} else if (entry->flow_hash == search->flow_hash) {
			entry->seen_ns = search->now;
			return true;
		}
		way = seen < oldest ? i : way;
		oldest = min_u64(seen, oldest);
	}
	if (free_ways > search->free_ways || oldest < search->oldest) {
		search->oldest = oldest;
		search->free_ways = free_ways;
		search->bucket = index;
		search->way = way;
	}
	return false;
}

/* Returns true if the table has an entry for the flow, which may have timed out. */
INLINE bool hold_table_has(const volatile struct stage *stage, __u64 flow_hash)
{
	return hold_bucket_has(hold_bucket_index(stage, flow_hash), flow_hash) ||
	       hold_bucket_has(hold_bucket_index(stage, flow_hash >> 32), flow_hash);
}

/* Rejects most packets of the flows that are not held, without reading the clock. */
INLINE enum verdict hold_try(struct bytes bytes, const struct packet *packet,
			     const struct counters *counters, const volatile struct stage *stage,
			     struct sampler *state)
{
	return !hold_table_has(stage,
			       hash_of_flow(bytes, &packet->headers, counters->sequence_id)) &&
			       sampler_skips(state, 1)
		       ? VERDICT_REJECTED
		       : VERDICT_UNDECIDED;
}

/* Returns true if the flow is held. If it is not and `add` is set, it is held from now on. */
GLOBAL_FUNC int hold_update(struct counters *counters, __u32 stage_id, __u64 flow_hash, __u64 now,
			    int add)
{
	const volatile struct stage *stage = stage_at(stage_id);
	struct hold_search search = { .flow_hash = flow_hash,
				      .now = now,
				      .timeout = stage->hold.timeout_ns,
				      .oldest = ~0ULL };
	struct hold_bucket *bucket;

	if (!plan_has(STAGE_HOLD) || !counters)
		return false;
	if (hold_find(&search, hold_bucket_index(stage, flow_hash)) ||
	    hold_find(&search, hold_bucket_index(stage, flow_hash >> 32)))
		return true;
	bucket = hold_bucket(search.bucket);
	if (!add || !bucket)
		return false;
	counter_add(&counters->evictions, !search.free_ways);
	bucket->ways[bounded(search.way, HOLD_WAYS)] =
		(struct hold_entry){ .flow_hash = search.flow_hash, .seen_ns = search.now };
	return false;
}

GLOBAL_FUNC __u64 hold_hash(ctx_t *ctx, const struct packet *packet, __u64 sequence_id)
{
	return plan_has(STAGE_HOLD) && packet
		       ? hash_of_flow(packet_bytes(ctx, packet), &packet->headers, sequence_id)
		       : 0;
}

INLINE bool hold_selects(ctx_t *ctx, struct packet *packet, struct counters *counters,
			 struct sampler *state, __u32 stage_id)
{
	__u64 flow_hash = hold_hash(ctx, packet, counters->sequence_id);

	if (hold_update(counters, stage_id, flow_hash, packet_time(ctx, packet), false)) {
		packet->info.held |= 1U << stage_id % MAX_STAGES;
		return true;
	}
	if (!countdown_selects(packet, counters, state, stage_id))
		return false;
	hold_update(counters, stage_id, flow_hash, packet->time_ns, true);
	return true;
}
