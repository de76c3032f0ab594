/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Attaches programs to the drop hook, which is the kfree_skb tracepoint. A tracepoint belongs to no
 * interface, so each program has one bpf_link for all its interfaces.
 *
 * The shared map psamp_drops says which program observes each interface and direction. A program is
 * attached before it has any entry there, and one map update moves an interface from one program to
 * another.
 */
#pragma once

#include "loader/program.h"

/* Attaches the program and pins the link. If `pins` is NULL, `program` holds the link instead. */
int drop_link(struct program *program, const struct pins *pins);
/* Removes the pinned link of every drop program that is not in `kept`. */
void drop_unlink_others(const struct pins *pins, const struct program_ids *kept);

/* Removes the point's entry from psamp_drops, so that no program observes it any more. */
void drop_disable_iface(const struct maps *maps, const struct observation_point *point);
/*
 * Every drop program sees the drops that have no interface, but only one may count them. This
 * chooses it from among the programs that have an entry in psamp_drops.
 */
void drop_choose_counter(const struct maps *maps);
