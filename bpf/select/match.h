/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Property match filtering. The loader turns terms, lists, negation and `or` into a graph of
 * comparisons without cycles, so all that is left to do here is to follow it.
 */
#pragma once

#include "packet/packet.h"

GLOBAL_FUNC int match_selects(const struct fields *fields, __u32 sequence, __u32 position)
{
	const volatile struct chain *chain = chain_at(sequence);
	__u64 next = stage_at(sequence, position)->match.first_test;

	if (!fields)
		return false;
	for (int i = 0; i < MAX_TESTS && next < MAX_TESTS; i++) {
		const volatile struct match_test *test = &chain->tests[bounded(next, MAX_TESTS)];
		__u64 word = test->word, low = test->low;

		if (word >= FIELD_WORDS)
			return false;
		next = (fields->words[word] & test->mask) - low <= test->high - low
			       ? test->if_true
			       : test->if_false;
	}
	return next == TEST_ACCEPT;
}
