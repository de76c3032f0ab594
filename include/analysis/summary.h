/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Estimates of the traffic behind each sequence's reports. docs/collect.md has the formulas. */
#pragma once

#include <jansson.h>

#include "analysis/talkers.h"

struct summary {
	struct interpretations interpretations;
	struct talkers talkers;
};

void summary_init(struct summary *summary);
void summary_take(struct summary *summary, const struct origin *origin,
		  const struct record *record);
json_t *summary_result(const struct summary *summary);
void summary_free(struct summary *summary);
