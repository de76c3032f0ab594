/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * A change takes an instance from its present configuration to a new one while packets flow.
 * Replacing a program neither misses a packet nor counts one twice, and the process may be killed
 * at any point. The process holds the instance's lock throughout.
 *
 * States
 * ------
 *
 * The pinned manifest is replaced atomically, and puts the instance in one of three states:
 *
 *   absent      There is no manifest. Any pins were left by a command that was killed.
 *   finished    The manifest describes the hooks, the programs and the counter slots exactly.
 *   unfinished  A change has begun. The manifest lists every hook and program that may be
 *               attached, but a listed hook may not exist, may run the old or the new program,
 *               and may count in the old or the new counter map.
 *
 * A process that gets the lock and finds the manifest unfinished knows that the change was killed
 * or has failed.
 *
 * A change either keeps the counter map and gives free slots to the new Selection Sequences, or it
 * migrates the counters: it replaces every program by one that counts in a new map, and adds the
 * old counts to that map. choose_maps() in prepare.c lists the reasons for a migration.
 *
 * Repair
 * ------
 *
 * There is no separate recovery code. The next change is the repair, whether it comes from an
 * exporter in the same network namespace, from `psamp attach` or from `psamp detach`. An exporter
 * applies the settings in the manifest, and the commands apply their own. If the manifest is
 * unfinished, the change trusts no hook and no slot. It asks the kernel which of the listed hooks
 * exist, replaces or detaches every program, and migrates the counters. It finds old counts by the
 * labels of the slots, and not by the slot numbers in the catalog.
 *
 * A repair may be killed too. No count is lost unless more than MAX_MIGRATIONS changes in a row are
 * killed. The instance of a killed `psamp run` is not repaired, but removed by the next `run`,
 * `attach` or `detach`.
 *
 * Steps
 * -----
 *
 * Plan (apply.c)
 *
 *  1. Remove the hooks whose interface or filter has disappeared. Work out which hooks the
 *     configuration asks for (desired_state.h), and which sequences are kept, added and retired
 *     (sequence_diff.h).
 *
 *     After a kill: no working hook has changed, and the next change plans again.
 *
 * Prepare (prepare.c). Everything that the kernel is likely to refuse happens here. No packet is
 * affected yet, so after an error change_undo() restores the old state.
 *
 *  2. Create the new counter map, if one is needed, and load the programs. A drop program is
 *     attached at once, but has no interfaces yet. The first change of an instance also pins the
 *     maps.
 *
 *     After a kill: the manifest is as it was, and the kernel frees whatever is not pinned. The
 *     next change that completes removes the pinned link of an unused drop program. If there is no
 *     manifest, instance_reclaim() removes all the pins.
 *
 *  3. Publish the manifest as unfinished. It has the old catalog and settings, but also lists the
 *     new programs and the hooks that are about to be attached. Then attach those hooks disabled: a
 *     program ignores an interface until it is given the interface's counter slots. Build the next
 *     catalog, and label the slots of its new sequences.
 *
 *     After a kill: the old configuration is still sampling, and some of the new hooks exist. Each
 *     was listed before it was attached, so the repair finds them all. An exporter's repair returns
 *     to the old settings.
 *
 * Commit (change_commit() in commit.c). From here on nothing is undone. An error leaves the
 * manifest unfinished, as a kill does.
 *
 *  4. Pin the new AS table, if there is one. Publish the new catalog and settings, so that the
 *     exporter can look up every sequence id before it meets the id in a sample.
 *
 *     After a kill: the hooks still run the old programs, but once the manifest is published an
 *     exporter's repair goes forward to the new settings.
 *
 *  5. In a migration, pin the new counter map in moves/ before any program counts in it. If reports
 *     carry packet numbers, also add the counts so far to it, so that the numbers continue.
 *
 *     After a kill: moves/ also records how much was added, so the repair counts nothing twice
 *     (counter_migration.h).
 *
 *  6. Make one atomic change to each hook: enable a new program by giving it the interface's
 *     counter slots, replace the old program, or detach it.
 *
 *     After a kill: some hooks run the old program and some the new. All of them count in a pinned
 *     map, and the repair adds those maps up. Moving an interface to another kind of hook takes two
 *     operations, and its packets are counted twice between them. After a kill at that point, this
 *     goes on until the repair.
 *
 * Finish (change_finish() in commit.c)
 *
 *  7. Wait until no CPU runs an old program, so that the old counts are final. Read them, and
 *     publish the totals of the retired sequences. In a migration, add the remaining counts to the
 *     new map before publishing.
 *
 *     After a kill: the old slots are intact, and the repair reads them again.
 *
 *  8. Free the slots of the retired sequences. In a migration, instead pin the new map as
 *     `counters` and remove moves/.
 *
 *     After a kill: the totals of the freed slots are in the manifest. In a migration, one rename
 *     of the `counters` pin decides. Before it, the repair adds up the old map and those in moves/.
 *     After it, the new map holds all the counts, and the repair ignores and removes what is left
 *     in moves/.
 *
 *  9. Remove the links of the old drop programs, and publish the manifest as finished.
 *
 *     After a kill: the instance works as configured, but the manifest is still unfinished, so the
 *     repair replaces the programs once more.
 */
#pragma once

#include "instance/instance.h"
#include "instance/sequence_diff.h"

/* The working state of one change. It exists only in the memory of the process that makes it. */
struct change {
	struct instance *instance;
	const struct config *config;
	const struct invocation *invocation; /* NULL if the settings stay */
	/*
	 * `is_requested` is true if a command or a reload asks for the change, and false if psamp
	 * only follows the host. `replaces_table` is true if `table` takes the place of the AS
	 * table.
	 */
	bool is_requested, replaces_table;
	const struct as_table *table; /* the new AS table, or NULL for none */

	bool host_forwards; /* If it does, the default reports have the routes of their packets. */
	struct desired_state desired_state;
	struct sequence_diff diff;
	/* The next catalog. Step 4 moves it into the manifest. */
	struct catalog catalog;
	struct maps new_maps; /* open only if the change migrates the counters */
	/*
	 * The programs before this index in instance->programs are outdated and cannot be reused.
	 */
	size_t first_program;
	/* How many unfinished migrations are kept in moves/. This is also the number of ours. */
	unsigned killed_migrations;
	/* Every hook gets a new program, even if its sequences stay the same. */
	bool replace_all;
};
