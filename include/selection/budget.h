/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Decides how often a `random` stage with budget= samples. It watches the stage's reports, and
 * chooses a level, which divides the stage's probability by budget_divisor(). It is the same for
 * live traffic and for a replay. The caller gives it the time, and passes the level on to the
 * stage.
 *
 * The demand is the number of reports that the stage would give at level 0. A report that was drawn
 * at another level counts as that level's divisor, so the demand does not depend on the level.
 */
#pragma once

#include "selection/composite.h"

#define BUDGET_BINS 10 /* in one second */
#define BUDGET_CALM_SECONDS 5 /* The level falls only for what was seen in this many seconds. */

struct budget {
	uint64_t limit; /* reports a second */
	uint8_t level, highest_level;
	uint64_t bin; /* the number of the present bin, counted from the start of the clock */
	uint64_t demand[BUDGET_BINS], reports[BUDGET_BINS];
	uint64_t recent_demand; /* the sum of `demand` */
	/* The highest `recent_demand` in each second, since the level last changed. */
	uint64_t peaks[BUDGET_CALM_SECONDS];
	uint64_t calm_bins; /* how many bins have ended since then */
};

/* The Composite Selector must have a budget. */
void budget_init(struct budget *budget, const struct composite_selector *composite, uint8_t level);
/* Counts a report that was drawn at this level. The level may rise. */
void budget_count(struct budget *budget, uint8_t level, uint64_t time_ns);
/* Lets time pass. The level may fall. */
void budget_advance(struct budget *budget, uint64_t time_ns);
