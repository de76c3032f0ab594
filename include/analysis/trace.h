/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Trajectories. trace.c gathers the reports of each packet into a journey; routes.c counts the
 * finished journeys, and loss.c works out from those counts where packets went missing.
 */
#pragma once

#include <jansson.h>

#include "analysis/path_stats.h"
#include "decode/interpretations.h"

struct point_key {
	uint64_t place; /* an observationPointId */
	uint64_t origin;
};

/* One interface and direction of one exporter. */
struct trace_point {
	struct point_key key;
	uint32_t number;
	const struct origin *origin;
	const struct remote_sequence *sequence; /* the latest with digests, in the first domain */
	uint64_t reports, first_ns, last_ns;
};

struct trajectory;

struct trace {
	uint64_t window;
	bool live;
	struct interpretations interpretations;
	struct hashmap points_by_key, digests;
	LIST(struct trace_point *) points;
	struct trajectory *oldest, *newest;
	size_t observations;
	uint64_t latest_ns; /* of the last report that was taken */
	struct active_points active;
	uint64_t active_ns;
	struct path_stats stats;
	uint64_t reports, without_digest, parallel, collisions, overflow;
	uint64_t without_time, too_long;
};

void trace_init(struct trace *trace, uint64_t window, bool live);
void trace_take(struct trace *trace, const struct origin *origin, const struct record *record);
/* Finishes journeys, given that no report from before this time is still to come. */
void trace_advance(struct trace *trace, uint64_t time_ns);
/* Finishes those whose reports have had time to arrive. */
void trace_advance_live(struct trace *trace);
void trace_free(struct trace *trace);
