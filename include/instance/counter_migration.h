/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Moves an instance's counts into a new counter map, in a way that survives a kill. change.h says
 * when each part happens.
 *
 * Programs count in the new map before it replaces the old one, so it is first pinned in moves/,
 * together with a second map that records how much has been added to each slot from earlier maps:
 *
 *	moves/INODE-NUMBER-counters	the new counter map
 *	moves/INODE-NUMBER-carried	the counts that were added to it
 *
 * Each killed migration leaves one such pair, and NUMBER counts them from 0. A sequence's totals
 * are its slot in the old map plus, for each pair, `counters` minus `carried`.
 *
 * INODE is the inode number of the old map's pin. Replacing that pin therefore makes all the pairs
 * obsolete in one atomic step.
 *
 * The caller must hold the instance's lock, except for migration_read_totals() with a count of 0.
 */
#pragma once

#include "loader/maps.h"

/*
 * This limit keeps changes that fail again and again from filling the kernel's memory. When it is
 * reached, a new migration replaces the last one, whose counts are lost.
 */
#define MAX_MIGRATIONS 8

/* Returns the number of migrations that have begun from the present counter map. */
unsigned migration_count(const struct pins *pins);
/* Pins the new maps as the migration with this number, in place of any that has the number. */
int migration_begin(const struct maps *new_maps, const struct pins *pins, unsigned number);
/* Removes moves/. Call it only after the new map has been pinned as `counters`. */
void migration_remove_all(const struct pins *pins);

/*
 * Updates the totals of the catalog's sequences from the counter map in `maps` and from the first
 * `count` migrations. It finds a sequence's slots by their labels, because the catalog's slot
 * numbers may refer to another map.
 */
int migration_read_totals(const struct maps *maps, const struct pins *pins, unsigned count,
			  struct catalog *catalog);
/*
 * Adds to the sequence's slot in the new map the part of seq->totals that has not been added yet.
 * It may be called more than once, and while programs count in the slot.
 */
int migration_add_totals(const struct maps *new_maps, const struct selection_sequence *seq);
