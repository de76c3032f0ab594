/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * What the ids in reports mean. A use is one sequence at one Observation Point; its id is the
 * selectionSequenceId, and is never given out twice. A use that has ended stays, as retired,
 * until nothing can refer to it any more.
 */
#pragma once

#include <net/if.h>

#include "selection/composite.h"

#define NO_SLOT (-1)
#define POINT_EGRESS (1U << 31)

/* One place where packets are seen. */
struct observation_point {
	uint32_t ifindex;
	enum direction direction;
	enum hook hook;
};

struct selection_sequence {
	uint64_t id;
	uint64_t revision; /* of the catalog, when what a collector must be told last changed */
	struct composite_selector *composite;
	uint32_t domain;
	struct observation_point point;
	char interface[IF_NAMESIZE]; /* empty in a replay */
	int slot; /* in the counter map. A retired use without one has its final totals. */
	bool retired;
	struct totals totals;

	/* Of a retired use, in the exporter: */
	uint64_t flushed_at; /* when its last statistics were exported */
	bool is_queued; /* Its records may still be in a collector's queue. */
};

struct catalog {
	LIST(struct selection_sequence) seqs; /* by ascending id */
	LIST(struct composite_selector *) composites;
	uint64_t revision, last_seq_id, last_selector_id;
};

/* The sum over uses, each counted by its last stage. */
struct instance_totals {
	__u64 observed, selected, events[EVENT_KINDS];
};

extern const char *const direction_names[], *const hook_names[], *const event_names[];

/* Takes a reference, unless the catalog has one. */
void catalog_hold(struct catalog *catalog, struct composite_selector *composite);
/*
 * The sequence with this text. It is shared with the earlier catalog, which may be NULL, if that
 * has it; a stage that either catalog knows keeps its selector id.
 */
int catalog_intern(struct catalog *catalog, const struct catalog *earlier, const char *text,
		   struct composite_selector **composite);
/* Appends a copy, with the next id if it has none. */
struct selection_sequence *catalog_add(struct catalog *catalog,
				       const struct selection_sequence *seq);
struct selection_sequence *catalog_find(const struct catalog *catalog, uint64_t id);
void catalog_free(struct catalog *catalog);

int point_compare(const struct observation_point *a, const struct observation_point *b);
void instance_totals_add(struct instance_totals *totals, const struct selection_sequence *seq);

static inline bool point_is_xdp(const struct observation_point *point)
{
	return point->hook == HOOK_XDP || point->hook == HOOK_XDP_GENERIC;
}

/* The observationPointId: the interface's index, with the top bit set on egress. */
static inline uint32_t point_id(const struct observation_point *point)
{
	return point->ifindex | (point->direction == DIRECTION_OUT ? POINT_EGRESS : 0);
}

static inline uint64_t seq_selected(const struct selection_sequence *seq)
{
	return seq->totals.selected[seq->composite->chain.stage_count - 1];
}
