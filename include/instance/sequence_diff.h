/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Which uses live on through a change, which begin and which retire, and where their counters go.
 */
#pragma once

#include "instance/desired_state.h"

struct sequence_diff {
	size_t kept, added, retired;
	size_t slots_taken; /* before the change */
	bool renamed;
};

/*
 * Sets each placement's kept and differs. A use goes on if its sequence is still wanted at its
 * site, and the hook there has lived all along.
 */
struct sequence_diff sequence_diff_compute(struct desired_state *desired_state,
					   const struct manifest *manifest);

/* The slots that a counter map for so many uses has: room to replace them all, but no more. */
uint32_t sequence_diff_capacity(size_t seqs);

/*
 * Fills the next catalog and each placement's point, and labels the slots that are newly taken. In
 * a fresh store that is every one.
 */
int sequence_diff_apply(struct desired_state *desired_state, const struct catalog *earlier,
			struct catalog *next, const struct maps *maps, bool new_maps);
