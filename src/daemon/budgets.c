// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "daemon/budgets.h"

#include <string.h>
#include <sys/param.h>

#include "base/clock.h"

#define RETRY (5 * SECOND)

static struct running_budget *find(const struct budgets *budgets,
				   const struct composite_selector *composite)
{
	for_each(running, budgets)
		if (running->composite == composite ||
		    !strcmp(running->composite->text, composite->text))
			return running;
	return NULL;
}

/* Makes the list anew. A budget that is new to this process starts at its sequence's level. */
static void follow_instance(struct budgets *budgets)
{
	struct instance *instance = budgets->instance;
	struct budgets former = *budgets;

	*budgets = (struct budgets){ .instance = instance, .version = instance->version };
	for_each(seq, &instance->manifest.catalog.seqs) {
		struct running_budget *running, *known;

		if (seq->retired || !composite_has_budget(seq->composite))
			continue;
		budget_level_read(&instance->maps, seq);
		if (find(budgets, seq->composite))
			continue;
		running = list_add(budgets);
		running->composite = composite_get(seq->composite);
		running->applied_level = -1;
		known = find(&former, seq->composite);
		if (known)
			running->budget = known->budget;
		else
			budget_init(&running->budget, seq->composite, seq->budget_level);
	}
	budgets_free(&former);
}

void budgets_count(struct budgets *budgets, const struct report *report)
{
	struct running_budget *running;

	if (!composite_has_budget(report->seq->composite))
		return;
	if (budgets->version != budgets->instance->version)
		follow_instance(budgets);
	running = find(budgets, report->seq->composite);
	if (running)
		budget_count(&running->budget, report->sample->budget_level,
			     report->sample->time_ns);
}

static void apply(struct budgets *budgets, struct running_budget *running)
{
	struct instance *instance = budgets->instance;
	uint8_t level = running->budget.level;

	if (clock_monotonic() < running->retry_at)
		return;
	running->applied_level = -1;
	for_each(seq, &instance->manifest.catalog.seqs) {
		if (!seq->retired && seq->budget_level != level &&
		    find(budgets, seq->composite) == running &&
		    budget_level_write(&budgets->writer, &instance->maps, seq, level)) {
			running->retry_at = clock_monotonic() + RETRY;
			return;
		}
	}
	running->applied_level = level;
}

void budgets_apply(struct budgets *budgets)
{
	if (budgets->version != budgets->instance->version)
		follow_instance(budgets);
	for_each(running, budgets) {
		budget_advance(&running->budget, clock_wall());
		if (running->applied_level != running->budget.level)
			apply(budgets, running);
	}
}

void budgets_free(struct budgets *budgets)
{
	for_each(running, budgets)
		composite_put(running->composite);
	free(budgets->items);
	level_writer_close(&budgets->writer);
}
