/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Keeps the sequences of an instance within their budgets. All sequences that run the same
 * Composite Selector share one budget. The kernel only applies the level that is set here, so
 * without an exporter the level stays as it is.
 */
#pragma once

#include "instance/instance.h"
#include "loader/budget_level.h"
#include "report/report_element.h"
#include "selection/budget.h"

struct running_budget {
	struct composite_selector *composite; /* It holds a reference. */
	struct budget budget;
	int applied_level; /* the level that all its sequences have, or -1 if that is not known */
	uint64_t retry_at; /* the monotonic time from which a level that failed is tried again */
};

/* The caller sets `instance`, and zeroes the rest. */
struct budgets {
	struct instance *instance;
	struct running_budget *items;
	size_t count;
	uint64_t version; /* of the instance, when the list was made */
	struct level_writer writer;
};

/* Counts a report against its sequence's budget, if there is one. */
void budgets_count(struct budgets *budgets, const struct report *report);
/* Gives each sequence the level that its budget needs now. Call it after draining the ring. */
void budgets_apply(struct budgets *budgets);
void budgets_free(struct budgets *budgets);
