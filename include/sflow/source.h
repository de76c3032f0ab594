/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Keeps the sequence numbers, pools and drops of sFlow's data sources. A source is one interface in
 * one sub-agent, for both directions. The sub-agent's id is the sequence's Observation Domain, so a
 * source goes on when a reload replaces its sequences.
 *
 * The pool is the sum of the rates of all selected packets, whether they were sent or lost. It so
 * counts the packets that have passed the filters, and its step from one sample to the next gives
 * the same totals as the sample's rate does. That holds even if each packet has its own rate.
 */
#pragma once

#include "base/hashmap.h"
#include "selection/catalog.h"
#include "sflow/sample.h"

struct sflow_source {
	struct sflow_source_key {
		uint32_t sub_agent, ifindex, kind; /* Each enum sflow_kind has its own numbers. */
	} key;
	uint64_t selected, pool, sent;
	bool is_used;
};

struct sflow_sources {
	struct hashmap sources, sequences;
	/* These save most lookups. */
	struct sflow_source *last_source;
	struct sflow_sequence *last_sequence;
};

void sflow_sources_init(struct sflow_sources *sources);
void sflow_sources_free(struct sflow_sources *sources);

/* Returns the source with this key, which it adds if need be. */
struct sflow_source *sflow_source_of(struct sflow_sources *sources, struct sflow_source_key key);

/*
 * Returns a sequence's source, to which it adds what the sequence has lost in the ring since the
 * last call.
 */
struct sflow_source *sflow_source_follow(struct sflow_sources *sources,
					 const struct selection_sequence *seq);

/* Forgets the sequences that have left the catalog, and the sources that only those used. */
void sflow_sources_prune(struct sflow_sources *sources, const struct catalog *catalog);
