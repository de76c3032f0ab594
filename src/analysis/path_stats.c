// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "analysis/path_stats.h"

#include <string.h>
#include <sys/param.h>

#include "base/value.h"

#define MAX_PAIRS 65536
#define MAX_ACTIVE_SETS 4096
/*
 * Delays are rounded to four significant digits. Once the histograms have this many buckets
 * together, a delay that needs a new bucket is rounded to one digit.
 */
#define MAX_EXACT_DELAYS 524288

struct delay_key {
	struct pair_key pair;
	int64_t ns;
};

struct delay_count {
	struct delay_key key;
	uint64_t packets;
};

void path_stats_init(struct path_stats *stats)
{
	*stats = (struct path_stats){ .paths = HASHMAP_OF(struct path_key),
				      .rows = HASHMAP_OF(struct row_key),
				      .pairs = HASHMAP_OF(struct pair_key),
				      .delays = HASHMAP_OF(struct delay_key) };
}

void path_stats_free(struct path_stats *stats)
{
	struct pair *pair;

	hashmap_for_each(pair, &stats->pairs)
		free(pair->delays.items);
	hashmap_free(&stats->paths);
	hashmap_free(&stats->rows);
	hashmap_free(&stats->pairs);
	hashmap_free(&stats->delays);
	free(stats->active_sets.items);
}

/* Rounds to as many significant digits as `below`, a power of ten, has zeros. */
static int64_t rounded(int64_t value, int64_t below)
{
	int64_t unit = 1;

	while (llabs(value) / unit >= below)
		unit *= 10;
	return (value + (value < 0 ? -unit : unit) / 2) / unit * unit;
}

static void add_delay(struct path_stats *stats, struct pair_key key, int64_t ns)
{
	struct delay_key exact = { .pair = key, .ns = rounded(ns, 10000) };
	struct pair *pair = hashmap_find(&stats->pairs, &key);
	struct delay_count *count;

	if (!pair && stats->pairs.count == MAX_PAIRS) {
		stats->lacks_pairs = true;
		return;
	}
	pair = pair ?: hashmap_add(&stats->pairs, &key, sizeof(*pair));
	pair->min_ns = pair->matched ? MIN(pair->min_ns, ns) : ns;
	pair->max_ns = pair->matched ? MAX(pair->max_ns, ns) : ns;
	pair->matched++;

	if (stats->delays.count >= MAX_EXACT_DELAYS && !hashmap_find(&stats->delays, &exact)) {
		exact.ns = rounded(ns, 10);
		stats->lacks_detail = true;
	}
	count = hashmap_find(&stats->delays, &exact);
	if (!count)
		count = *list_add(&pair->delays) =
			hashmap_add(&stats->delays, &exact, sizeof(*count));
	count->packets++;
}

/* Returns the packet's path. The path of a loop ends at the first point that is repeated. */
static struct path_key path_of(const struct observation *observations, size_t count)
{
	struct path_key key = {};

	for (size_t i = 0; i < count && !key.is_loop; i++) {
		key.points[key.length++] = observations[i].point;
		for (size_t earlier = 0; earlier < i; earlier++)
			key.is_loop |= observations[earlier].point == observations[i].point;
	}
	return key;
}

/*
 * Returns the set's index in `active_sets`, and appends it if it differs from the last one. If the
 * list is full, the last set is used in its place.
 */
static uint64_t number_of_active_set(struct path_stats *stats, const struct active_points *active)
{
	size_t count = stats->active_sets.count;

	if (count && !memcmp(&stats->active_sets.items[count - 1], active, sizeof(*active)))
		return count - 1;
	if (count < MAX_ACTIVE_SETS)
		*list_add(&stats->active_sets) = *active;
	else
		stats->lacks_detail = true;
	return stats->active_sets.count - 1;
}

void path_stats_add(struct path_stats *stats, const struct observation *observations, size_t count,
		    const __u64 destination[2], const struct active_points *active)
{
	struct path_key key = path_of(observations, count);
	struct path *path = hashmap_find(&stats->paths, &key);
	struct row_key row_key;
	struct row *row;

	if (!path && stats->paths.count == MAX_PATHS) {
		stats->left_out++;
		return;
	}
	path = path ?: hashmap_add(&stats->paths, &key, sizeof(*path));
	path->packets++;
	stats->packets++;
	if (key.is_loop)
		return;

	row_key = (struct row_key){ .path = path,
				    .destination = { destination[0], destination[1] },
				    .active = number_of_active_set(stats, active) };
	/* To bound the table, new rows omit the destination, and later also the active set. */
	if (stats->rows.count >= MAX_ROWS && !hashmap_find(&stats->rows, &row_key))
		row_key = (struct row_key){ .path = path,
					    .active = stats->rows.count < 2 * MAX_ROWS
							      ? row_key.active
							      : 0 };
	stats->lacks_detail |= stats->rows.count >= MAX_ROWS;
	row = hashmap_find(&stats->rows, &row_key)
		      ?: hashmap_add(&stats->rows, &row_key, sizeof(*row));
	row->packets++;
	for (size_t to = 1; to < count; to++)
		for (size_t from = 0; from < to; from++)
			add_delay(stats,
				  (struct pair_key){ .from = observations[from].point,
						     .to = observations[to].point },
				  (int64_t)(observations[to].time_ns - observations[from].time_ns));
}

static int compare_delays(const void *a, const void *b)
{
	return COMPARE((*(struct delay_count *const *)a)->key.ns,
		       (*(struct delay_count *const *)b)->key.ns);
}

static double percentile(const struct pair *pair, unsigned int percent)
{
	uint64_t rank = howmany(pair->matched * percent, 100), passed = 0;
	int64_t ns = 0;

	for_each(delay, &pair->delays) {
		ns = passed < rank ? (*delay)->key.ns : ns;
		passed += (*delay)->packets;
	}
	return (double)MIN(MAX(ns, pair->min_ns), pair->max_ns) / MICROSECOND;
}

json_t *path_stats_delays(struct pair *pair)
{
	list_sort(&pair->delays, compare_delays);
	return json_pack("{sf sf sf sf}", "min", (double)pair->min_ns / MICROSECOND, "median",
			 percentile(pair, 50), "p99", percentile(pair, 99), "max",
			 (double)pair->max_ns / MICROSECOND);
}

int path_compare_by_use(const void *a, const void *b)
{
	const struct path *first = *(const struct path *const *)a,
			  *second = *(const struct path *const *)b;

	return COMPARE(second->packets, first->packets)
		       ?: memcmp(&first->key, &second->key, sizeof(first->key));
}
