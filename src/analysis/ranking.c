// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "analysis/ranking.h"

#include <string.h>
#include <sys/param.h>

#include "base/value.h"

#define MAX_GROUPS_OF_EACH 4096 /* if there is a table for each grouping */
#define MAX_GROUPS_OF_ONE 65536

/* The total forgets nothing. Its table is bounded by the number of sequences. */
static size_t limit_of(enum grouping by, enum grouping kept)
{
	if (by == GROUPINGS)
		return SIZE_MAX;
	return kept == GROUPINGS && by != BY_INTERFACE ? MAX_GROUPS_OF_EACH : MAX_GROUPS_OF_ONE;
}

void ranking_init(struct ranking *ranking, enum grouping kept, bool is_live,
		  const struct address_names *names)
{
	*ranking = (struct ranking){ .kept = kept, .is_live = is_live, .first_ns = UINT64_MAX };
	summary_init(&ranking->summary);
	ranking->summary.interpretations.address_names = names;
	for (enum grouping by = 0; by <= GROUPINGS; by++)
		ranking->tables[by] = (struct tallies){
			.all = HASHMAP_OF(struct group_key),
			.interpretations = &ranking->summary.interpretations,
			.by = by,
			.limit = limit_of(by, kept),
			.second = is_live ? &ranking->second : NULL,
		};
}

void ranking_free(struct ranking *ranking)
{
	for (enum grouping by = 0; by <= GROUPINGS; by++)
		hashmap_free(&ranking->tables[by].all);
	summary_free(&ranking->summary);
}

/* Makes room for new sequences. In a cluster they keep coming, as each new pod has its own. */
static void forget_idle_sequences(struct ranking *ranking)
{
	struct interpretations *interpretations = &ranking->summary.interpretations;
	uint64_t heard_before = interpretations_idle_before(interpretations);

	if (!heard_before)
		return;
	for (enum grouping by = 0; by <= GROUPINGS; by++)
		tallies_release_sequences(&ranking->tables[by], heard_before);
	ranking->lost_by_forgotten += interpretations_forget(interpretations, heard_before);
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
	const struct remote_sequence *sequence;
	struct group_example example;
	struct decoded_report decoded;
	struct traffic traffic;
	double probability;

	forget_idle_sequences(ranking);
	sequence = summary_count(&ranking->summary, origin, record, &decoded, &probability);
	if (!sequence)
		return;
	ranking->reports++;
	ranking->has_several_origins |= origin->number > 0;
	if (decoded.present & PRESENT_TIME) {
		ranking->first_ns = MIN(ranking->first_ns, decoded.time_ns);
		ranking->last_ns = MAX(ranking->last_ns, decoded.time_ns);
	}
	traffic = (struct traffic){ .seen_packets = (double)decoded.packets,
				    .seen_octets = (double)decoded.octets };
	traffic.packets = estimate_of(traffic.seen_packets, traffic.seen_packets, probability);
	traffic.octets = estimate_of(traffic.seen_octets, traffic.seen_packets, probability);
	example = (struct group_example){ .source = { decoded.fields.source[0],
						      decoded.fields.source[1] },
					  .time_ns = report_time(&decoded),
					  .is_ipv6 = decoded.fields.has & HAS_IPV6 };
	for (enum grouping by = 0; by <= GROUPINGS; by++) {
		struct group_key key = { .sequence = sequence };

		if (by < GROUPINGS) {
			if ((ranking->kept != GROUPINGS && by != ranking->kept) ||
			    (by >= BY_NAMESPACE && !interpretations->address_names))
				continue;
			key = group_key_of(by, interpretations, sequence, &decoded);
		}
		key.is_unscaled = probability == 0;
		tallies_add(&ranking->tables[by], key, &example, &traffic);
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
		traffic_add(&result->items[kept - 1].traffic, &row->traffic);
		free(row->name);
	}
	result->count = kept;
}

void ranking_rank(const struct ranking *ranking, struct ranking_order order,
		  struct ranking_result *result)
{
	const struct interpretations *interpretations = &ranking->summary.interpretations;
	const struct tallies *table = &ranking->tables[order.by],
			     *whole = &ranking->tables[GROUPINGS];
	uint64_t span_ns = ranking->last_ns - MIN(ranking->first_ns, ranking->last_ns);
	const struct remote_sequence *sequence;
	const struct tally *tally;

	*result =
		(struct ranking_result){ .order = order,
					 .reports = ranking->reports,
					 .lost = ranking->lost_by_forgotten,
					 .has_pruned = table->has_forgotten,
					 .has_names = interpretations->address_names,
					 .seconds = ranking->is_live ? (double)MIN(ranking->second,
										   LIVE_WINDOW)
								     : (double)span_ns / SECOND };
	hashmap_for_each(sequence, &interpretations->sequences)
		result->lost += sequence_lost(sequence);
	hashmap_for_each(tally, &whole->all) {
		struct traffic traffic = tallies_traffic(whole, tally);

		if (tally->key.is_unscaled && traffic.packets.sum == 0)
			result->left_out += traffic.seen_packets;
		else
			traffic_add(&result->total, &traffic);
	}
	hashmap_for_each(tally, &table->all) {
		struct traffic traffic = tallies_traffic(table, tally);
		char name[LABEL_SIZE];

		if (traffic.packets.sum == 0 && traffic.octets.sum == 0)
			continue;
		if (!*tally->name)
			group_name(name, order.by, &tally->key, &tally->example, interpretations,
				   ranking->has_several_origins);
		*list_add(result) = (struct ranking_row){
			.name = string_copy(*tally->name ? tally->name : name), .traffic = traffic
		};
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
