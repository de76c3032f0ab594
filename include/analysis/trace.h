/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Trajectories. trace.c gathers the reports of each packet into a journey; routes.c counts the
 * finished journeys, and loss.c works out from those counts where packets went missing.
 */
#pragma once

#include <jansson.h>

#include "decode/interpretations.h"

#define MAX_HOPS 16
#define MAX_POINTS 4096
#define MAX_ROWS 262144
#define MAX_PATHS 4096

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

struct observation {
	uint64_t time_ns;
	uint32_t point;
	int ttl; /* -1 if it is not known */
};

/* Points by their numbers. The rest of the array is 0. */
struct path_key {
	uint16_t length, is_loop, points[MAX_HOPS];
};

struct path {
	struct path_key key;
	uint64_t packets;
	const struct path *whole; /* From loss.c: the most used one that it is a part of. */
};

/* The packets on one path to one destination, while one set of points was at work. */
struct row_key {
	const struct path *path;
	__u64 destination[2];
	uint64_t active;
};

struct row {
	struct row_key key;
	uint64_t packets;
};

struct pair_key {
	uint32_t from, to;
};

struct delay_count;

struct pair {
	struct pair_key key;
	uint64_t matched;
	int64_t min_ns, max_ns;
	LIST(struct delay_count *) delays;
	/* From loss.c, of the packets at `from` that `to` did not report: */
	uint64_t missing, seen_later, to_other_places;
};

/* Which points were at work: a bit for each. */
struct active_points {
	uint64_t words[MAX_POINTS / 64];
};

struct path_stats {
	struct hashmap paths, rows, pairs, delays;
	LIST(struct active_points) active_sets;
	uint64_t packets, left_out;
	bool lacks_pairs, lacks_detail; /* A table was full. */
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
/* Also logs what speaks against it. */
json_t *trace_result(struct trace *trace);
void trace_print(const json_t *result);
void trace_free(struct trace *trace);

void path_stats_init(struct path_stats *stats);
/* The sightings are in the order of the way. */
void path_stats_add(struct path_stats *stats, const struct observation *observations, size_t count,
		    const __u64 destination[2], const struct active_points *active);
/* The least, the median, the 99th percentile and the most, in microseconds. */
json_t *path_stats_delays(struct pair *pair);
void path_stats_free(struct path_stats *stats);

/* For hashmap_sorted(). */
int path_compare_by_use(const void *a, const void *b);
void loss_attribute(struct path_stats *stats);
