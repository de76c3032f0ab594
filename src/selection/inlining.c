// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/inlining.h"

/* A stage is worth inlining if it is expected to see at least this share of the packets. */
#define MIN_SHARE 0.05
/* The share of packets that a match is assumed to select, as the real one is unknown. */
#define MATCH_SHARE 0.5

#define SHORT_FILTER 64 /* instructions */

struct candidate {
	uint32_t chosen; /* how many of the sequence's first stages are inlined */
	double share; /* of the packets that reach its next stage without a call */
};

static bool is_match(const struct stage *stage)
{
	return stage->kind == STAGE_MATCH || stage->kind == STAGE_MASK;
}

/* A masked key or a flow's key would take too much of the entry function's stack. */
static bool can_be_inlined(const struct stage *stage, uint32_t tests)
{
	return !(stage->traits & (TRAIT_SHARED | TRAIT_MASKED_KEY | TRAIT_FLOW_KEY)) &&
	       !stage->lookups && tests + stage->test_count <= INLINED_TESTS;
}

/* Returns true if the verifier has many ways through the stage. */
static bool is_intricate(const struct stage *stage)
{
	return stage->kind == STAGE_HASH ||
	       (stage->kind == STAGE_FILTER && stage->filter.count[FILTER_ETHERNET] > SHORT_FILTER);
}

/* Returns the share of its packets that a stage selects without a call. */
static double share_passed_on(const struct stage *stage, const struct selector *selector)
{
	if (selector->algorithm == ALGORITHM_MATCH || stage->kind == STAGE_SIZE)
		return MATCH_SHARE;
	if (stage->kind == STAGE_HOLD || stage->kind == STAGE_NOFN || stage->scale ||
	    stage->traits & TRAIT_BUDGET)
		return 0;
	return selector->fraction;
}

/*
 * Returns what an inlined test says for one that is this many places further on, or for a result.
 */
static uint16_t jump(uint16_t next, uint32_t places)
{
	if (next >= MAX_TESTS)
		return next == TEST_ACCEPT ? INLINED_ACCEPT : INLINED_REJECT;
	return places * sizeof(struct match_test);
}

/*
 * Copies a stage whose tests begin at `from` in the chain, and are to begin at `to`. A test leads
 * only to earlier ones, so they are copied in reverse order.
 */
static void add_copy(struct plan *plan, const struct chain *chain, const struct stage *stage,
		     uint32_t from, uint32_t to)
{
	struct stage *copy = &plan->inlined[plan->inlined_count++];
	uint32_t last = from + stage->test_count - 1;

	*copy = *stage;
	if (is_match(stage))
		copy->match.first_test =
			jump(stage->match.first_test, to + last - stage->match.first_test);
	for (uint32_t i = 0; i < stage->test_count; i++) {
		const struct match_test *test = &chain->tests[last - i];
		struct match_test *inlined = &plan->inlined_tests[to + i];
		bool shares_value = i + 1 < stage->test_count && test->if_false == last - i - 1 &&
				    test[-1].field == test->field &&
				    !(test[-1].needs & ~test->needs);

		*inlined = *test;
		inlined->if_true = jump(test->if_true, last - i - test->if_true);
		inlined->if_false =
			shares_value ? 0 : jump(test->if_false, last - i - test->if_false);
		inlined->if_absent = jump(test->if_absent, last - i - test->if_absent);
	}
}

/* Returns the sequence whose next stage sees the most packets, or -1 if none is worth it. */
static int best_candidate(const struct plan *plan, const struct candidate *candidates,
			  uint32_t tests)
{
	int best = -1;

	for (uint32_t i = 0; i < plan->sequence_count; i++)
		if (candidates[i].chosen < plan->chains[i].stage_count &&
		    candidates[i].share >= MIN_SHARE &&
		    can_be_inlined(&plan->chains[i].stages[candidates[i].chosen], tests) &&
		    (best < 0 || candidates[i].share > candidates[best].share))
			best = (int)i;
	return best;
}

void inlining_choose(struct plan *plan, struct composite_selector *const *composites)
{
	struct candidate candidates[MAX_SEQUENCES] = {};
	const struct stage *first = NULL;
	uint32_t tests = 0;
	int best;

	/*
	 * A hook has dealt with the packets that a first countdown skips before it comes to these.
	 */
	for (size_t i = 0; i < plan->sequence_count; i++)
		candidates[i].share =
			plan->counts_down >> i & 1
				? share_passed_on(plan->chains[i].stages, composites[i]->selectors)
				: 1;
	for (int i = 0; i < INLINED_STAGES && (best = best_candidate(plan, candidates, tests)) >= 0;
	     i++) {
		uint32_t position = candidates[best].chosen;
		const struct stage *stage = &plan->chains[best].stages[position];

		/*
		 * Linux 6.1 checks the second stage anew for each way through the first. With a
		 * hash or a long filter, and another sequence or a stage that reads the packet,
		 * that takes too much.
		 */
		if (first && (is_intricate(first) || is_intricate(stage)) &&
		    (!position ||
		     (first->traits & TRAIT_COUNTS_DOWN) == (stage->traits & TRAIT_COUNTS_DOWN)))
			break;
		first = stage;
		candidates[best].chosen++;
		tests += stage->test_count;
		if (position || !(plan->counts_down >> best & 1))
			candidates[best].share *=
				share_passed_on(stage, &composites[best]->selectors[position]);
	}

	tests = 0;
	for (size_t i = 0; i < plan->sequence_count; i++) {
		const struct chain *chain = &plan->chains[i];

		for (uint32_t position = 0, from = 0; position < candidates[i].chosen; position++) {
			add_copy(plan, chain, &chain->stages[position], from, tests);
			from += chain->stages[position].test_count;
			tests += chain->stages[position].test_count;
		}
	}
}
