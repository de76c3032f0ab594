// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "decode/interpretations.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>
#include <zlib.h>

#include "base/log.h"
#include "base/text.h"
#include "base/value.h"
#include "decode/record_values.h"
#include "ipfix/element.h"
#include "selection/catalog.h"

#define NAME_SIZE 320
#define DESCRIPTION_WAIT 10 /* seconds */
#define ENTRIES_OF_A_RECORD 4 /* No record adds more. */

/*
 * This is a sampling rate that was announced apart from any Selection Sequence. It applies to one
 * selectorId or samplerId, or to the whole domain if the key's id is 0.
 */
struct remote_rate {
	struct remote_key key;
	double fraction;
	/* This is the domain's entry, but the rate was copied from one of the domain's samplers. */
	bool is_guess;
};

struct remote_interface {
	/* The domain is always 0, because an ifindex is valid in all of an exporter's domains. */
	struct remote_key key;
	uint32_t awaited_until; /* the Export Time up to which a description may come, or 0 */
	bool is_observed; /* Only interpretations_forget() uses this. */
	char label[];
};

void interpretations_init(struct interpretations *interpretations)
{
	struct hashmap empty = HASHMAP_OF(struct remote_key);

	*interpretations = (struct interpretations){ .sequences = empty,
						     .selectors = empty,
						     .rates = empty,
						     .interfaces = empty,
						     .accuracies = empty };
}

void interpretations_free(struct interpretations *interpretations)
{
	struct remote_sequence *sequence;
	struct remote_selector *selector;

	hashmap_for_each(sequence, &interpretations->sequences)
		free(sequence->user);
	hashmap_for_each(selector, &interpretations->selectors)
		free(selector->name);
	hashmap_free(&interpretations->sequences);
	hashmap_free(&interpretations->selectors);
	hashmap_free(&interpretations->rates);
	hashmap_free(&interpretations->interfaces);
	hashmap_free(&interpretations->accuracies);
}

static size_t entry_count(const struct interpretations *interpretations)
{
	return interpretations->sequences.count + interpretations->selectors.count +
	       interpretations->rates.count + interpretations->interfaces.count +
	       interpretations->accuracies.count;
}

static int compare_last_heard(const void *a, const void *b)
{
	return COMPARE((*(const struct remote_sequence *const *)a)->last_heard,
		       (*(const struct remote_sequence *const *)b)->last_heard);
}

uint64_t interpretations_idle_before(const struct interpretations *interpretations)
{
	const struct hashmap *sequences = &interpretations->sequences;
	uint64_t middle;
	void **sorted;

	/* Forgetting a few sequences would make so little room that it would soon be due again. */
	if (entry_count(interpretations) + ENTRIES_OF_A_RECORD <= MAX_INTERPRETATIONS ||
	    sequences->count < MAX_INTERPRETATIONS / 8)
		return 0;
	sorted = hashmap_sorted(sequences, compare_last_heard);
	middle = ((const struct remote_sequence *)sorted[sequences->count / 2])->last_heard;
	free(sorted);
	return middle;
}

static bool free_if_idle(void *item, void *heard_before)
{
	struct remote_sequence *sequence = item;

	if (sequence->last_heard >= *(const uint64_t *)heard_before)
		return false;
	free(sequence->user);
	free(sequence);
	return true;
}

static bool free_if_unobserved(void *item, void *context __attribute__((unused)))
{
	if (((const struct remote_interface *)item)->is_observed)
		return false;
	free(item);
	return true;
}

uint64_t interpretations_forget(struct interpretations *interpretations, uint64_t heard_before)
{
	const struct remote_sequence *sequence;
	struct remote_interface *interface;
	uint64_t lost = 0;

	hashmap_for_each(interface, &interpretations->interfaces)
		interface->is_observed = false;
	hashmap_for_each(sequence, &interpretations->sequences) {
		interface = hashmap_find(
			&interpretations->interfaces,
			&(struct remote_key){ .id = sequence->point & ~(uint64_t)POINT_EGRESS,
					      .origin = sequence->key.origin });
		if (sequence->last_heard < heard_before)
			lost += sequence_lost(sequence);
		else if (interface)
			interface->is_observed = true;
	}
	hashmap_remove_if(&interpretations->sequences, free_if_idle, &heard_before);
	hashmap_remove_if(&interpretations->interfaces, free_if_unobserved, NULL);
	return lost;
}

/*
 * Returns the entry with this key, and adds it if it is new. Returns NULL if the tables are full.
 */
static void *find_or_add(struct interpretations *interpretations, struct hashmap *map,
			 struct remote_key key, size_t size)
{
	void *item = hashmap_find(map, &key);

	if (item || entry_count(interpretations) < MAX_INTERPRETATIONS)
		return item ?: hashmap_add(map, &key, size);
	if (!interpretations->overflowed)
		log_warning(
			"%d sequences, selectors and interfaces are known, which is the limit; more are left out",
			MAX_INTERPRETATIONS);
	interpretations->overflowed = true;
	return NULL;
}

/* Returns part / whole, or 0 if that is not a valid fraction. */
static double share(uint64_t part, double whole)
{
	return part && (double)part <= whole ? (double)part / whole : 0;
}

/* Returns the share of the hash's output range that is selected, or 0 if there is no valid one. */
static double hash_fraction(const struct record *record)
{
	double selected = 0, output = (double)record_number(record, IE_HASH_OUTPUT_RANGE_MAX) -
				      (double)record_number(record, IE_HASH_OUTPUT_RANGE_MIN) + 1;

	/* The bounds of the ranges may come in any order, so they are summed without pairing. */
	for (struct field field = {}; record_next_field(record, &field);) {
		if (field.element == IE_HASH_SELECTED_RANGE_MAX)
			selected += (double)field_number(&field) + 1;
		if (field.element == IE_HASH_SELECTED_RANGE_MIN)
			selected -= (double)field_number(&field);
	}
	return selected > 0 && selected <= output ? selected / output : 0;
}

/*
 * Returns the sampling fraction that an options record gives in any of the usual ways, or 0. A
 * property match counts as 1, because estimates are of the packets that pass the filters.
 */
static double fraction_in(const struct record *record)
{
	uint64_t packets = record_number(record, IE_SAMPLING_PACKET_INTERVAL),
		 time = record_number(record, IE_SAMPLING_TIME_INTERVAL);

	const double candidates[] = {
		share(packets,
		      (double)packets + (double)record_number(record, IE_SAMPLING_PACKET_SPACE)),
		share(time, (double)time + (double)record_number(record, IE_SAMPLING_TIME_SPACE)),
		share(record_number(record, IE_SAMPLING_SIZE),
		      (double)record_number(record, IE_SAMPLING_POPULATION)),
		record_float(record, IE_SAMPLING_PROBABILITY),
		hash_fraction(record),
		share(1, (double)record_number(record, IE_SAMPLING_INTERVAL)),
		share(1, (double)record_number(record, IE_SAMPLER_RANDOM_INTERVAL)),
		record_number(record, IE_SELECTOR_ALGORITHM) == ALGORITHM_MATCH,
	};

	for (size_t i = 0; i < ARRAY_SIZE(candidates); i++)
		if (candidates[i] >= MIN_PROBABILITY && candidates[i] <= 1)
			return candidates[i];
	return 0;
}

static void set_selector_name(struct remote_selector *selector, const struct record *record)
{
	static const char *const names[] = { "selector", "count",     "time",
					     "nofn",	 "random",    "match",
					     "hash bob", "hash ipsx", "hash crc" };
	char name[NAME_SIZE];

	if (!*record_text(record, IE_SELECTOR_NAME, name, sizeof(name))) {
		text_append(
			name, sizeof(name), "%s",
			names[selector->algorithm < ARRAY_SIZE(names) ? selector->algorithm : 0]);
		if (selector->fraction > 0 && selector->algorithm != ALGORITHM_MATCH)
			text_append(name, sizeof(name), " 1/%.6g", 1 / selector->fraction);
		for (struct field field = {};
		     selector->algorithm == ALGORITHM_MATCH && record_next_field(record, &field);)
			if (element_get(field.element) && field.element != IE_SELECTOR_ID &&
			    field.element != IE_SELECTOR_ALGORITHM)
				text_append(name, sizeof(name), " %s",
					    element_get(field.element)->name);
	}
	string_set(&selector->name, name);
}

static void read_selector(struct interpretations *interpretations, struct remote_key key,
			  const struct record *record)
{
	struct remote_selector *selector =
		find_or_add(interpretations, &interpretations->selectors, key, sizeof(*selector));

	if (!selector)
		return;
	selector->algorithm = record_number(record, IE_SELECTOR_ALGORITHM);
	selector->fraction = fraction_in(record);
	selector->period_variance =
		((double)record_number(record, IE_SAMPLING_SIZE) +
		 pow((double)record_number(record, IE_SAMPLING_PACKET_INTERVAL), 2)) /
		4;
	selector->has_initialiser = record_has(record, IE_HASH_INITIALISER_VALUE);
	selector->initialiser = record_number(record, IE_HASH_INITIALISER_VALUE);
	selector->hash_settings = selector->algorithm;
	for (struct field field = {}; record_next_field(record, &field);)
		if (field.element >= IE_HASH_IP_PAYLOAD_OFFSET &&
		    field.element <= IE_HASH_DIGEST_OUTPUT)
			selector->hash_settings += crc32(
				field.element, (const Bytef *)&(uint64_t){ field_number(&field) },
				sizeof(uint64_t));
	set_selector_name(selector, record);
	selector->has_budget =
		selector->algorithm == ALGORITHM_RANDOM && strstr(selector->name, " budget=");
	/*
	 * If a hash reads masked fields instead of a payload range, only its name gives the masks.
	 */
	if (!record_has(record, IE_HASH_IP_PAYLOAD_SIZE))
		selector->hash_settings +=
			crc32_z(0, (const Bytef *)selector->name, strlen(selector->name));
}

static void read_statistics(struct remote_sequence *sequence, const struct record *record)
{
	uint64_t observed = record_number(record, IE_SELECTOR_ID_TOTAL_PKTS_OBSERVED), selected = 0;

	size_t stage = 0;

	for (struct field field = {}; record_next_field(record, &field);) {
		if (field.element != IE_SELECTOR_ID_TOTAL_PKTS_SELECTED)
			continue;
		selected = field_number(&field);
		if (stage < MAX_STAGES)
			sequence->stage_selected[stage++] = selected;
	}
	/*
	 * If a counter has decreased, the exporter has reset it, and this interval is not counted.
	 */
	if (sequence->has_statistics && observed >= sequence->observed &&
	    selected >= sequence->selected) {
		uint64_t unreported = sequence->unreported -
				      MIN(sequence->unreported, sequence->unreported_at_statistics);

		sequence->due += selected - sequence->selected -
				 MIN(selected - sequence->selected, unreported);
		sequence->arrived += sequence->reports - sequence->reports_at_statistics;
	}
	sequence->has_statistics = true;
	sequence->unreported_at_statistics = sequence->unreported;
	sequence->observed = observed;
	sequence->selected = selected;
	sequence->reports_at_statistics = sequence->reports;
}

static struct remote_sequence *sequence_of(struct interpretations *interpretations,
					   const struct origin *origin, uint32_t domain,
					   uint64_t id)
{
	struct remote_sequence *sequence = find_or_add(
		interpretations, &interpretations->sequences,
		(struct remote_key){ .id = id, .origin = origin->number, .domain = domain },
		sizeof(*sequence));

	if (sequence) {
		sequence->origin = origin;
		sequence->last_heard = ++interpretations->records_heard;
	}
	return sequence;
}

static void read_sequence(struct interpretations *interpretations, struct remote_sequence *sequence,
			  const struct record *record)
{
	size_t count = 0;

	if (record_has(record, IE_NOT_SENT_PACKET_TOTAL_COUNT))
		sequence->unreported = record_number(record, IE_NOT_SENT_PACKET_TOTAL_COUNT);
	if (record_has(record, IE_SELECTOR_ID_TOTAL_PKTS_OBSERVED))
		read_statistics(sequence, record);
	if (!record_has(record, IE_SELECTOR_ID))
		return;
	sequence->point = record_number(record, IE_OBSERVATION_POINT_ID)
				  ?: record_number(record, IE_INGRESS_INTERFACE);
	if (!sequence->point && record_has(record, IE_EGRESS_INTERFACE))
		sequence->point = record_number(record, IE_EGRESS_INTERFACE) | POINT_EGRESS;
	for (struct field field = {}; record_next_field(record, &field);)
		if (field.element == IE_SELECTOR_ID && count++ < MAX_STAGES)
			sequence->selectors[count - 1] = field_number(&field);
	sequence->stage_count = count <= MAX_STAGES ? count : 0;
	if (count > MAX_STAGES && !interpretations->told_of_stages)
		log_warning(
			"a sequence has %zu Selectors and %d are the limit, so its description is left out",
			count, MAX_STAGES);
	interpretations->told_of_stages |= count > MAX_STAGES;
}

static void read_interface(struct interpretations *interpretations, struct remote_key key,
			   const struct record *record)
{
	struct remote_interface *interface = hashmap_find(&interpretations->interfaces, &key);
	char label[NAME_SIZE + 72], description[NAME_SIZE];
	size_t length =
		strlen(record_text(record, IE_INTERFACE_NAME, label, ESCAPED_SIZE(IF_NAMESIZE)));
	bool is_described =
		*record_text(record, IE_INTERFACE_DESCRIPTION, description, sizeof(description)) &&
		strcmp(label, description) != 0;
	bool is_new = !interface;

	/*
	 * A pod that has ended loses its name, but the interface's reports were still that pod's.
	 */
	if (interface && !is_described && !strncmp(interface->label, label, length) &&
	    strchr("(", interface->label[length]))
		return;
	if (is_described)
		text_append(label, sizeof(label), "(%s)", description);
	if (interface)
		hashmap_remove(&interpretations->interfaces, &key);
	free(interface);
	interface = find_or_add(interpretations, &interpretations->interfaces, key,
				sizeof(*interface) + strlen(label) + 1);
	if (!interface)
		return;
	memcpy(interface->label, label, strlen(label));
	if (is_new && !is_described && interpretations->has_descriptions && record->export_time)
		interface->awaited_until = record->export_time + DESCRIPTION_WAIT;
	interpretations->has_descriptions |= is_described;
}

/*
 * Stores a sampler's rate. The first rate in a domain also becomes the domain's rate, as the best
 * guess for records that name no sampler.
 */
static void read_rate(struct interpretations *interpretations, struct remote_key key,
		      double fraction)
{
	struct remote_rate *rate =
		find_or_add(interpretations, &interpretations->rates, key, sizeof(*rate));

	if (rate)
		*rate = (struct remote_rate){ .key = key, .fraction = fraction };
	key.id = 0;
	rate = find_or_add(interpretations, &interpretations->rates, key, sizeof(*rate));
	if (rate && !rate->fraction)
		*rate = (struct remote_rate){ .key = key, .fraction = fraction, .is_guess = true };
}

static void read_accuracy(struct interpretations *interpretations, const struct origin *origin,
			  struct remote_key key, const struct record *record)
{
	struct remote_accuracy *kept,
		read = { .key = key,
			 .origin = origin,
			 .element = record_number(record, IE_INFORMATION_ELEMENT_ID),
			 .template_id = record_number(record, IE_TEMPLATE_ID),
			 .absolute_error = record_float(record, IE_ABSOLUTE_ERROR),
			 .relative_error = record_float(record, IE_RELATIVE_ERROR) };

	if (!isfinite(read.absolute_error) && !isfinite(read.relative_error))
		return;
	read.key.id = (uint64_t)read.element << 16 | read.template_id;
	kept = find_or_add(interpretations, &interpretations->accuracies, read.key, sizeof(*kept));
	if (kept)
		*kept = read;
}

void interpretations_read(struct interpretations *interpretations, const struct origin *origin,
			  const struct record *record)
{
	struct remote_key key = { .id = record_number(record, IE_SELECTOR_ID)
						?: record_number(record, IE_SAMPLER_ID),
				  .origin = origin->number,
				  .domain = record->domain };
	struct remote_sequence *sequence;

	if (record_has(record, IE_INFORMATION_ELEMENT_ID))
		read_accuracy(interpretations, origin, key, record);
	if (record_has(record, IE_SELECTION_SEQUENCE_ID)) {
		sequence = sequence_of(interpretations, origin, record->domain,
				       record_number(record, IE_SELECTION_SEQUENCE_ID));
		if (sequence)
			read_sequence(interpretations, sequence, record);
	} else if (record_has(record, IE_SELECTOR_ID) &&
		   record_has(record, IE_SELECTOR_ALGORITHM)) {
		read_selector(interpretations, key, record);
	} else if (record_has(record, IE_INTERFACE_NAME)) {
		read_interface(
			interpretations,
			(struct remote_key){ .id = record_number(record, IE_INGRESS_INTERFACE),
					     .origin = origin->number },
			record);
	}
	if (fraction_in(record) > 0)
		read_rate(interpretations, key, fraction_in(record));
}

struct remote_sequence *interpretations_count(struct interpretations *interpretations,
					      const struct origin *origin,
					      const struct record *report,
					      const struct decoded_report *decoded)
{
	struct remote_sequence *sequence =
		sequence_of(interpretations, origin, report->domain, decoded->sequence_id);

	if (sequence)
		sequence->reports++;
	return sequence;
}

static struct remote_key key_in_domain_of(const struct remote_sequence *sequence, uint64_t id)
{
	return (struct remote_key){ .id = id,
				    .origin = sequence->key.origin,
				    .domain = sequence->key.domain };
}

const struct remote_selector *
interpretations_selector(const struct interpretations *interpretations,
			 const struct remote_sequence *sequence, size_t position)
{
	struct remote_key key = key_in_domain_of(sequence, sequence->selectors[position]);

	return hashmap_find(&interpretations->selectors, &key);
}

double interpretations_fraction(const struct interpretations *interpretations,
				const struct remote_sequence *sequence)
{
	double fraction = sequence->stage_count > 0;

	for (size_t i = 0; i < sequence->stage_count; i++) {
		const struct remote_selector *selector =
			interpretations_selector(interpretations, sequence, i);

		fraction *= selector ? selector->fraction : 0;
	}
	return fraction;
}

double interpretations_probability(const struct interpretations *interpretations,
				   const struct remote_sequence *sequence,
				   const struct decoded_report *decoded)
{
	struct remote_key own = key_in_domain_of(sequence, decoded->selector_id),
			  domain = key_in_domain_of(sequence, 0);
	const struct remote_rate *rate;
	double fraction;

	if (decoded->probability >= MIN_PROBABILITY && decoded->probability <= 1)
		return decoded->probability;
	fraction = interpretations_fraction(interpretations, sequence);
	if (fraction >= MIN_PROBABILITY || decoded->interval)
		return fraction >= MIN_PROBABILITY ? fraction : 1 / (double)decoded->interval;
	rate = hashmap_find(&interpretations->rates, &own)
		       ?: hashmap_find(&interpretations->rates, &domain);
	return rate && !(rate->is_guess && (decoded->sequence_id || decoded->selector_id))
		       ? rate->fraction
		       : 0;
}

static double attained(uint64_t selected, uint64_t observed)
{
	return share(selected, (double)observed);
}

double interpretations_attained_probability(const struct interpretations *interpretations,
					    const struct remote_sequence *sequence)
{
	double probability =
		sequence->stage_count ? 1 : attained(sequence->selected, sequence->observed);

	for (size_t i = 0; i < sequence->stage_count; i++) {
		const struct remote_selector *selector =
			interpretations_selector(interpretations, sequence, i);

		/*
		 * A budget, size sampling and sample-and-hold prefer some packets to others, so no
		 * single fraction scales their reports correctly.
		 */
		if (selector && (selector->has_budget || selector->algorithm == ALGORITHM_SIZE ||
				 selector->algorithm == ALGORITHM_HOLD))
			return 0;
		probability *= selector && selector->fraction > 0
				       ? selector->fraction
				       : attained(sequence->stage_selected[i],
						  i ? sequence->stage_selected[i - 1]
						    : sequence->observed);
	}
	return probability >= MIN_PROBABILITY ? probability : 0;
}

static const struct remote_interface *find_interface(const struct interpretations *interpretations,
						     const struct origin *origin, uint64_t ifindex)
{
	return hashmap_find(&interpretations->interfaces,
			    &(struct remote_key){ .id = ifindex, .origin = origin->number });
}

const char *interpretations_interface_name(const struct interpretations *interpretations,
					   const struct origin *origin, uint64_t ifindex)
{
	const struct remote_interface *interface = find_interface(interpretations, origin, ifindex);

	return interface ? interface->label : NULL;
}

uint32_t interpretations_description_wait(const struct interpretations *interpretations,
					  const struct origin *origin, uint64_t ifindex,
					  uint32_t export_time)
{
	const struct remote_interface *interface = find_interface(interpretations, origin, ifindex);

	return interface && interface->awaited_until > export_time
		       ? MIN(interface->awaited_until - export_time, DESCRIPTION_WAIT)
		       : 0;
}

const struct holder *interpretations_holder(const struct interpretations *interpretations,
					    const struct decoded_report *decoded, bool is_source)
{
	const struct fields *fields = &decoded->fields;

	if (!(decoded->present & (is_source ? PRESENT_SOURCE : PRESENT_DESTINATION)))
		return NULL;
	return address_names_find(interpretations->address_names,
				  is_source ? fields->source : fields->destination,
				  fields->has & HAS_IPV6, report_time(decoded));
}
