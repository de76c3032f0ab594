/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Works out, from the paths that packets took, between which points they were lost.
 *
 * A packet was expected to follow a longer path that contains its own: the most used such path to
 * its destination, or else the most used such path to any destination. Each point on the expected
 * path either reported the packet, or did not report it although a later point did, or never
 * received it.
 */
#pragma once

#include <jansson.h>

#include "analysis/path_stats.h"

/*
 * Fills in `missing`, `seen_later` and `to_other_places` of each pair. Call it once, after the last
 * path_stats_add().
 */
void loss_attribute(struct path_stats *stats);
