/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Counts packets and bytes for each source address of each Selection Sequence, in a table of
 * limited size. The table owns its entries, and its owner frees it with hashmap_free().
 */
#pragma once

#include "decode/interpretations.h"

struct talker_key {
	const struct remote_sequence *sequence;
	__u64 address[2], ipv6;
	uint64_t holder; /* the id of the address's holder, if that was known */
};

struct talker {
	struct talker_key key;
	/*
	 * `packets` and `octets` are already divided by the selection probability. The unscaled
	 * counts are of the reports whose probability was not known when they arrived.
	 */
	double packets, octets, unscaled_packets, unscaled_octets;
	uint64_t time_ns; /* of its last report */
	/* talkers_sorted() sets this to the estimate by which it ranks the talker. */
	double weight;
};

/* Returns the best estimate of the talker's bytes that can be made now. */
typedef double talker_weigh_fn(const void *context, const struct talker *talker);

struct talkers {
	struct hashmap all;
	talker_weigh_fn *weigh;
	const void *context;
	/* Entries have been evicted, and the warning about that has been logged. */
	bool has_pruned;
};

void talkers_init(struct talkers *talkers, talker_weigh_fn *weigh, const void *context);
/*
 * Returns the talker with this key, and adds it if it is new. If the table is full, the half of the
 * talkers with the fewest bytes is freed first, so earlier pointers to talkers become invalid.
 */
struct talker *talkers_get(struct talkers *talkers, const struct talker_key *key);
/* Returns an array of all talkers, by descending bytes and then by address. The caller frees it. */
void **talkers_sorted(const struct talkers *talkers);
