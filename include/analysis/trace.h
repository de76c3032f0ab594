/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Follows packets through a network by their digests (trajectory sampling, RFC 5474). Reports with
 * the same digest that lie within one window of each other make up a packet's trajectory. When no
 * more reports can come for a trajectory, it is finished: path_stats.c counts it, and it is freed.
 * loss.c then works out from those counts where packets were lost.
 *
 * The trace owns its points and trajectories. The origins must outlive it.
 */
#pragma once

#include <jansson.h>

#include "analysis/path_stats.h"
#include "decode/interpretations.h"

struct point_key {
	/*
	 * This is an observationPointId. Without one, it is the report's interface and direction,
	 * or else the id of its Selection Sequence.
	 */
	uint64_t place;
	uint64_t origin;
};

/* A point is one interface and direction of one exporter. `number` is its index in `points`. */
struct trace_point {
	struct point_key key;
	uint32_t number;
	const struct origin *origin;
	/* This is the latest sequence that sent digests, in the first domain that did so. */
	const struct remote_sequence *sequence;
	uint64_t reports, first_ns, last_ns;
};

struct trajectory;

struct trace {
	uint64_t window;
	bool live;
	struct interpretations interpretations;
	struct hashmap points_by_key, digests;
	LIST(struct trace_point *) points;
	/* The unfinished trajectories are in a queue, and hold `observations` reports together. */
	struct trajectory *oldest, *newest;
	size_t observations;
	/* This is the time of the last report that was added to a trajectory. */
	uint64_t latest_ns;
	/* This caches the set of points that were active at the time `active_ns`. */
	struct active_points active;
	uint64_t active_ns;
	struct path_stats stats;
	/*
	 * `parallel` counts the reports that were ignored because they came from a point's second
	 * domain. `collisions` counts the trajectories that mixed several packets, and `overflow`
	 * the reports and trajectories for which there was no room.
	 */
	uint64_t reports, without_digest, parallel, collisions, overflow;
	/* These count reports without a time, and trajectories that were cut off at MAX_HOPS. */
	uint64_t without_time, too_long;
};

/* `window` is in nanoseconds. `live` says that reports come from the network as they happen. */
void trace_init(struct trace *trace, uint64_t window, bool live);
/* Adds a report to its packet's trajectory, or reads an options record. */
void trace_take(struct trace *trace, const struct origin *origin, const struct record *record);
/*
 * Finishes the trajectories that are complete, given that no report from before `time_ns` is still
 * to come. UINT64_MAX finishes all of them.
 */
void trace_advance(struct trace *trace, uint64_t time_ns);
/* Finishes the trajectories whose reports have had time to arrive, by the monotonic clock. */
void trace_advance_live(struct trace *trace);
void trace_free(struct trace *trace);
