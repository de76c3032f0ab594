/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Builds the graph of tests that match and mask stages run. A test masks one field of up to 64
 * bits, compares it with a range, and names the next test for either result. The tests are stored
 * in the chain, and all its stages share them.
 *
 * A graph is built from its last test to its first. A test is added only when the two that may
 * follow it exist, so no cycle can arise.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "abi/plan.h"

/* What follows if a test holds, and if it does not: a test's index, TEST_ACCEPT or TEST_REJECT. */
struct exits {
	uint16_t yes, no;
};

/*
 * Adds a test of whether this field (see struct match_test), once masked, lies between `low` and
 * `high` inclusive. Returns where evaluation begins: the new test's index, or one of the exits if
 * the result is known in advance. Tests beyond MAX_TESTS are counted but not stored.
 */
uint16_t graph_test(struct chain *chain, size_t field, uint64_t mask, uint64_t low, uint64_t high,
		    struct exits exits);
/* Does the same for a number of `count` words, of which the first is the most significant. */
uint16_t graph_wide_test(struct chain *chain, size_t field, size_t count, const uint64_t *mask,
			 const uint64_t *low, const uint64_t *high, struct exits exits);
/*
 * Adds a test of whether the packet has all these HAS_ bits. The tests from `first_own` on were
 * added for the same term, and the last of them may be given this job too.
 */
uint16_t graph_presence_test(struct chain *chain, uint32_t has, uint32_t first_own,
			     struct exits exits);
/* Fails if more than MAX_TESTS tests were added, in which case the chain must not be run. */
int graph_check(const struct chain *chain);
