/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Compares the running Selection Sequences with the configured ones. It decides which keep their id
 * and counters, which are added and which are retired, and it gives each a counter slot.
 */
#pragma once

#include "instance/desired_state.h"

struct sequence_diff {
	size_t kept, added, retired;
	size_t slots_taken; /* the number of slots in use before the change */
	/* The interface of a kept sequence has a new name. */
	bool renamed;
};

/*
 * Sets `kept`, `differs` and `is_new` in each desired hook, and returns the counts. A sequence is
 * kept if its Composite Selector is still wanted at its Observation Point, and the hook there is
 * still attached.
 */
struct sequence_diff sequence_diff_compute(struct desired_state *desired_state,
					   const struct manifest *manifest);

/*
 * Returns the number of slots in a counter map for this many sequences. Each slot takes memory on
 * every possible CPU, so only a small map has room to replace all its sequences in one change.
 */
uint32_t sequence_diff_capacity(size_t seqs);
/* Returns true if a counter map with this capacity should be replaced by a smaller one. */
bool sequence_diff_is_too_large(uint32_t capacity, size_t seqs);

/*
 * Fills the next catalog and each desired hook's `iface`, and labels the slots that it assigns. If
 * `new_maps` is true, `maps` has an empty counter map, and the kept sequences get new slots too.
 */
int sequence_diff_apply(struct desired_state *desired_state, const struct catalog *earlier,
			struct catalog *next, const struct maps *maps, bool new_maps);
