// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/plan.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>
#include <zlib.h>

#include "base/random.h"
#include "packet/headers.h"
#include "selection/inlining.h"
#include "selection/stage_sample.h"

bool plan_settings_equal(const struct plan_settings *a, const struct plan_settings *b)
{
	return a->section == b->section && a->snaplen == b->snaplen &&
	       a->write_snaplen == b->write_snaplen && a->wakeup_bytes == b->wakeup_bytes &&
	       a->headers_only == b->headers_only && a->ordered == b->ordered &&
	       a->numbered == b->numbered && a->lookups == b->lookups &&
	       !memcmp(&a->tunnel_ports, &b->tunnel_ports, sizeof(a->tunnel_ports));
}

/* Decides where the stage keeps its state. `taken` has a bit for each per-CPU sampler in use. */
static void place_state(struct stage *stage, const struct plan_settings *settings, uint32_t *taken)
{
	uint32_t first_free = __builtin_ctz(~*taken);
	bool is_ordered = settings->ordered && stage->traits & TRAIT_HAS_MEMORY;

	if (stage->kind == STAGE_TIME && !settings->live)
		stage->traits |= TRAIT_HAS_STATE;
	if (!(stage->traits & TRAIT_HAS_STATE))
		return;
	if (stage->traits & TRAIT_BUDGET) {
		stage->state = budget_sampler(stage->position);
		return;
	}
	if (!is_ordered && first_free < PER_CPU_SAMPLERS) {
		stage->state = first_free;
		*taken |= 1U << first_free;
		return;
	}
	stage->state = stage->position;
	stage->traits |= TRAIT_SHARED | (stage->traits & TRAIT_HAS_MEMORY ? TRAIT_LOCKED : 0);
}

static void add_stage(struct plan *plan, struct stage *stage)
{
	plan->kinds |= 1U << stage->kind;
	plan->traits |= stage->traits;
	plan->lookups |= stage->lookups;
	plan->depth = MAX(plan->depth, stage->depth);
	plan->most_tests = MAX(plan->most_tests, stage->test_count);
	plan->reach = MAX(plan->reach, stage->reach);
	if (stage->kind == STAGE_HASH)
		plan->hash_functions |= 1U << stage->hash.function;
	for (size_t link = 0; stage->kind == STAGE_FILTER && link < FILTER_LINKS; link++)
		plan->longest_filter = MAX(plan->longest_filter, stage->filter.count[link]);
	if (stage->kind == STAGE_HOLD) {
		stage->hold.first_bucket = plan->hold_buckets;
		plan->hold_buckets += stage->hold.buckets;
	}
}

static void add_sequence(struct plan *plan, const struct plan_settings *settings,
			 const struct composite_selector *composite)
{
	uint32_t index = plan->sequence_count++, taken = 0;
	struct chain *chain = &plan->chains[index];

	*chain = composite->chain;
	if (chain->has_budget)
		taken = 1U << budget_sampler(chain->budget_position);
	plan->most_stages = MAX(plan->most_stages, chain->stage_count);
	plan->progress |= 1U << index * PROGRESS_BITS;
	for (uint32_t position = 0; position < chain->stage_count; position++) {
		struct stage *stage = &chain->stages[position];

		stage->sequence = index;
		stage->position = position;
		stage->step = 1U << index * PROGRESS_BITS;
		if (composite->is_inner)
			stage->depth = DEPTH_INNER;
		place_state(stage, settings, &taken);
		add_stage(plan, stage);
	}
	plan->inner_sequences |= composite->is_inner << index;
	if (chain->digest_count)
		plan->record_parts |= RECORD_DIGESTS;
	if ((chain->stages->traits & (TRAIT_COUNTS_DOWN | TRAIT_SHARED)) == TRAIT_COUNTS_DOWN &&
	    (composite->selectors->fraction < 1 || chain->stages->traits & TRAIT_BUDGET) &&
	    !settings->numbered)
		plan->counts_down |= 1U << index;
}

/*
 * A packet is usual if the parser has found the last header that the stages need, and all is well.
 */
static void choose_usual(struct plan *plan)
{
	plan->usual_has = plan->depth > DEPTH_LINK    ? HAS_IP
			  : plan->depth == DEPTH_LINK ? HAS_ETHERTYPE
						      : 0;
	plan->usual_mask = plan->usual_has | LENGTH_DOUBTS;
	/* Behind a tag, the EtherType may be that of another tag that is cut short. */
	if (plan->depth == DEPTH_LINK)
		plan->usual_mask |= HAS_VLAN;
	if (plan->traits & TRAIT_READS_TAG)
		plan->usual_mask |= HAS_REMOVED_TAG;
	if (plan->traits & (TRAIT_FRAME_LENGTH | TRAIT_READS_INFO) || plan->needs_copy)
		plan->usual_has = UINT32_MAX;
}

static void choose_secrets(struct plan *plan, const struct plan_settings *settings)
{
	unsigned short state[3] = { settings->seed, settings->seed >> 16, settings->seed >> 32 };

	if (!settings->seeded) {
		random_fill(plan->key, sizeof(plan->key));
		random_fill(plan->flow_key, sizeof(plan->flow_key));
		return;
	}
	plan->key[0] = settings->seed;
	for (size_t i = 0; i < 2 * ARRAY_SIZE(plan->flow_key); i++)
		plan->flow_key[i / 2] = plan->flow_key[i / 2] << 32 | (uint32_t)jrand48(state);
}

static void fill_tables(struct plan *plan)
{
	const z_crc_t *table = get_crc_table();

	for (size_t i = 0; i < ARRAY_SIZE(plan->halving_scales); i++)
		plan->halving_scales[i] = stage_random_scale(ldexpl(1, -(int)i));
	for (size_t byte = 0; byte < ARRAY_SIZE(*plan->crc_tables); byte++) {
		uint32_t crc = byte;

		for (size_t i = 0; i < ARRAY_SIZE(plan->crc_tables); i++)
			plan->crc_tables[i][byte] = crc = table[crc & 0xff] ^ crc >> 8;
	}
}

void plan_build(struct plan *plan, const struct plan_settings *settings, enum direction direction,
		struct composite_selector *const *composites, size_t count)
{
	memset(plan, 0, sizeof(*plan));
	plan->direction = direction;
	plan->spec = (struct section_spec){ .section = settings->section,
					    .snaplen = settings->snaplen,
					    .headers_only = settings->headers_only };
	plan->write_snaplen =
		settings->headers_only ? 0 : MIN(settings->write_snaplen, MAX_RECORD_FRAME);
	plan->wakeup_bytes = settings->wakeup_bytes;
	plan->lookups = plan->report_lookups = settings->lookups;
	plan->live = settings->live;
	choose_secrets(plan, settings);
	fill_tables(plan);

	for (size_t i = 0; i < count; i++)
		add_sequence(plan, settings, composites[i]);
	if (!settings->numbered)
		inlining_choose(plan, composites);
	plan->record_parts |=
		(plan->lookups ? RECORD_ROUTING : 0) | (settings->numbered ? RECORD_NUMBERS : 0);

	/* A replay looks up what a report needs with the headers that the stages have seen. */
	if (plan->lookups && !plan->live)
		plan->depth = MAX(plan->depth, DEPTH_TRANSPORT);
	plan->tunnel_ports = settings->tunnel_ports;
	plan->needs_copy = plan->inner_sequences && plan->inner_sequences != (1U << count) - 1;
	choose_usual(plan);
}
