// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "analysis/tallies.h"

#include <math.h>
#include <string.h>

#include "analysis/summary.h"

#define LIVE_SLOTS (LIVE_WINDOW + 1) /* The present second is not in the window yet. */

static size_t slot_count(const struct tallies *tallies)
{
	return tallies->second ? LIVE_SLOTS : 1;
}

static uint64_t present_second(const struct tallies *tallies)
{
	return tallies->second ? *tallies->second : 0;
}

void traffic_add(struct traffic *to, const struct traffic *more)
{
	to->packets.sum += more->packets.sum;
	to->packets.variance += more->packets.variance;
	to->octets.sum += more->octets.sum;
	to->octets.variance += more->octets.variance;
	to->seen_packets += more->seen_packets;
	to->seen_octets += more->seen_octets;
}

static struct traffic scale_late(struct traffic unscaled, double probability)
{
	struct traffic scaled = { .seen_packets = unscaled.seen_packets,
				  .seen_octets = unscaled.seen_octets };

	if (probability > 0) {
		estimate_add(&scaled.packets, unscaled.seen_packets, unscaled.packets.variance,
			     probability);
		estimate_add(&scaled.octets, unscaled.seen_octets, unscaled.octets.variance,
			     probability);
	}
	return scaled;
}

static struct traffic traffic_of(const struct tallies *tallies, const struct tally *tally,
				 bool with_present)
{
	const struct remote_sequence *sequence = tally->key.sequence;
	uint64_t present = present_second(tallies);
	struct traffic sum = {};

	for (uint64_t age = 0; age < slot_count(tallies) && age <= tally->second; age++) {
		uint64_t second = tally->second - age;

		if (second + LIVE_WINDOW >= present && (with_present || second < present))
			traffic_add(&sum, &tally->slots[second % slot_count(tallies)]);
	}
	if (tally->key.is_unscaled)
		sum = scale_late(
			sum, sequence ? summary_late_probability(tallies->interpretations, sequence)
				      : 0);
	/* A live table cannot make up for losses, as the statistics do not say when they were. */
	if (sequence && !tallies->second) {
		sum.packets = summary_with_loss(sequence, sum.packets, sum.seen_packets,
						tally->packet_squares);
		sum.octets = summary_with_loss(sequence, sum.octets, sum.seen_octets,
					       tally->octet_squares);
	}
	return sum;
}

struct traffic tallies_traffic(const struct tallies *tallies, const struct tally *tally)
{
	return traffic_of(tallies, tally, !tallies->second);
}

static struct tally *tally_new(struct tallies *tallies, const struct group_key *key,
			       const char *name)
{
	size_t size = sizeof(struct tally) + slot_count(tallies) * sizeof(struct traffic);
	struct tally *tally = hashmap_add(&tallies->all, key, size + strlen(name) + 1);

	tally->name = memcpy((char *)tally + size, name, strlen(name));
	return tally;
}

static void tally_remove(struct tallies *tallies, struct tally *tally)
{
	hashmap_remove(&tallies->all, tally);
	free(tally);
}

/* Moves the traffic to the group's tally that has no sequence. */
static void merge(struct tallies *tallies, const struct tally *tally)
{
	struct traffic traffic = traffic_of(tallies, tally, true);
	struct group_key key = tally->key;
	struct tally *merged;

	key.sequence = NULL;
	key.is_unscaled &= traffic.packets.sum == 0 && traffic.octets.sum == 0;
	merged = hashmap_find(&tallies->all, &key) ?: tally_new(tallies, &key, tally->name);
	if (merged->example.time_ns <= tally->example.time_ns)
		merged->example = tally->example;
	traffic_add(merged->slots, &traffic);
}

/* An interface's name comes from its sequence, and a live table merges as it adds. */
static bool can_merge(const struct tallies *tallies)
{
	return tallies->by != BY_INTERFACE && !tallies->second;
}

static void release(struct tallies *tallies, uint64_t heard_before, bool also_unscaled)
{
	LIST(struct tally *) released = {};
	struct tally *tally;

	hashmap_for_each(tally, &tallies->all)
		if (tally->key.sequence && tally->key.sequence->last_heard < heard_before &&
		    (also_unscaled || !tally->key.is_unscaled))
			*list_add(&released) = tally;
	for_each(each, &released) {
		if (can_merge(tallies))
			merge(tallies, *each);
		else
			tallies->has_forgotten = true;
		tally_remove(tallies, *each);
	}
	free(released.items);
}

void tallies_release_sequences(struct tallies *tallies, uint64_t heard_before)
{
	release(tallies, heard_before, true);
}

/*
 * Ties are broken by key. In the order of the slots, the groups that stay would all lie in one part
 * of the hash table, and slow down its look-ups.
 */
static int compare_weights(const void *a, const void *b)
{
	const struct tally *first = *(const struct tally *const *)a,
			   *second = *(const struct tally *const *)b;

	return COMPARE(second->weight, first->weight)
		       ?: memcmp(&first->key, &second->key, sizeof(first->key));
}

/* Keeps the groups that have the largest share of either the bytes or the packets. */
static void keep_largest(struct tallies *tallies, size_t kept)
{
	size_t count = tallies->all.count;
	struct traffic total = {}, traffic;
	struct tally *tally;
	void **sorted;

	hashmap_for_each(tally, &tallies->all) {
		traffic = traffic_of(tallies, tally, true);
		traffic_add(&total, &traffic);
	}
	hashmap_for_each(tally, &tallies->all) {
		traffic = traffic_of(tallies, tally, true);
		tally->weight = fmax(fmax(traffic.packets.sum, traffic.seen_packets) /
					     fmax(total.packets.sum, 1),
				     fmax(traffic.octets.sum, traffic.seen_octets) /
					     fmax(total.octets.sum, 1));
	}
	sorted = hashmap_sorted(&tallies->all, compare_weights);
	for (size_t i = kept; i < count; i++)
		tally_remove(tallies, sorted[i]);
	free(sorted);
	tallies->has_forgotten = true;
}

static void make_room(struct tallies *tallies)
{
	if (can_merge(tallies) && tallies->interpretations->sequences.count > 1)
		release(tallies, UINT64_MAX, false);
	if (tallies->all.count > tallies->limit / 2)
		keep_largest(tallies, tallies->limit / 2);
}

void tallies_add(struct tallies *tallies, struct group_key key, const struct group_example *example,
		 const struct traffic *traffic)
{
	uint64_t present = present_second(tallies);
	size_t slots = slot_count(tallies);
	struct tally *tally;

	if (tallies->second && !key.is_unscaled && tallies->by != BY_INTERFACE)
		key.sequence = NULL;
	tally = hashmap_find(&tallies->all, &key);
	if (!tally) {
		char name[LABEL_SIZE];

		*name = '\0';
		/* A namespace or a workload outlives the pod by whose address it is looked up. */
		if (tallies->by >= BY_NAMESPACE && key.source_holder)
			group_name(name, tallies->by, &key, example, tallies->interpretations,
				   false);
		if (tallies->all.count == tallies->limit)
			make_room(tallies);
		tally = tally_new(tallies, &key, name);
	}
	for (uint64_t age = 0; age < slots && tally->second + age < present; age++)
		tally->slots[(present - age) % slots] = (struct traffic){};
	tally->second = present;
	tally->example = *example;
	tally->packet_squares += traffic->seen_packets * traffic->seen_packets;
	tally->octet_squares += traffic->seen_octets * traffic->seen_octets;
	traffic_add(&tally->slots[present % slots], traffic);
}
