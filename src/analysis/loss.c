// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "analysis/loss.h"

#include <string.h>

/*
 * Returns true if `whole` is not a loop and has all points of `part` in order, perhaps with gaps.
 */
static bool is_part_of(const struct path *part, const struct path *whole)
{
	size_t found = 0;

	for (size_t i = 0; i < whole->key.length && found < part->key.length; i++)
		found += whole->key.points[i] == part->key.points[found];
	return found == part->key.length && !whole->key.is_loop;
}

static int compare_by_destination(const void *a, const void *b)
{
	return memcmp((*(const struct row *const *)a)->key.destination,
		      (*(const struct row *const *)b)->key.destination, 2 * sizeof(__u64));
}

/*
 * Replaces the path with the first longer candidate that contains it, and repeats that until there
 * is none. Returns the last path. The candidates are sorted with the most used first.
 */
static const struct path *extend(const struct path *path, void **candidates, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		const struct path *candidate = candidates[i];

		if (candidate->key.length > path->key.length && is_part_of(path, candidate)) {
			path = candidate;
			i = SIZE_MAX;
		}
	}
	return path;
}

/*
 * Counts the row's packets against each active point of `whole` that did not report them. `usual`
 * is the part of `whole` that packets to this destination are known to take.
 */
static void attribute(struct path_stats *stats, const struct row *row, const struct path *usual,
		      const struct path *whole)
{
	const struct active_points *active = &stats->active_sets.items[row->key.active];
	const struct path_key *own = &row->key.path->key;
	size_t seen = 0;

	for (size_t at = 0; at < whole->key.length; at++) {
		uint32_t point = whole->key.points[at];
		struct path alone = { .key = { .length = 1, .points = { point } } };

		if (seen < own->length && own->points[seen] == point) {
			seen++;
			continue;
		}
		for (size_t from = 0; from < seen && active->words[point / 64] >> point % 64 & 1;
		     from++) {
			struct pair *pair = hashmap_find(
				&stats->pairs,
				&(struct pair_key){ .from = own->points[from], .to = point });

			if (!pair)
				continue;
			*(seen < own->length ? &pair->seen_later : &pair->missing) += row->packets;
			if (seen == own->length && !is_part_of(&alone, usual))
				pair->to_other_places += row->packets;
		}
	}
}

/* Attributes the loss of the rows of one destination. `paths` has all paths, most used first. */
static void attribute_all(struct path_stats *stats, void **rows, size_t count, void **paths)
{
	void **own_paths = memory_zeroed(count * sizeof(*own_paths));

	for (size_t i = 0; i < count; i++)
		own_paths[i] = (void *)((struct row *)rows[i])->key.path;
	qsort(own_paths, count, sizeof(*own_paths), path_compare_by_use);
	for (size_t i = 0; i < count; i++) {
		const struct row *row = rows[i];
		struct path *usual = (struct path *)extend(row->key.path, own_paths, count);

		usual->whole = usual->whole ?: extend(usual, paths, stats->paths.count);
		attribute(stats, row, usual, usual->whole);
	}
	free(own_paths);
}

void loss_attribute(struct path_stats *stats)
{
	void **rows = hashmap_sorted(&stats->rows, compare_by_destination),
	     **paths = hashmap_sorted(&stats->paths, path_compare_by_use);

	for (size_t first = 0, end = 0; first < stats->rows.count; first = end) {
		while (end < stats->rows.count && !compare_by_destination(&rows[first], &rows[end]))
			end++;
		attribute_all(stats, rows + first, end - first, paths);
	}
	free(rows);
	free(paths);
}
