// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "sflow/source.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

struct sflow_sequence {
	uint64_t id;
	struct sflow_source *source;
	uint64_t lost_in_ring; /* as far as the source has counted them */
};

void sflow_sources_init(struct sflow_sources *sources)
{
	*sources = (struct sflow_sources){ .sources = HASHMAP_OF(struct sflow_source_key),
					   .sequences = HASHMAP_OF(uint64_t) };
}

void sflow_sources_free(struct sflow_sources *sources)
{
	hashmap_free(&sources->sources);
	hashmap_free(&sources->sequences);
}

struct sflow_source *sflow_source_of(struct sflow_sources *sources, struct sflow_source_key key)
{
	if (!sources->last_source || memcmp(&sources->last_source->key, &key, sizeof(key)) != 0)
		sources->last_source = hashmap_find(&sources->sources, &key)
					       ?: hashmap_add(&sources->sources, &key,
							      sizeof(struct sflow_source));
	return sources->last_source;
}

static struct sflow_source_key key_of(const struct selection_sequence *seq)
{
	return (struct sflow_source_key){ .sub_agent = seq->domain,
					  .ifindex = seq->point.ifindex,
					  .kind = seq->point.hook == HOOK_DROP ? SFLOW_DISCARD
									       : SFLOW_FLOW };
}

struct sflow_source *sflow_source_follow(struct sflow_sources *sources,
					 const struct selection_sequence *seq)
{
	struct sflow_sequence *known = sources->last_sequence;
	uint64_t lost = seq->totals.events[EVENT_RING_FULL];
	struct sflow_source *source;

	if (!known || known->id != seq->id)
		known = sources->last_sequence =
			hashmap_find(&sources->sequences, &seq->id)
				?: hashmap_add(&sources->sequences, &seq->id, sizeof(*known));
	source = known->source = known->source ?: sflow_source_of(sources, key_of(seq));
	if (lost > known->lost_in_ring) {
		/*
		 * If each packet has its own rate, the lost ones are taken to be like the others.
		 */
		double rate = seq_probability(seq) > 0 || !source->selected
				      ? 1 / composite_fraction(seq->composite, seq->budget_level)
				      : (double)source->pool / (double)source->selected;

		source->selected += lost - known->lost_in_ring;
		source->pool += llround((double)(lost - known->lost_in_ring) * rate);
		known->lost_in_ring = lost;
	}
	return source;
}

static bool is_gone(void *item, void *catalog)
{
	bool gone = !catalog_find(catalog, ((const struct sflow_sequence *)item)->id);

	if (gone)
		free(item);
	return gone;
}

static bool is_unused(void *item, void *context __attribute__((unused)))
{
	struct sflow_source *source = item;
	bool unused = !source->is_used;

	source->is_used = false;
	if (unused)
		free(source);
	return unused;
}

void sflow_sources_prune(struct sflow_sources *sources, const struct catalog *catalog)
{
	struct sflow_sequence *known;

	hashmap_remove_if(&sources->sequences, is_gone, (void *)catalog);
	hashmap_for_each(known, &sources->sequences)
		known->source->is_used = true;
	for_each(seq, &catalog->seqs) {
		struct sflow_source_key key = key_of(seq);

		sflow_source_of(sources, key)->is_used = true;
		key.kind = SFLOW_COUNTERS;
		sflow_source_of(sources, key)->is_used = true;
	}
	hashmap_remove_if(&sources->sources, is_unused, NULL);
	sources->last_source = NULL;
	sources->last_sequence = NULL;
}
