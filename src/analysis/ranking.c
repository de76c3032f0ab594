// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "analysis/ranking.h"
#include "base/value.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

#define MAX_GROUPS_OF_EACH 4096 /* if there is a table for each grouping */
#define MAX_GROUPS_OF_ONE 65536
#define LIVE_SLOTS (RANKING_WINDOW + 1) /* The present second is not in the window yet. */

/* The traffic of one group. If it is unscaled, `variance` holds the sum of squares instead. */
struct tally {
	struct group_key key;
	struct group_example example;
	double weight; /* by which prune() chooses */
	uint64_t second; /* of its last report */
	struct traffic slots[]; /* each second at its number modulo their count */
};

static size_t slot_count(const struct ranking *ranking)
{
	return ranking->is_live ? LIVE_SLOTS : 1;
}

void ranking_init(struct ranking *ranking, enum grouping kept, bool is_live,
		  const struct address_names *names)
{
	*ranking = (struct ranking){ .kept = kept, .is_live = is_live };
	summary_init(&ranking->summary);
	ranking->summary.interpretations.address_names = names;
	for (size_t i = 0; i < GROUPINGS; i++)
		ranking->tables[i] = HASHMAP_OF(struct group_key);
}

void ranking_free(struct ranking *ranking)
{
	for (size_t i = 0; i < GROUPINGS; i++)
		hashmap_free(&ranking->tables[i]);
	summary_free(&ranking->summary);
}

static void traffic_add(struct traffic *to, const struct traffic *more, double scale)
{
	to->packets.sum += more->packets.sum * scale;
	to->packets.variance += more->packets.variance * scale;
	to->octets.sum += more->octets.sum * scale;
	to->octets.variance += more->octets.variance * scale;
	to->seen_packets += more->seen_packets;
	to->seen_octets += more->seen_octets;
}

/* Returns the group's traffic in the window. Its estimates are 0 if its probability is unknown. */
static struct traffic traffic_of(const struct ranking *ranking, const struct tally *tally,
				 bool with_present)
{
	const struct remote_sequence *sequence = tally->key.sequence;
	struct traffic sum = {}, scaled, result = {};
	double probability;

	for (uint64_t age = 0; age < slot_count(ranking) && age <= tally->second; age++) {
		uint64_t second = tally->second - age;

		if (second + RANKING_WINDOW >= ranking->second &&
		    (with_present || second < ranking->second))
			traffic_add(&sum, &tally->slots[second % slot_count(ranking)], 1);
	}
	if (tally->key.is_unscaled) {
		probability = summary_late_probability(&ranking->summary.interpretations, sequence);
		scaled = (struct traffic){ .seen_packets = sum.seen_packets,
					   .seen_octets = sum.seen_octets };
		if (probability > 0) {
			estimate_add(&scaled.packets, sum.seen_packets, sum.packets.variance,
				     probability);
			estimate_add(&scaled.octets, sum.seen_octets, sum.octets.variance,
				     probability);
		}
		sum = scaled;
	}
	/*
	 * The statistics do not say when reports were lost, so a live ranking cannot make up for
	 * it.
	 */
	traffic_add(&result, &sum, ranking->is_live ? 1 : summary_loss_factor(sequence));
	return result;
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

/* Keeps the half of the groups that have the largest share of either the bytes or the packets. */
static void prune(struct ranking *ranking, struct hashmap *table)
{
	size_t count = table->count;
	struct traffic total = {}, traffic;
	struct tally *tally;
	void **sorted;

	hashmap_for_each(tally, table) {
		traffic = traffic_of(ranking, tally, true);
		traffic_add(&total, &traffic, 1);
	}
	hashmap_for_each(tally, table) {
		traffic = traffic_of(ranking, tally, true);
		tally->weight = fmax(fmax(traffic.packets.sum, traffic.seen_packets) /
					     fmax(total.packets.sum, 1),
				     fmax(traffic.octets.sum, traffic.seen_octets) /
					     fmax(total.octets.sum, 1));
	}
	sorted = hashmap_sorted(table, compare_weights);
	for (size_t i = count / 2; i < count; i++) {
		hashmap_remove(table, sorted[i]);
		free(sorted[i]);
	}
	free(sorted);
	ranking->has_pruned[table - ranking->tables] = true;
}

static struct tally *add_to_group(struct ranking *ranking, struct hashmap *table,
				  const struct group_key *key, const struct traffic *traffic)
{
	struct tally *tally = hashmap_find(table, key);
	size_t slots = slot_count(ranking);

	if (!tally &&
	    table->count == (ranking->kept == GROUPINGS && table != &ranking->tables[BY_INTERFACE]
				     ? MAX_GROUPS_OF_EACH
				     : MAX_GROUPS_OF_ONE))
		prune(ranking, table);
	tally = tally ?: hashmap_add(table, key, sizeof(*tally) + slots * sizeof(*traffic));
	for (uint64_t age = 0; age < slots && tally->second + age < ranking->second; age++)
		tally->slots[(ranking->second - age) % slots] = (struct traffic){};
	tally->second = ranking->second;
	traffic_add(&tally->slots[tally->second % slots], traffic, 1);
	return tally;
}

static struct estimate estimate_of(double amount, double packets, double probability)
{
	struct estimate estimate = {};

	if (probability > 0)
		estimate_add(&estimate, amount, estimate_squares(amount, packets), probability);
	else
		estimate.variance = estimate_squares(amount, packets);
	return estimate;
}

void ranking_take(struct ranking *ranking, const struct origin *origin, const struct record *record)
{
	const struct interpretations *interpretations = &ranking->summary.interpretations;
	struct decoded_report decoded;
	struct traffic traffic;
	double probability;
	const struct remote_sequence *sequence =
		summary_count(&ranking->summary, origin, record, &decoded, &probability);

	if (!sequence)
		return;
	ranking->reports++;
	ranking->has_several_origins |= origin->number > 0;
	if (decoded.present & PRESENT_TIME) {
		ranking->first_ns = MIN(ranking->first_ns ?: UINT64_MAX, decoded.time_ns);
		ranking->last_ns = MAX(ranking->last_ns, decoded.time_ns);
	}
	traffic = (struct traffic){ .seen_packets = (double)decoded.packets,
				    .seen_octets = (double)decoded.octets };
	traffic.packets = estimate_of(traffic.seen_packets, traffic.seen_packets, probability);
	traffic.octets = estimate_of(traffic.seen_octets, traffic.seen_packets, probability);
	/* The table of interfaces is always kept, as it is small enough to give the true total. */
	for (enum grouping by = 0; by < GROUPINGS; by++) {
		struct group_key key;

		if ((ranking->kept != GROUPINGS && by != ranking->kept && by != BY_INTERFACE) ||
		    (by >= BY_NAMESPACE && !interpretations->address_names))
			continue;
		key = group_key_of(by, interpretations, sequence, &decoded);
		key.is_unscaled = probability == 0;
		add_to_group(ranking, &ranking->tables[by], &key, &traffic)->example =
			(struct group_example){ .source = { decoded.fields.source[0],
							    decoded.fields.source[1] },
						.time_ns = report_time(&decoded),
						.is_ipv6 = decoded.fields.has & HAS_IPV6 };
	}
}

static int compare_names(const void *a, const void *b)
{
	return strcmp(((const struct ranking_row *)a)->name, ((const struct ranking_row *)b)->name);
}

static int compare_packets(const void *a, const void *b)
{
	const struct ranking_row *first = a, *second = b;

	return COMPARE(second->traffic.packets.sum, first->traffic.packets.sum)
		       ?: compare_names(a, b);
}

static int compare_octets(const void *a, const void *b)
{
	const struct ranking_row *first = a, *second = b;

	return COMPARE(second->traffic.octets.sum, first->traffic.octets.sum)
		       ?: compare_packets(a, b);
}

/* Each sequence has its own groups, so several rows may have one name. */
static void merge_rows(struct ranking_result *result)
{
	size_t kept = 0;

	list_sort(result, compare_names);
	for_each(row, result) {
		if (!kept || compare_names(&result->items[kept - 1], row)) {
			result->items[kept++] = *row;
			continue;
		}
		traffic_add(&result->items[kept - 1].traffic, &row->traffic, 1);
		free(row->name);
	}
	result->count = kept;
}

void ranking_rank(const struct ranking *ranking, struct ranking_order order,
		  struct ranking_result *result)
{
	const struct interpretations *interpretations = &ranking->summary.interpretations;
	const struct remote_sequence *sequence;
	const struct tally *tally;

	*result = (struct ranking_result){
		.order = order,
		.reports = ranking->reports,
		.has_pruned = ranking->has_pruned[order.by],
		.has_names = interpretations->address_names,
		.seconds = ranking->is_live
				   ? (double)MIN(ranking->second, RANKING_WINDOW)
				   : (double)(ranking->last_ns - ranking->first_ns) / SECOND
	};
	hashmap_for_each(sequence, &interpretations->sequences)
		result->lost += sequence_lost(sequence);
	hashmap_for_each(tally, &ranking->tables[BY_INTERFACE]) {
		struct traffic traffic = traffic_of(ranking, tally, !ranking->is_live);

		if (tally->key.is_unscaled && traffic.packets.sum == 0)
			result->left_out += traffic.seen_packets;
		else
			traffic_add(&result->total, &traffic, 1);
	}
	hashmap_for_each(tally, &ranking->tables[order.by]) {
		struct traffic traffic = traffic_of(ranking, tally, !ranking->is_live);
		char name[LABEL_SIZE];

		if (traffic.packets.sum == 0 && traffic.octets.sum == 0)
			continue;
		group_name(name, order.by, &tally->key, &tally->example, interpretations,
			   ranking->has_several_origins);
		*list_add(result) =
			(struct ranking_row){ .name = string_copy(name), .traffic = traffic };
	}
	merge_rows(result);
	list_sort(result, order.by_packets ? compare_packets : compare_octets);
}

void ranking_result_free(struct ranking_result *result)
{
	for_each(row, result)
		free(row->name);
	free(result->items);
}
