// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/graph.h"

#include "base/log.h"

uint16_t graph_test(struct chain *chain, size_t word, uint64_t mask, uint64_t low, uint64_t high,
		    struct exits exits)
{
	if (exits.yes == exits.no || (!low && high >= mask))
		return exits.yes;
	if (low > mask)
		return exits.no;
	if (chain->test_count >= MAX_TESTS) {
		chain->test_count++;
		return TEST_REJECT;
	}
	chain->tests[chain->test_count] = (struct match_test){ .mask = mask,
							       .low = low,
							       .high = high,
							       .word = word,
							       .if_true = exits.yes,
							       .if_false = exits.no };
	return chain->test_count++;
}

/*
 * Adds tests of whether a number of several words is at least, or at most, the bound. The first
 * word that differs from the bound's decides. Returns where the tests begin.
 */
static uint16_t add_bound(struct chain *chain, size_t word, size_t count, const uint64_t *mask,
			  const uint64_t *bound, bool at_least, struct exits exits)
{
	uint16_t next = exits.yes;

	for (size_t i = count; i--;) {
		uint64_t low = at_least ? bound[i] : 0, high = at_least ? UINT64_MAX : bound[i];

		if (next != exits.yes)
			next = graph_test(chain, word + i, mask[i], bound[i], bound[i],
					  (struct exits){ .yes = next, .no = exits.yes });
		next = graph_test(chain, word + i, mask[i], low, high,
				  (struct exits){ .yes = next, .no = exits.no });
	}
	return next;
}

uint16_t graph_wide_test(struct chain *chain, size_t word, size_t count, const uint64_t *mask,
			 const uint64_t *low, const uint64_t *high, struct exits exits)
{
	size_t same = 0;

	/* The leading words on which both bounds agree need only a test for equality. */
	while (same + 1 < count && low[same] == high[same])
		same++;
	if (same + 1 == count) {
		exits.yes =
			graph_test(chain, word + same, mask[same], low[same], high[same], exits);
	} else {
		exits.yes = add_bound(chain, word + same, count - same, mask + same, high + same,
				      false, exits);
		exits.yes = add_bound(chain, word + same, count - same, mask + same, low + same,
				      true, exits);
	}
	while (same--)
		exits.yes = graph_test(chain, word + same, mask[same], low[same], low[same], exits);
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
