/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Remembers what exporters have said in options records about their Selection Sequences, Selectors,
 * sampling rates, accuracy and interfaces. From that it works out the probability with which a
 * packet was selected, and how many reports were lost.
 *
 * The tables own their entries, and hold at most MAX_INTERPRETATIONS of them together. A sequence
 * or Selector stays at its address until it is forgotten or freed. The origins belong to the
 * caller, and must outlive the tables.
 */
#pragma once

#include "abi/pinned.h"
#include "decode/decoded_report.h"
#include "ipfix/reader_state.h"
#include "names/address_names.h"

#define MAX_INTERPRETATIONS 131072
#define MIN_PROBABILITY 1e-20

/* An id is unique only within one Observation Domain of one exporter (`origin` is its number). */
struct remote_key {
	uint64_t id;
	uint32_t origin, domain;
};

struct remote_selector {
	struct remote_key key;
	uint64_t algorithm;
	/* This is the share of packets selected, or 0 if it is unknown or differs by packet. */
	double fraction;
	/*
	 * For count and nofn, this is the variance that the last, unfinished period adds to the
	 * number of selected packets. It is 0 for other Selectors.
	 */
	double period_variance;
	bool has_budget; /* It is psamp's, and may select less than `fraction`. */
	/* This is the selectorName, or else a name made from the Selector's parameters. */
	char *name;
	/* This is a checksum of the hash settings, except for the initialiser. */
	uint32_t hash_settings;
	uint64_t initialiser;
	bool has_initialiser;
};

/*
 * This is an exporter's Selection Sequence. Records that have no selectionSequenceId are assigned
 * to a sequence with the id 0 in their domain.
 */
struct remote_sequence {
	struct remote_key key;
	const struct origin *origin;
	/*
	 * This is the observationPointId. If the exporter gives none, it is the ifindex, with
	 * POINT_EGRESS set for an egress interface.
	 */
	uint64_t point;
	/* This is 0 if the sequence has not been described, or has more than MAX_STAGES stages. */
	size_t stage_count;
	uint64_t selectors[MAX_STAGES];

	/* This is what `records_heard` was at the last record about this sequence. */
	uint64_t last_heard;
	/* This counts the reports that have arrived. */
	uint64_t reports;
	/* These packet counts, and those of each stage, come from the latest statistics record. */
	uint64_t observed, selected;
	uint64_t stage_selected[MAX_STAGES];
	/*
	 * These count the selected packets that the exporter left unreported on purpose. The first
	 * is the latest count, and the second is its value at the latest statistics record.
	 */
	uint64_t unreported, unreported_at_statistics;
	/*
	 * `due` and `arrived` count the reports that should have arrived, and those that did,
	 * between the first statistics record and the latest.
	 */
	uint64_t due, arrived, reports_at_statistics;
	bool has_statistics;
	/* The caller may keep its own data here. interpretations_free() passes it to free(). */
	void *user;
};

/* The latest Accuracy record (RFC 5476 6.5.4) for one element, or for its use in one template. */
struct remote_accuracy {
	struct remote_key key; /* Its id is made of the element and the template. */
	const struct origin *origin;
	uint16_t element, template_id; /* The second is 0 if the record is for all templates. */
	double absolute_error, relative_error; /* Each is NAN if the record does not have it. */
};

struct interpretations {
	struct hashmap sequences, selectors, rates, interfaces, accuracies;
	uint64_t records_heard; /* about any sequence */
	/* With --kubernetes, the owner sets this, and addresses are shown by their names. */
	const struct address_names *address_names;
	bool has_descriptions; /* An exporter has described an interface, as psamp does a pod's. */
	/* These record that the warnings about a full table and too many stages were logged. */
	bool overflowed, told_of_stages;
};

void interpretations_init(struct interpretations *interpretations);
void interpretations_free(struct interpretations *interpretations);
/* Updates the tables from an options record. A record of an unknown kind is ignored. */
void interpretations_read(struct interpretations *interpretations, const struct origin *origin,
			  const struct record *options);

/*
 * If the tables are nearly full, this returns the `last_heard` before which half of the sequences
 * lie. Otherwise it returns 0.
 */
uint64_t interpretations_idle_before(const struct interpretations *interpretations);
/*
 * Frees the sequences that were last heard of before this record, and the interfaces that no other
 * sequence observes. Returns how many reports those sequences had lost.
 */
uint64_t interpretations_forget(struct interpretations *interpretations, uint64_t heard_before);

/*
 * Counts a report, and returns its sequence, which is created if it is new. Returns NULL if the
 * tables have no room for it.
 */
struct remote_sequence *interpretations_count(struct interpretations *interpretations,
					      const struct origin *origin,
					      const struct record *report,
					      const struct decoded_report *decoded);
/* Returns the Selector at this position in the sequence, or NULL if it has not been described. */
const struct remote_selector *
interpretations_selector(const struct interpretations *interpretations,
			 const struct remote_sequence *sequence, size_t position);
/* Returns the product of the fractions of the sequence's Selectors, or 0 if any is unknown. */
double interpretations_fraction(const struct interpretations *interpretations,
				const struct remote_sequence *sequence);
/*
 * Returns the probability with which the packet was selected. It tries the report's
 * samplingProbability, the Selector records, the report's samplingInterval and the announced rate,
 * in that order, and returns 0 if none is known.
 */
double interpretations_probability(const struct interpretations *interpretations,
				   const struct remote_sequence *sequence,
				   const struct decoded_report *decoded);

/*
 * Returns a selection probability for the whole sequence. For each stage without a configured
 * fraction, it uses the fraction attained according to the exporter's statistics. Returns 0 if that
 * is unknown too, or if a stage selects some packets with a higher probability than others.
 */
double interpretations_attained_probability(const struct interpretations *interpretations,
					    const struct remote_sequence *sequence);

/* Returns how many reports were lost between the exporter and us, according to its statistics. */
static inline uint64_t sequence_lost(const struct remote_sequence *sequence)
{
	return sequence->due > sequence->arrived ? sequence->due - sequence->arrived : 0;
}

/*
 * Returns the interface's escaped name, with its description in parentheses if it has one, or NULL
 * if the exporter has not named it. It is valid until the next interpretations_read().
 */
const char *interpretations_interface_name(const struct interpretations *interpretations,
					   const struct origin *origin, uint64_t ifindex);
/*
 * Returns for how many seconds after this Export Time the interface may still get a description.
 * That is so for a new interface, if others have descriptions.
 */
uint32_t interpretations_description_wait(const struct interpretations *interpretations,
					  const struct origin *origin, uint64_t ifindex,
					  uint32_t export_time);
/* Returns who had the report's source or destination address at its time, or NULL. */
const struct holder *interpretations_holder(const struct interpretations *interpretations,
					    const struct decoded_report *decoded, bool is_source);
