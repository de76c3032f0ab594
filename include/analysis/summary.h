/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Estimates how many packets and bytes the reports of each Selection Sequence stand for, with 95%
 * confidence intervals and the top talkers. docs/collect.md has the formulas. The origins must
 * outlive the summary.
 */
#pragma once

#include <jansson.h>

#include "analysis/talkers.h"

struct summary {
	struct interpretations interpretations;
	struct talkers talkers;
};

void summary_init(struct summary *summary);
/* Adds a report to the estimates, or learns the sampling parameters from an options record. */
void summary_take(struct summary *summary, const struct origin *origin,
		  const struct record *record);
/* Returns the estimates as a new JSON object, which the caller owns. */
json_t *summary_result(const struct summary *summary);
void summary_free(struct summary *summary);
