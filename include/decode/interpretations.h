/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* What exporters have said in options records about their sequences, selectors and interfaces. */
#pragma once

#include "abi/pinned.h"
#include "decode/decoded_report.h"
#include "ipfix/reader_state.h"

#define MAX_INTERPRETATIONS 131072
#define LABEL_SIZE 4096
#define MIN_PROBABILITY 1e-20

struct remote_key {
	uint64_t id;
	uint32_t origin, domain;
};

struct remote_selector {
	struct remote_key key;
	uint64_t algorithm;
	double fraction; /* 0 if it is not known, or not the same for all packets */
	double period_variance; /* count and nofn: the variance that an unfinished period gives
			      their number */
	char *name; /* its selectorName, or else made from its parameters */
	uint32_t hash_settings; /* a checksum of all but the initialiser */
	uint64_t initialiser;
	bool has_initialiser;
};

/* Records without a selectionSequenceId belong to a sequence 0 of their domain. */
struct remote_sequence {
	struct remote_key key;
	const struct origin *origin;
	uint64_t point; /* observationPointId, or the interface that stands for it */
	size_t stage_count; /* 0 if it has not been described, or has more than MAX_STAGES */
	uint64_t selectors[MAX_STAGES];

	uint64_t reports; /* that have arrived */
	uint64_t observed, selected; /* by the last statistics */
	uint64_t stage_selected[MAX_STAGES];
	/* The selected packets that were not to be reported: as last told, and at the last
	 * statistics. */
	uint64_t unreported, unreported_at_statistics;
	/* From the first statistics to the last: how many reports were due, and how many arrived.
	 */
	uint64_t due, arrived, reports_at_statistics;
	bool has_statistics;
	void *user; /* freed with it */
};

struct interpretations {
	struct hashmap sequences, selectors, rates, interfaces;
	bool overflowed, told_of_stages;
};

void interpretations_init(struct interpretations *interpretations);
void interpretations_free(struct interpretations *interpretations);
void interpretations_read(struct interpretations *interpretations, const struct origin *origin,
			  const struct record *options);

/* Counts a report. NULL if there is no room for its sequence. */
struct remote_sequence *interpretations_count(struct interpretations *interpretations,
					      const struct origin *origin,
					      const struct record *report,
					      const struct decoded_report *decoded);
/* NULL if it has not been described. */
const struct remote_selector *
interpretations_selector(const struct interpretations *interpretations,
			 const struct remote_sequence *sequence, size_t position);
/* By its selectors, or 0. */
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

/* Returns a probability for the sequence from its statistics, where its Selectors give none; or 0.
 */
double interpretations_attained_probability(const struct interpretations *interpretations,
					    const struct remote_sequence *sequence);

static inline uint64_t sequence_lost(const struct remote_sequence *sequence)
{
	return sequence->due > sequence->arrived ? sequence->due - sequence->arrived : 0;
}

/* These are safe to show. Like "eth0", "cali1(default/web)" or "if7". */
const char *interpretations_interface(const struct interpretations *interpretations,
				      const struct origin *origin, uint64_t ifindex,
				      char text[LABEL_SIZE]);
/* Like "eth0 in". */
const char *interpretations_point(const struct interpretations *interpretations,
				  const struct origin *origin, uint64_t point,
				  char text[LABEL_SIZE]);
/* Like "match proto=tcp | count 1/100". */
const char *interpretations_stages(const struct interpretations *interpretations,
				   const struct remote_sequence *sequence, char text[LABEL_SIZE]);
