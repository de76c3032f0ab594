/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The catalog lists an instance's Selection Sequences and selectors, and so says what the ids in
 * reports mean. A Selection Sequence is one Composite Selector at one Observation Point. Its id is
 * the selectionSequenceId, and is never given out twice. A sequence that has ended stays in the
 * catalog, marked as retired, until nothing can refer to it any more.
 *
 * A catalog owns its sequences, and holds one reference to each Composite Selector that they run.
 */
#pragma once

#include <net/if.h>

#include "selection/composite.h"

#define NO_SLOT (-1)
#define POINT_EGRESS (1U << 31)

/* One direction of one interface at one hook. */
struct observation_point {
	uint32_t ifindex;
	enum direction direction;
	enum hook hook;
};

struct selection_sequence {
	uint64_t id;
	/* This is the catalog's revision at the last change that collectors have to be told of. */
	uint64_t revision;
	struct composite_selector *composite;
	uint32_t domain;
	struct observation_point point;
	char interface[IF_NAMESIZE]; /* empty in a replay */
	/*
	 * The index of the sequence's counters in the counter map. If a retired sequence has
	 * NO_SLOT, `totals` holds its final counts.
	 */
	int slot;
	bool retired;
	uint8_t budget_level; /* as it was last read or set, or 0 without a budget */
	struct totals totals;

	/*
	 * The exporter sets this to the monotonic time at which it exported a retired sequence's
	 * last statistics. It is 0 until then.
	 */
	uint64_t flushed_at;
	/* The exporter sets this while a retired sequence's records may be in an output's queue. */
	bool is_queued;
};

struct catalog {
	LIST(struct selection_sequence) seqs; /* by ascending id */
	LIST(struct composite_selector *) composites;
	uint64_t revision, last_seq_id, last_selector_id;
};

/* The sum over Selection Sequences. `selected` counts the packets that their last stages select. */
struct instance_totals {
	__u64 observed, selected, events[EVENT_KINDS];
};

/* The names for enum direction, enum hook and enum event. Each array ends with NULL. */
extern const char *const direction_names[], *const hook_names[], *const event_names[];

/* Takes a reference to the Composite Selector, unless the catalog already holds one. */
void catalog_hold(struct catalog *catalog, struct composite_selector *composite);
/*
 * Sets *composite to the Composite Selector with this text, to which the catalog then holds the
 * reference. The text is parsed only if neither the catalog nor `earlier`, which may be NULL, has
 * it already. A stage that either catalog knows keeps its selector id, and any other gets a new
 * one.
 */
int catalog_intern(struct catalog *catalog, const struct catalog *earlier, const char *text,
		   struct composite_selector **composite);
/*
 * Appends a copy of the sequence and returns the copy, which may move at the next call. An id of 0
 * is replaced by the next unused one. Any other id has to be above those in the catalog.
 */
struct selection_sequence *catalog_add(struct catalog *catalog,
				       const struct selection_sequence *seq);
/* Returns the sequence with this id, or NULL if there is none. */
struct selection_sequence *catalog_find(const struct catalog *catalog, uint64_t id);
/*
 * Appends the names of the Composite Selectors that are running to the text, each in quotes after
 * a space or a comma. Returns true if one of them leaves out packets that pass its filters.
 */
bool catalog_append_names(const struct catalog *catalog, char *text, size_t size);

/* Frees the sequences, drops the references, and leaves the catalog empty. */
void catalog_free(struct catalog *catalog);

/*
 * Orders Observation Points by interface index, direction and hook, with a result like strcmp()'s.
 */
int point_compare(const struct observation_point *a, const struct observation_point *b);
/* Adds the sequence's counts to `totals`. */
void instance_totals_add(struct instance_totals *totals, const struct selection_sequence *seq);

static inline bool point_is_xdp(const struct observation_point *point)
{
	return point->hook == HOOK_XDP || point->hook == HOOK_XDP_GENERIC;
}

/* Returns the observationPointId: the interface's index, with the top bit set on egress. */
static inline uint32_t point_id(const struct observation_point *point)
{
	return point->ifindex | (point->direction == DIRECTION_OUT ? POINT_EGRESS : 0);
}

/* Returns the probability with which a packet is selected now, or 0 if each has its own. */
static inline double seq_probability(const struct selection_sequence *seq)
{
	return seq->composite->traits & TRAIT_WEIGHTED
		       ? 0
		       : composite_fraction(seq->composite, seq->budget_level);
}

/* Returns the number of packets that have passed all the stages. */
static inline uint64_t seq_selected(const struct selection_sequence *seq)
{
	return seq->totals.selected[seq->composite->chain.stage_count - 1];
}
