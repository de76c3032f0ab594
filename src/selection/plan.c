// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/plan.h"

#include <math.h>
#include <string.h>
#include <zlib.h>

#include "selection/stage_sample.h"

static bool counts_down(const struct stage *stage, bool ordered)
{
	return stage->traits & TRAIT_COUNTS_DOWN && !(ordered && stage->traits & TRAIT_HAS_MEMORY);
}

bool plan_settings_equal(const struct plan_settings *a, const struct plan_settings *b)
{
	return a->section == b->section && a->snaplen == b->snaplen &&
	       a->wakeup_bytes == b->wakeup_bytes && a->headers_only == b->headers_only &&
	       a->ordered == b->ordered && a->numbered == b->numbered && a->lookups == b->lookups;
}

static void add_stage(struct plan *plan, struct stage *stage)
{
	plan->kinds |= 1U << stage->kind;
	plan->traits |= stage->traits;
	plan->lookups |= stage->lookups;
	if (stage->kind == STAGE_HOLD) {
		stage->hold.first_bucket = plan->hold_buckets;
		plan->hold_buckets += stage->hold.buckets;
	}
}

void plan_build(struct plan *plan, const struct plan_settings *settings, enum direction direction,
		struct composite_selector *const *composites, size_t count)
{
	const z_crc_t *crc_table = get_crc_table();

	memset(plan, 0, sizeof(*plan));
	plan->sequence_count = count;
	plan->direction = direction;
	plan->section = settings->section;
	plan->snaplen = settings->section == SECTION_NONE ? 0 : settings->snaplen;
	plan->wakeup_bytes = settings->wakeup_bytes;
	plan->headers_only = settings->headers_only;
	plan->ordered = settings->ordered;
	plan->numbered = settings->numbered;
	plan->lookups = plan->report_lookups = settings->lookups;
	plan->live = settings->live;

	if (settings->seeded)
		plan->key[0] = settings->seed;
	else
		arc4random_buf(plan->key, sizeof(plan->key));
	for (size_t i = 0; i < ARRAY_SIZE(plan->halving_scales); i++)
		plan->halving_scales[i] = stage_random_scale(ldexpl(1, -(int)i));
	for (size_t i = 0; i < ARRAY_SIZE(plan->crc_table); i++)
		plan->crc_table[i] = crc_table[i];

	for (size_t i = 0; i < count; i++) {
		const struct chain *chain = &composites[i]->chain;

		plan->chains[i] = *chain;
		if (!settings->numbered) {
			plan->counts_down |= counts_down(chain->stages, settings->ordered) << i;
			plan->has_fast_path |= !!(chain->stages->traits & TRAIT_FAST_PATH) << i;
			plan->counts_down_second |=
				(chain->stage_count > 1 &&
				 counts_down(chain->stages + 1, settings->ordered))
				<< i;
		}
		for (size_t position = 0; position < chain->stage_count; position++)
			add_stage(plan, &plan->chains[i].stages[position]);
	}
}
