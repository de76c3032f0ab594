// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/budget.h"

#include <string.h>
#include <sys/param.h>

#include "base/value.h"

#define BIN_NS (SECOND / BUDGET_BINS)
#define CALM_BINS ((uint64_t)BUDGET_CALM_SECONDS * BUDGET_BINS)
/* A rise aims at this share of the limit, so that chance does not cause the next one. */
#define SHARE_AFTER_RISE 0.8
/* A fall aims lower still. The gap between the two keeps the level from going back and forth. */
#define SHARE_AFTER_FALL 0.6
/* A bin with fewer reports than this says too little about the rate. */
#define TELLING_REPORTS 20

void budget_init(struct budget *budget, const struct composite_selector *composite, uint8_t level)
{
	const struct stage *stage = &composite->chain.stages[composite->chain.budget_position];

	*budget = (struct budget){ .limit = stage->budget.limit,
				   .highest_level = stage->budget.highest_level,
				   .level = MIN(level, stage->budget.highest_level) };
}

/* Returns the lowest level at which this demand gives at most that share of the limit. */
static uint8_t level_for(const struct budget *budget, uint64_t demand, double share)
{
	uint8_t level = 0;

	while (level < budget->highest_level &&
	       (double)demand > share * (double)budget->limit * (double)budget_divisor(level))
		level++;
	return level;
}

static void set_level(struct budget *budget, uint8_t level)
{
	if (level != budget->level)
		budget->calm_bins = 0;
	budget->level = level;
}

static void end_bin(struct budget *budget)
{
	uint64_t *peak = &budget->peaks[budget->calm_bins / BUDGET_BINS % BUDGET_CALM_SECONDS];
	uint64_t highest = 0, next = ++budget->bin % BUDGET_BINS;

	*peak = MAX(budget->calm_bins % BUDGET_BINS ? *peak : 0, budget->recent_demand);
	budget->calm_bins++;
	budget->recent_demand -= budget->demand[next];
	budget->demand[next] = budget->reports[next] = 0;
	if (budget->calm_bins < CALM_BINS || budget->calm_bins % BUDGET_BINS)
		return;
	for (size_t i = 0; i < BUDGET_CALM_SECONDS; i++)
		highest = MAX(highest, budget->peaks[i]);
	set_level(budget,
		  highest <= budget->limit
			  ? 0
			  : MIN(budget->level, level_for(budget, highest, SHARE_AFTER_FALL)));
}

void budget_advance(struct budget *budget, uint64_t time_ns)
{
	uint64_t bin = time_ns / BIN_NS;

	/* The clock has been set back, or a replay has come to an earlier file. */
	if (!budget->bin || bin + BUDGET_BINS < budget->bin)
		budget->bin = bin;
	/* After a long pause all bins are empty and the level is 0, so the rest can be skipped. */
	for (uint64_t i = 0; budget->bin < bin && i < 2 * CALM_BINS; i++)
		end_bin(budget);
	budget->bin = MAX(budget->bin, bin);
}

/* Returns the demand in a second. At the start of a flood, the last two bins tell it best. */
static uint64_t estimate_demand(const struct budget *budget)
{
	uint64_t demand = budget->recent_demand;

	for (uint64_t age = 0; age < 2; age++) {
		size_t i = (budget->bin + BUDGET_BINS - age) % BUDGET_BINS;

		if (budget->reports[i] >= TELLING_REPORTS)
			demand = MAX(demand, budget->demand[i] * BUDGET_BINS);
	}
	return demand;
}

void budget_count(struct budget *budget, uint8_t level, uint64_t time_ns)
{
	budget_advance(budget, time_ns);
	budget->demand[budget->bin % BUDGET_BINS] += budget_divisor(level);
	budget->reports[budget->bin % BUDGET_BINS]++;
	budget->recent_demand += budget_divisor(level);
	if (budget->recent_demand > budget->limit * budget_divisor(budget->level))
		set_level(budget, level_for(budget, estimate_demand(budget), SHARE_AFTER_RISE));
}
