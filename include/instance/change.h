/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Takes an instance from one state to the next, so that no packet is missed or seen twice and the
 * process may be killed at any point:
 *
 *	prepare		Loads programs, writes down the hooks to come, and attaches them dark:
 *			with no point, a program ignores its interface. All that may be refused
 *			is refused here, and can be undone unseen.
 *	commit		Publishes the next catalog, so that the reader knows each id before it
 *			meets it. Then lights, swaps or removes each hook in one step.
 *	settle		Waits until no CPU runs an old program, and takes its final counts.
 *
 * All the while the manifest says that it is unfinished. Whoever finds it so trusts no hook and no
 * slot, and replaces them all.
 */
#pragma once

#include "instance/instance.h"
#include "instance/sequence_diff.h"

struct change {
	struct instance *instance;
	const struct config *config;
	const struct invocation *invocation; /* NULL if the settings stay */
	bool is_requested, replaces_table;
	const struct as_table *table; /* NULL for none */

	struct desired_state desired_state;
	struct sequence_diff diff;
	struct catalog catalog;
	struct maps new_maps; /* open if the counters move to a new map */
	size_t first_program; /* of the instance's; those before it have outdated plans */
	unsigned killed_migrations; /* and so the number of this one, see move.h */
	bool replace_all;
};
