/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include <stdint.h>

#include <jansson.h>
#include <linux/types.h>

#include "base/hashmap.h"
#include "base/memory.h"

#define MAX_HOPS 16
#define MAX_POINTS 4096
#define MAX_ROWS 262144
#define MAX_PATHS 4096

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

void path_stats_init(struct path_stats *stats);
/* The sightings are in the order of the way. */
void path_stats_add(struct path_stats *stats, const struct observation *observations, size_t count,
		    const __u64 destination[2], const struct active_points *active);
/* The least, the median, the 99th percentile and the most, in microseconds. */
json_t *path_stats_delays(struct pair *pair);
void path_stats_free(struct path_stats *stats);

/* For hashmap_sorted(). */
int path_compare_by_use(const void *a, const void *b);
