/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Estimates of the traffic behind each sequence's reports. docs/collect.md has the formulas. */
#pragma once

#include <jansson.h>

#include "decode/interpretations.h"

struct summary {
	struct interpretations interpretations;
	struct hashmap talkers;
	bool has_pruned_talkers;
};

void summary_init(struct summary *summary);
void summary_take(struct summary *summary, const struct origin *origin,
		  const struct record *record);
json_t *summary_result(const struct summary *summary);
void summary_print(const json_t *result);
void summary_free(struct summary *summary);
