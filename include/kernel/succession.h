/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Which uses live on through a change, which begin and which retire, and where their counters go.
 */
#pragma once

#include "kernel/layout.h"

struct succession {
	size_t continuing, beginning, retiring;
	size_t slots_taken; /* before the change */
	bool renamed;
};

/*
 * Sets each placement's heirs_of and differs. A use goes on if its sequence is still wanted at its
 * site, and the hook there has lived all along.
 */
struct succession succession_plan(struct placements *placements, const struct manifest *manifest);

/* The slots that a counter map for so many uses has: room to replace them all, but no more. */
uint32_t succession_capacity(size_t uses);

/*
 * Fills the next catalog and each placement's point, and labels the slots that are newly taken. In
 * a fresh store that is every one.
 */
int succession_carry_out(struct placements *placements, const struct catalog *earlier,
			 struct catalog *next, const struct store *store, bool fresh);
