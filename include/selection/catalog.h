/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * What the ids in reports mean. A use is one sequence at one Observation Point; its id is the
 * selectionSequenceId, and is never given out twice. A use that has ended stays, as retired,
 * until nothing can refer to it any more.
 */
#pragma once

#include <net/if.h>

#include "selection/sequence.h"

#define NO_SLOT (-1)
#define POINT_EGRESS (1U << 31)

/* One place where packets are seen. */
struct site {
	uint32_t ifindex;
	enum direction direction;
	enum hook hook;
};

struct use {
	uint64_t id;
	uint64_t revision; /* of the catalog, when what a collector must be told last changed */
	struct sequence *sequence;
	uint32_t domain;
	struct site site;
	char interface[IF_NAMESIZE]; /* empty in a replay */
	int slot; /* in the counter map. A retired use without one has its final totals. */
	bool retired;
	struct totals totals;

	/* Of a retired use, in the exporter: */
	uint64_t seen_off; /* when its last statistics were exported */
	bool awaited; /* Its records may still be in a collector's queue. */
};

struct pod_name {
	uint32_t ifindex;
	char *name;
};

struct pod_names {
	struct pod_name *items; /* by ascending index */
	size_t count;
};

struct catalog {
	struct pod_names pods;
	LIST(struct use) uses; /* by ascending id */
	LIST(struct sequence *) sequences;
	uint64_t revision, last_use_id, last_selector_id;
};

/* The sum over uses, each counted by its last stage. */
struct tally {
	__u64 observed, selected, events[EVENT_KINDS];
};

extern const char *const direction_names[], *const hook_names[], *const event_names[];

/* Takes a reference, unless the catalog has one. */
void catalog_hold(struct catalog *catalog, struct sequence *sequence);
/*
 * The sequence with this text. It is shared with the earlier catalog, which may be NULL, if that
 * has it; a stage that either catalog knows keeps its selector id.
 */
int catalog_intern(struct catalog *catalog, const struct catalog *earlier, const char *text,
		   struct sequence **sequence);
/* Appends a copy, with the next id if it has none. */
struct use *catalog_add(struct catalog *catalog, const struct use *use);
struct use *catalog_find(const struct catalog *catalog, uint64_t id);
/* The pod behind an interface, or NULL. */
const char *catalog_pod(const struct catalog *catalog, uint32_t ifindex);
/* Takes the names over, in any order. True if they differ, and so uses have a new revision. */
bool catalog_set_pods(struct catalog *catalog, struct pod_names *names);
void catalog_free(struct catalog *catalog);

int site_compare(const struct site *a, const struct site *b);
void tally_add(struct tally *tally, const struct use *use);

static inline bool site_is_xdp(const struct site *site)
{
	return site->hook == HOOK_XDP || site->hook == HOOK_XDP_GENERIC;
}

/* The observationPointId: the interface's index, with the top bit set on egress. */
static inline uint32_t site_point_id(const struct site *site)
{
	return site->ifindex | (site->direction == DIRECTION_OUT ? POINT_EGRESS : 0);
}

static inline uint64_t use_selected(const struct use *use)
{
	return use->totals.selected[use->sequence->chain.stage_count - 1];
}
