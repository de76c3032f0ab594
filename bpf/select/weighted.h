/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The samplers whose probability depends on the packet. A report tells which one it was. */
#pragma once

#include "packet/parse.h"
#include "select/random.h"

/* Provided by the includer: the table of all `hold` stages. NULL past its end. */
INLINE struct hold_bucket *hold_bucket(__u32 index);

INLINE bool size_selects(const volatile struct stage *stage, const struct fields *fields,
			 struct counters *counters)
{
	__u32 octets = packet_octets(fields), threshold = stage->size.threshold;

	return octets >= threshold || random_uniform(counters) % threshold < octets;
}

/* Stands for a flow at one use of a stage. It is never 0. */
INLINE __u64 hash_of_flow(const struct fields *fields, const struct counters *counters)
{
	__u64 ports = (__u64)fields->transport << 32 | (__u64)fields->source_port << 16 |
		      fields->destination_port;
	/* The top bit keeps these inputs apart from those of random_uniform(). */
	__u64 flow_hash = siphash(counters->sequence_id | 1ULL << 63, ports);

	if (!(fields->has & HAS_IP))
		return siphash(flow_hash ^ fields->source_mac, fields->destination_mac) | 1;
	if (fields->has & HAS_IPV6)
		flow_hash = siphash(flow_hash ^ fields->source[0], fields->destination[0]);
	return siphash(flow_hash ^ fields->source[1], fields->destination[1]) | 1;
}

/* What a look at a flow's two buckets finds. */
struct hold_search {
	__u64 flow_hash, now, timeout;
	__u64 oldest; /* the time of the entry that would make way, or 0 for a free one */
	__u32 free_ways, bucket, way;
};

/* True if the flow is held there. Of two buckets with room, the emptier gets a new flow. */
GLOBAL_FUNC int hold_find(struct hold_search *search, __u32 index)
{
	struct hold_bucket *bucket = hold_bucket(index);
	__u64 oldest = ~0ULL;
	__u32 free_ways = 0, way = 0;

	if (!search || !bucket)
		return false;
	for (__u32 i = 0; i < HOLD_WAYS; i++) {
		__u64 seen = bucket->ways[i].seen_ns;

		if (!bucket->ways[i].flow_hash ||
		    (__s64)(search->now - seen) >= (__s64)search->timeout) {
			seen = 0;
			free_ways++;
		} else if (bucket->ways[i].flow_hash == search->flow_hash) {
			bucket->ways[i].seen_ns = search->now;
			return true;
		}
		way = seen < oldest ? i : way;
		oldest = min_u64(seen, oldest);
	}
	if (free_ways > search->free_ways || oldest < search->oldest)
		*search = (struct hold_search){ .flow_hash = search->flow_hash,
						.now = search->now,
						.timeout = search->timeout,
						.oldest = oldest,
						.free_ways = free_ways,
						.bucket = index,
						.way = way };
	return false;
}

/*
 * CPUs share the table without a lock. If they collide, a flow is forgotten or held twice, and
 * each report still has the probability that its packet had.
 */
GLOBAL_FUNC int hold_selects(struct packet *packet, struct counters *counters, __u32 sequence,
			     __u32 position)
{
	const volatile struct stage *stage = stage_at(sequence, position);
	__u32 first = stage->hold.first_bucket, buckets = stage->hold.buckets;
	struct hold_search search;
	struct hold_bucket *bucket;

	if (!plan_has(STAGE_HOLD) || !packet || !counters)
		return false;
	search = (struct hold_search){ .flow_hash = hash_of_flow(&packet->sample.fields, counters),
				       .now = packet->sample.time_ns,
				       .timeout = stage->hold.timeout_ns,
				       .oldest = ~0ULL };
	if (hold_find(&search, first + (search.flow_hash >> 1 & 0x7fffffff) % buckets) ||
	    hold_find(&search, first + (search.flow_hash >> 32) % buckets)) {
		packet->sample.held |= 1U << position;
		return true;
	}
	bucket = hold_bucket(search.bucket);
	if (!bucket || random_uniform(counters) > stage->hold.max)
		return false;
	counters->evictions += !search.free_ways;
	bucket->ways[bounded(search.way, HOLD_WAYS)] =
		(struct hold_entry){ .flow_hash = search.flow_hash, .seen_ns = search.now };
	return true;
}
