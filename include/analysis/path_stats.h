/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Counts finished trajectories by path and by destination, and keeps a histogram of the delays
 * between each pair of points. A point is known here only by its number. The tables own their
 * entries. Their sizes are limited, and `struct path_stats` records what was dropped at a limit.
 */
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

/* This is one report of a packet at one point. */
struct observation {
	uint64_t time_ns;
	uint32_t point;
	/* The TTL is -1 if it is not known. */
	int ttl;
};

/* A path lists the numbers of its points in order. The unused rest of the array must be 0. */
struct path_key {
	uint16_t length, is_loop, points[MAX_HOPS];
};

struct path {
	struct path_key key;
	uint64_t packets;
	/* loss_attribute() caches here the most used path that contains this one. */
	const struct path *whole;
};

/*
 * A row counts the packets that took one path to one destination while one set of points was
 * active. `active` is the index of that set in `active_sets`.
 */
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

/* A pair counts the packets that were reported first at `from` and later at `to`. */
struct pair {
	struct pair_key key;
	uint64_t matched;
	int64_t min_ns, max_ns;
	LIST(struct delay_count *) delays;
	/*
	 * loss_attribute() counts here the packets that `from` reported and `to` did not.
	 * `seen_later` are those that a point after `to` reported, and `missing` are the rest.
	 * `to_other_places` are those of the missing ones whose usual path to their destination
	 * does not include `to`.
	 */
	uint64_t missing, seen_later, to_other_places;
};

/* This bitmap has a bit for each point, which is set if the point was exporting at the time. */
struct active_points {
	uint64_t words[MAX_POINTS / 64];
};

struct path_stats {
	struct hashmap paths, rows, pairs, delays;
	LIST(struct active_points) active_sets;
	/* `left_out` counts the packets that were ignored because the table of paths was full. */
	uint64_t packets, left_out;
	/* These are set when a full table made us drop pairs, or count less precisely. */
	bool lacks_pairs, lacks_detail;
};

void path_stats_init(struct path_stats *stats);
/*
 * Counts one packet. Its observations, at most MAX_HOPS, must be in the order in which it passed
 * the points. A packet that looped counts only towards its path, and not towards delay or loss.
 */
void path_stats_add(struct path_stats *stats, const struct observation *observations, size_t count,
		    const __u64 destination[2], const struct active_points *active);
/*
 * Returns a new JSON object with the pair's minimum, median, 99th percentile and maximum delay, in
 * microseconds.
 */
json_t *path_stats_delays(struct pair *pair);
void path_stats_free(struct path_stats *stats);

/* Compares two pointers to paths for hashmap_sorted(), so that the most used path comes first. */
int path_compare_by_use(const void *a, const void *b);
