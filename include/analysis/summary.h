/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Estimates how many packets and bytes the reports of each Selection Sequence stand for, with 95%
 * confidence intervals and the top talkers. docs/collect.md has the formulas. The origins must
 * outlive the summary.
 */
#pragma once

#include <jansson.h>

#include "analysis/estimate.h"
#include "analysis/talkers.h"

struct summary {
	struct interpretations interpretations;
	struct talkers talkers;
};

void summary_init(struct summary *summary);
/* Adds a report to the estimates, or learns the sampling parameters from an options record. */
void summary_take(struct summary *summary, const struct origin *origin,
		  const struct record *record);
/*
 * Does the same, but leaves the top talkers out. For a report, it returns the sequence, and gives
 * the decoded report and its probability, which is 0 if that is unknown. Otherwise it returns NULL.
 */
const struct remote_sequence *summary_count(struct summary *summary, const struct origin *origin,
					    const struct record *record,
					    struct decoded_report *decoded, double *probability);
/*
 * Returns the probability for the reports that arrived before it was known, or 0 if it is still
 * unknown. Flow records from an exporter that never mentions sampling are taken to be unsampled.
 */
double summary_late_probability(const struct interpretations *interpretations,
				const struct remote_sequence *sequence);
/*
 * Makes up for the sequence's lost reports, which are assumed to be like those that arrived. The
 * estimate is of some of its reports, whose amounts have the sum `seen` and that sum of squares.
 */
struct estimate summary_with_loss(const struct remote_sequence *sequence, struct estimate estimate,
				  double seen, double squares);
/* Returns the estimates as a new JSON object, which the caller owns. */
json_t *summary_result(const struct summary *summary);
void summary_free(struct summary *summary);
