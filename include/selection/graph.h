/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Builds the comparisons of match and mask. A graph is built from its last test to its first, so
 * each test is added when the two that may follow it exist, and no cycle can arise.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "abi/plan.h"

/* Where to go next, by the answer. */
struct exits {
	uint16_t yes, no;
};

/* These return where to begin. Tests past the limit are counted but not stored. */
uint16_t graph_test(struct chain *chain, size_t word, uint64_t mask, uint64_t low, uint64_t high,
		    struct exits exits);
/* The same for a number of several words, the most significant first. */
uint16_t graph_wide_test(struct chain *chain, size_t word, size_t count, const uint64_t *mask,
			 const uint64_t *low, const uint64_t *high, struct exits exits);
/* Logs and fails if there are too many. */
int graph_check(const struct chain *chain);
