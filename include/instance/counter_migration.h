/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Counters on their way to a new map. Hooks count in that map before it takes the old one's place,
 * so it is pinned in moves/ first, with a note of what has been carried into it. If the change is
 * killed, a use's totals are its slot in the old map and what each such map counted by itself.
 *
 * A move's name begins with the old map's identity. So replacing that pin ends them all at once.
 */
#pragma once

#include "loader/maps.h"

/* Changes that keep failing must not fill the kernel's memory: the last move makes way. */
#define MAX_MIGRATIONS 8

/* All of these need the instance's lock, but for migration_read_totals() with a count of 0. */
unsigned migration_count(const struct pins *pins);
int migration_begin(const struct maps *new_maps, const struct pins *pins, unsigned number);
void migration_remove_all(const struct pins *pins);

/*
 * Updates the totals of each use that has a slot with its label, wherever the catalog says it is,
 * from the store and from the first so many moves.
 */
int migration_read_totals(const struct maps *maps, const struct pins *pins, unsigned count,
			  struct catalog *catalog);
/* Adds to the use's slot what has not been carried there yet of its totals. */
int migration_add_totals(const struct maps *new_maps, const struct selection_sequence *seq);
