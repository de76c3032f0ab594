/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Chooses the stages of a plan that run without a function call. bpf/select/sequence.h says what
 * that means. The choice changes only the cost, and never which packets are selected.
 */
#pragma once

#include "abi/plan.h"
#include "selection/composite.h"

/* Fills in plan->inlined and its tests, once the plan has its chains. */
void inlining_choose(struct plan *plan, struct composite_selector *const *composites);
