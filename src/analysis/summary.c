// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "analysis/summary.h"

#include <math.h>
#include <sys/param.h>

#include "base/inet.h"
#include "decode/label.h"
#include "ipfix/element.h"
#include "selection/selector.h"

#define TALKERS_SHOWN 10

/* This sums up one quantity, packets or octets, over the reports of a sequence. */
struct quantity {
	/* The estimate covers the reports whose probability was known when they arrived. */
	struct estimate estimate;
	/* These sums cover the other reports, which are scaled when the result is made. */
	double unscaled, unscaled_squares;
	/* This counts the reports that do not give the quantity. */
	uint64_t unknown;
};

/* Each sequence that has had a report keeps one of these in its `user` pointer. */
struct sums {
	struct quantity packets, octets;
	/* These are sums over the sizes in the reports, without any scaling. */
	double size_sum, size_squares;
	double last_probability;
	uint64_t last_selector_id;
	bool has_unscaled, has_packet_reports;
};

double summary_late_probability(const struct interpretations *interpretations,
				const struct remote_sequence *sequence)
{
	const struct sums *sums = sequence->user;
	struct decoded_report decoded = { .sequence_id = sequence->key.id,
					  .selector_id = sums ? sums->last_selector_id : 0 };

	return interpretations_probability(interpretations, sequence, &decoded) ?: interpretations_attained_probability(interpretations, sequence)
		?: sums && !sums->has_packet_reports;
}

/* Bytes whose probability is still unknown count as they were reported. */
static double weigh_talker(const void *interpretations, const struct talker *talker)
{
	if (talker->unscaled_octets == 0)
		return talker->octets;
	return talker->octets +
	       talker->unscaled_octets /
		       (summary_late_probability(interpretations, talker->key.sequence) ?: 1);
}

void summary_init(struct summary *summary)
{
	interpretations_init(&summary->interpretations);
	talkers_init(&summary->talkers, weigh_talker, &summary->interpretations);
}

void summary_free(struct summary *summary)
{
	interpretations_free(&summary->interpretations);
	hashmap_free(&summary->talkers.all);
}

static void quantity_add(struct quantity *quantity, bool is_known, double amount, double packets,
			 double probability)
{
	double squares = estimate_squares(amount, packets);

	quantity->unknown += !is_known;
	if (probability > 0) {
		estimate_add(&quantity->estimate, amount, squares, probability);
	} else {
		quantity->unscaled += amount;
		quantity->unscaled_squares += squares;
	}
}

const struct remote_sequence *summary_count(struct summary *summary, const struct origin *origin,
					    const struct record *record,
					    struct decoded_report *decoded, double *probability)
{
	struct remote_sequence *sequence;
	double packets, octets;
	struct sums *sums;

	if (!record_is_report(record)) {
		interpretations_read(&summary->interpretations, origin, record);
		return NULL;
	}
	report_decode(decoded, record, false);
	sequence = interpretations_count(&summary->interpretations, origin, record, decoded);
	if (!sequence)
		return NULL;
	sums = sequence->user = sequence->user ?: memory_zeroed(sizeof(*sums));
	*probability = sums->last_probability =
		interpretations_probability(&summary->interpretations, sequence, decoded);
	packets = (double)decoded->packets;
	octets = (double)decoded->octets;
	quantity_add(&sums->packets, decoded->present & PRESENT_PACKETS, packets, packets,
		     *probability);
	quantity_add(&sums->octets, decoded->present & PRESENT_OCTETS, octets, packets,
		     *probability);
	sums->has_unscaled |= *probability == 0;
	sums->has_packet_reports |= !decoded->is_flow;
	sums->last_selector_id = decoded->selector_id;
	sums->size_sum += octets;
	sums->size_squares += octets * octets;
	return sequence;
}

void summary_take(struct summary *summary, const struct origin *origin, const struct record *record)
{
	struct decoded_report decoded;
	const struct holder *holder;
	struct talker *talker;
	double probability;
	const struct remote_sequence *sequence =
		summary_count(summary, origin, record, &decoded, &probability);

	if (!sequence || !(decoded.fields.has & HAS_IP) || !(decoded.present & PRESENT_SOURCE))
		return;
	holder = interpretations_holder(&summary->interpretations, &decoded, true);
	talker = talkers_get(&summary->talkers,
			     &(struct talker_key){ .sequence = sequence,
						   .holder = holder ? holder->id : 0,
						   .address = { decoded.fields.source[0],
								decoded.fields.source[1] },
						   .ipv6 = decoded.fields.has & HAS_IPV6 });
	talker->time_ns = report_time(&decoded);
	*(probability > 0 ? &talker->packets : &talker->unscaled_packets) +=
		(double)decoded.packets / (probability ?: 1);
	*(probability > 0 ? &talker->octets : &talker->unscaled_octets) +=
		(double)decoded.octets / (probability ?: 1);
}

/*
 * Returns the sum of the Selectors' period variances if the sequence selects a fixed share of the
 * packets, and otherwise 0. count and nofn select a fixed share, unless a filter comes after them.
 */
static double period_variance_of(const struct interpretations *interpretations,
				 const struct remote_sequence *sequence)
{
	double period_variance = 0;

	for (size_t i = 0; i < sequence->stage_count; i++) {
		const struct remote_selector *selector =
			interpretations_selector(interpretations, sequence, i);

		if (!selector || selector->has_budget ||
		    (selector->algorithm == ALGORITHM_MATCH && period_variance > 0) ||
		    (selector->fraction != 1 && !selector->period_variance))
			return 0;
		period_variance += selector->period_variance;
	}
	return period_variance;
}

/*
 * Replaces the variances with those of a simple random sample. With a fixed share, the number of
 * reports is not random, except for the last, unfinished period.
 */
static void use_fixed_share(struct sums *sums, double reports, double period_variance)
{
	double p = sums->last_probability, mean = sums->size_sum / reports;
	double spread = fmax(sums->size_squares - reports * mean * mean, 0) / (reports - 1);

	sums->packets.estimate.variance = (1 - p) / (p * p) * period_variance;
	sums->octets.estimate.variance = (1 - p) / (p * p) * reports * spread +
					 mean * mean * sums->packets.estimate.variance;
}

static json_t *fraction_or_null(double fraction)
{
	return fraction > 0 ? json_real(fraction) : json_null();
}

static double loss_factor(const struct remote_sequence *sequence)
{
	return sequence->reports ? 1 + (double)sequence_lost(sequence) / (double)sequence->reports
				 : 1;
}

struct estimate summary_with_loss(const struct remote_sequence *sequence, struct estimate estimate,
				  double seen, double squares)
{
	double scale = loss_factor(sequence), of_loss = 0;

	/* The reports that arrived are a simple random sample of those that were sent. */
	if (seen > 0)
		of_loss = scale * (scale - 1) * pow(estimate.sum / seen, 2) *
			  fmax(squares - seen * seen / (double)sequence->reports, 0);
	return (struct estimate){ .sum = estimate.sum * scale,
				  .variance = estimate.variance * scale + of_loss };
}

static json_t *describe_talker(const struct interpretations *interpretations,
			       const struct talker *talker)
{
	const struct remote_sequence *sequence = talker->key.sequence;
	const struct sums *sums = sequence->user;
	double scale = loss_factor(sequence),
	       late = sums->has_unscaled ? summary_late_probability(interpretations, sequence) : 1;
	const struct holder *holder =
		address_names_find(interpretations->address_names, talker->key.address,
				   talker->key.ipv6, talker->time_ns);

	return json_pack(
		"{ss* ss so so}", "name",
		holder ? holder_label(holder, (char[HOLDER_LABEL_SIZE]){}) : NULL, "address",
		inet_text(talker->key.address, talker->key.ipv6, (char[INET6_ADDRSTRLEN]){}),
		"packets",
		late > 0 && sums->packets.unknown < sequence->reports
			? estimate_number((talker->packets + talker->unscaled_packets / late) *
					  scale)
			: json_null(),
		"bytes",
		late > 0 && sums->octets.unknown < sequence->reports
			? estimate_number((talker->octets + talker->unscaled_octets / late) * scale)
			: json_null());
}

static void add_estimates(json_t *json, const struct interpretations *interpretations,
			  const struct remote_sequence *sequence)
{
	struct sums sums = sequence->user ? *(const struct sums *)sequence->user : (struct sums){};
	double reports = (double)sequence->reports;
	double late = summary_late_probability(interpretations, sequence);
	bool has_probability = late > 0 || (sequence->reports && !sums.has_unscaled);

	if (late > 0) {
		estimate_add(&sums.packets.estimate, sums.packets.unscaled,
			     sums.packets.unscaled_squares, late);
		estimate_add(&sums.octets.estimate, sums.octets.unscaled,
			     sums.octets.unscaled_squares, late);
	}
	if (reports > 1 && !sums.has_unscaled && period_variance_of(interpretations, sequence) > 0)
		use_fixed_share(&sums, reports, period_variance_of(interpretations, sequence));
	/*
	 * With no reports, the upper bound follows the rule of three: of 3/p packets, none is
	 * selected in one case out of twenty.
	 */
	if (!sequence->reports && late > 0)
		sums.packets.estimate.variance =
			pow((3 * (1 - late) + (double)sequence_lost(sequence)) / late / Z_95, 2);
	sums.packets.estimate =
		summary_with_loss(sequence, sums.packets.estimate, reports, reports);
	sums.octets.estimate =
		summary_with_loss(sequence, sums.octets.estimate, sums.size_sum, sums.size_squares);
	json_object_set_new(json, "packets",
			    has_probability && sums.packets.unknown < MAX(sequence->reports, 1)
				    ? estimate_describe(sums.packets.estimate, reports)
				    : json_null());
	json_object_set_new(json, "bytes",
			    has_probability && sums.octets.unknown < MAX(sequence->reports, 1)
				    ? estimate_describe(sums.octets.estimate, sums.size_sum)
				    : json_null());
	json_object_set_new(json, "reports_without_size",
			    json_integer((json_int_t)sums.octets.unknown));
}

static json_t *describe_sequence(const struct interpretations *interpretations,
				 const struct remote_sequence *sequence)
{
	double configured = interpretations_fraction(interpretations, sequence);
	char place[LABEL_SIZE], stages[LABEL_SIZE];
	json_t *json;

	if (!sequence->stage_count && sequence->user &&
	    ((const struct sums *)sequence->user)->last_probability < 1)
		configured = ((const struct sums *)sequence->user)->last_probability;
	json = json_pack(
		"{ss sI sI ss? ss? so so so so sI so s[]}", "origin", sequence->origin->name,
		"domain", (json_int_t)sequence->key.domain, "id", (json_int_t)sequence->key.id,
		"point",
		sequence->point
			? label_point(interpretations, sequence->origin, sequence->point, place)
			: NULL,
		"stages",
		sequence->stage_count ? label_stages(interpretations, sequence, stages) : NULL,
		"configured_fraction", fraction_or_null(configured), "attained_fraction",
		sequence->observed
			? json_real((double)sequence->selected / (double)sequence->observed)
			: json_null(),
		"observed",
		sequence->has_statistics ? estimate_number((double)sequence->observed)
					 : json_null(),
		"selected",
		sequence->has_statistics ? estimate_number((double)sequence->selected)
					 : json_null(),
		"reports", (json_int_t)sequence->reports, "lost",
		sequence->has_statistics ? estimate_number((double)sequence_lost(sequence))
					 : json_null(),
		"top_talkers");
	add_estimates(memory_checked(json), interpretations, sequence);
	return json;
}

/* Compares sequences or accuracies, which both begin with their key. */
static int compare_sequences(const void *a, const void *b)
{
	const struct remote_key *first = *(const struct remote_key *const *)a,
				*second = *(const struct remote_key *const *)b;

	return COMPARE(first->origin, second->origin) ?: COMPARE(first->domain, second->domain) ?: COMPARE(first->id, second->id);
}

static json_t *describe_accuracy(const struct remote_accuracy *accuracy)
{
	const struct element *element = element_get(accuracy->element);

	/* json_real() gives NULL for a value that is not finite. */
	return json_pack("{ss sI so so so? so?}", "origin", accuracy->origin->name, "domain",
			 (json_int_t)accuracy->key.domain, "element",
			 element ? json_string(element->name)
				 : json_sprintf("%u", accuracy->element),
			 "template",
			 accuracy->template_id ? json_integer(accuracy->template_id) : json_null(),
			 "absolute_error", json_real(accuracy->absolute_error), "relative_error",
			 json_real(accuracy->relative_error));
}

static json_t *describe_accuracies(const struct hashmap *known)
{
	void **sorted = hashmap_sorted(known, compare_sequences);
	json_t *list = json_array();

	for (size_t i = 0; i < known->count; i++)
		json_array_append_new(list, describe_accuracy(sorted[i]));
	free(sorted);
	return list;
}

json_t *summary_result(const struct summary *summary)
{
	const struct hashmap *known = &summary->interpretations.sequences;
	void **sequences = hashmap_sorted(known, compare_sequences),
	     **talkers = talkers_sorted(&summary->talkers);
	json_t *list = json_array();

	for (size_t i = 0; i < known->count; i++)
		json_array_append_new(list,
				      describe_sequence(&summary->interpretations, sequences[i]));
	for (size_t i = 0; i < summary->talkers.all.count; i++) {
		const struct talker *talker = talkers[i];
		void **place = memory_search(&talker->key.sequence, sequences, known->count,
					     sizeof(*sequences), compare_sequences);
		json_t *top =
			json_object_get(json_array_get(list, place - sequences), "top_talkers");

		if (json_array_size(top) < TALKERS_SHOWN)
			json_array_append_new(top,
					      describe_talker(&summary->interpretations, talker));
	}
	free(sequences);
	free(talkers);
	return json_pack("{so so}", "sequences", list, "accuracy",
			 describe_accuracies(&summary->interpretations.accuracies));
}
