// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/graph.h"

#include "base/log.h"

static uint16_t add_test(struct chain *chain, struct match_test test)
{
	if (chain->test_count++ >= MAX_TESTS)
		return TEST_REJECT;
	chain->tests[chain->test_count - 1] = test;
	return chain->test_count - 1;
}

uint16_t graph_test(struct chain *chain, size_t field, uint64_t mask, uint64_t low, uint64_t high,
		    struct exits exits)
{
	if (exits.yes == exits.no || (!low && high >= mask))
		return exits.yes;
	if (low > mask)
		return exits.no;
	return add_test(chain, (struct match_test){ .mask = mask,
						    .low = low,
						    .span = high - low,
						    .field = field,
						    .if_true = exits.yes,
						    .if_false = exits.no,
						    .if_absent = TEST_REJECT });
}

/*
 * Adds tests of whether a number of several words is at least, or at most, the bound. The first
 * word that differs from the bound's decides. Returns where the tests begin.
 */
static uint16_t add_bound(struct chain *chain, size_t field, size_t count, const uint64_t *mask,
			  const uint64_t *bound, bool at_least, struct exits exits)
{
	uint16_t next = exits.yes;

	for (size_t i = count; i--;) {
		uint64_t low = at_least ? bound[i] : 0, high = at_least ? UINT64_MAX : bound[i];

		if (next != exits.yes)
			next = graph_test(chain, field + 8 * i, mask[i], bound[i], bound[i],
					  (struct exits){ .yes = next, .no = exits.yes });
		next = graph_test(chain, field + 8 * i, mask[i], low, high,
				  (struct exits){ .yes = next, .no = exits.no });
	}
	return next;
}

uint16_t graph_wide_test(struct chain *chain, size_t field, size_t count, const uint64_t *mask,
			 const uint64_t *low, const uint64_t *high, struct exits exits)
{
	size_t same = 0;

	/* The leading words on which both bounds agree need only a test for equality. */
	while (same + 1 < count && low[same] == high[same])
		same++;
	/* The last words need no test if the bounds allow all their values, as with a prefix. */
	while (same + 1 < count && !low[count - 1] && high[count - 1] >= mask[count - 1])
		count--;
	if (same + 1 == count) {
		exits.yes = graph_test(chain, field + 8 * same, mask[same], low[same], high[same],
				       exits);
	} else {
		exits.yes = add_bound(chain, field + 8 * same, count - same, mask + same,
				      high + same, false, exits);
		exits.yes = add_bound(chain, field + 8 * same, count - same, mask + same,
				      low + same, true, exits);
	}
	while (same--)
		exits.yes = graph_test(chain, field + 8 * same, mask[same], low[same], low[same],
				       exits);
	return exits.yes;
}

uint16_t graph_presence_test(struct chain *chain, uint32_t has, uint32_t first_own,
			     struct exits exits)
{
	if (!has || exits.yes == exits.no)
		return exits.yes;
	/*
	 * A test that nothing else leads to can make this one too. Otherwise an empty one is added.
	 */
	if (exits.yes < first_own || exits.yes + 1U != chain->test_count ||
	    exits.yes >= MAX_TESTS || chain->tests[exits.yes].needs)
		exits.yes = add_test(
			chain, (struct match_test){ .field = offsetof(struct fields, protocol),
						    .if_true = exits.yes,
						    .if_false = exits.yes });
	if (exits.yes < MAX_TESTS) {
		chain->tests[exits.yes].needs = has;
		chain->tests[exits.yes].if_absent = exits.no;
	}
	return exits.yes;
}

int graph_check(const struct chain *chain)
{
	if (chain->test_count > MAX_TESTS)
		return invalid(
			"the sequence's filters need %u comparisons and the limit is %d; merge values into ranges or prefixes",
			chain->test_count, MAX_TESTS);
	return 0;
}
