/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The drop hook has one link for each program, whatever the interfaces. A program is linked before
 * any interface is its own, and an interface changes hands by one write to the map of points.
 */
#pragma once

#include "loader/program.h"

/* With `pins` NULL the program holds the link. */
int drop_link(struct program *program, const struct pins *pins);
/* Removes the pinned links of all other programs. */
void drop_unlink_others(const struct pins *pins, const struct program_ids *kept);

void drop_disable_iface(const struct maps *maps, const struct observation_point *point);
/* Chooses one of the programs that have a point to count the drops that have no interface. */
void drop_choose_counter(const struct maps *maps);
