/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Runs the kernel's selectors in user space, for `psamp replay` and for the tests. A process runs
 * one plan at a time, and this module keeps a copy of it.
 */
#pragma once

#include <stdint.h>

#include "selection/as_table.h"
#include "selection/composite.h"
#include "selection/frame.h"
#include "selection/plan.h"

/* Receives a selected packet. If it returns false, the remaining sequences are left out. */
typedef bool sample_fn(void *context, const struct sample *sample, const uint8_t *section);

/*
 * Begins to run a plan that was built from these Composite Selectors. They and the table, which may
 * be NULL, have to last as long as the plan is run.
 */
void userspace_start(const struct plan *plan, struct composite_selector *const *composites,
		     const struct as_table *table);
/* Takes a frame through all sequences. `counters` has an entry for each of them. */
void userspace_observe(struct frame *frame, struct counters *counters, sample_fn *selected,
		       void *context);
