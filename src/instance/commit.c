// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* Steps 4 to 9 of a change, which switch the hooks and collect the old counts. See change.h. */
#include "instance/commit.h"

#include <string.h>
#include <sys/param.h>

#include "base/log.h"
#include "config/load.h"
#include "config/yaml.h"
#include "instance/counter_migration.h"
#include "instance/exporter_lock.h"
#include "loader/drop.h"

/* Moves the next catalog, and any new settings, into this process's copy of the manifest. */
static int take_catalog(struct change *change)
{
	struct instance *instance = change->instance;
	struct manifest *manifest = &instance->manifest;
	struct invocation invocation;

	catalog_free(&manifest->catalog);
	manifest->catalog = change->catalog;
	change->catalog = (struct catalog){};
	if (!change->invocation)
		return 0;

	invocation_copy(&invocation, change->invocation);
	invocation_free(&manifest->invocation);
	manifest->invocation = invocation;
	free(manifest->settings);
	manifest->settings = config_settings_text(change->config);
	config_free(&instance->settings);
	return config_from_text(&instance->settings, manifest->settings);
}

/*
 * Enables the new program for the interface. If the hook is not new, it then replaces the old
 * program. If that fails, the hook is removed.
 */
static int switch_hook(struct instance *instance, struct desired_hook *desired,
		       struct attachment *attachment)
{
	int err = program_enable_iface(desired->program, &desired->iface);

	if (err || desired->is_new)
		return err;
	desired->former = attachment->program;
	err = attachment_update(attachment, desired->program, &instance->pins,
				&instance->manifest.programs);
	if (!err)
		return 0;
	program_disable_iface(desired->program, desired->point.ifindex);
	instance_remove_hook(instance, attachment);
	/* The interface has probably just gone. If not, the next change attaches to it again. */
	instance->netdevs.changed = true;
	return err == -ENOLINK || err == -ENODEV ? 0
						 : fail(err, "%s: cannot swap the program: %s",
							desired->netdev->name, strerror(-err));
}

static int compare_desired(const void *a, const void *b)
{
	return point_compare(&((const struct desired_hook *)a)->point,
			     &((const struct desired_hook *)b)->point);
}

static void remove_if_unwanted(struct change *change, struct attachment *attachment)
{
	if (attachment && attachment->program_id &&
	    !list_find(&change->desired_state, &(struct desired_hook){ attachment->point },
		       compare_desired))
		instance_remove_hook(change->instance, attachment);
}

/*
 * Adds to the new counter map what the old map and those of killed migrations have counted since
 * the last call.
 */
static int migrate_totals(struct change *change)
{
	struct instance *instance = change->instance;
	int err = migration_read_totals(&instance->maps, &instance->pins, change->killed_migrations,
					&instance->manifest.catalog);

	for_each(seq, &instance->manifest.catalog.seqs)
		if (!err && !seq->retired)
			err = migration_add_totals(&change->new_maps, seq);
	return err;
}

int change_commit(struct change *change)
{
	struct instance *instance = change->instance;
	struct manifest *manifest = &instance->manifest;
	/* The AS table is pinned before the settings that need it, so that a repair finds it. */
	int err = change->table && change->new_maps.ring >= 0
			  ? pins_put(&instance->pins, "as_table", change->new_maps.as_table)
			  : 0;

	manifest->host_forwards = change->host_forwards;
	err = err ?: take_catalog(change) ?: instance_publish(instance);
	if (!err && change->new_maps.ring < 0 && change->diff.renamed)
		err = maps_rename_slots(&instance->maps, &manifest->catalog);
	if (!err && change->new_maps.ring >= 0) {
		unsigned found = migration_count(&instance->pins);

		change->killed_migrations = MIN(found, MAX_MIGRATIONS - 1);
		err = migration_begin(&change->new_maps, &instance->pins,
				      change->killed_migrations);
	}
	/* Packet numbers in the new programs' reports must continue from the old programs'. */
	if (!err && change->new_maps.ring >= 0 && config_plan_settings(change->config).numbered)
		err = migrate_totals(change);
	if (err)
		return err;
	for_each(desired, &change->desired_state) {
		struct observation_point point = desired->point;

		if (desired->program && !desired->failed)
			err = switch_hook(instance, desired, manifest_attachment(manifest, &point))
				      ?: err;
		/*
		 * Moving to another kind of hook takes two operations, between which packets are
		 * counted twice. The old hook is therefore removed right away.
		 */
		for (point.hook = HOOK_TC; desired->is_new && point.hook < HOOK_COUNT; point.hook++)
			remove_if_unwanted(change, manifest_attachment(manifest, &point));
	}
	for_each(attachment, &manifest->attachments)
		remove_if_unwanted(change, attachment);
	return err;
}

/*
 * Makes the new counter map the instance's own. Like free_slots(), it publishes the final totals of
 * the retired sequences before their slots disappear, so that a kill cannot lose them.
 */
static int finish_migration(struct change *change)
{
	struct instance *instance = change->instance;
	int err = migrate_totals(change) ?: instance_publish(instance) ?: maps_pin(&change->new_maps, &instance->pins);

	if (err)
		return err;
	maps_close(&instance->maps);
	instance->maps = change->new_maps;
	change->new_maps = MAPS_CLOSED;
	migration_remove_all(&instance->pins);
	return 0;
}

/* Publishes the final totals of the retired sequences, and then frees their slots. */
static int free_slots(struct instance *instance)
{
	bool counted = false;
	int err;

	for_each(seq, &instance->manifest.catalog.seqs) {
		if (!seq->retired || seq->slot == NO_SLOT)
			continue;
		maps_read_totals(&instance->maps, seq);
		counted |= seq->totals.observed != 0;
	}
	err = counted ? instance_publish(instance) : 0;
	for_each(seq, &instance->manifest.catalog.seqs) {
		if (err || !seq->retired || seq->slot == NO_SLOT)
			continue;
		if ((uint32_t)seq->slot < instance->maps.capacity)
			err = maps_reset_slot(&instance->maps, seq->slot, NULL);
		seq->slot = NO_SLOT;
	}
	return err;
}

/* Returns true if the sequence has ever put a sample into the ring. */
static bool may_be_in_ring(const struct selection_sequence *seq)
{
	return seq_selected(seq) >
	       seq->totals.events[EVENT_RING_FULL] + seq->totals.events[EVENT_OWN_TRAFFIC];
}

int change_finish(struct change *change)
{
	struct instance *instance = change->instance;
	bool outdated = change->diff.retired;
	int err;

	for_each(desired, &change->desired_state)
		outdated |= desired->program && !desired->is_new;
	err = outdated ? maps_wait_for_programs() : 0;
	for_each(desired, &change->desired_state)
		if (desired->former && desired->former != desired->program)
			program_disable_iface(desired->former, desired->point.ifindex);
	if (!err)
		err = change->new_maps.ring >= 0 ? finish_migration(change) : free_slots(instance);
	if (err)
		return err;

	/*
	 * An exporter removes a retired sequence from the catalog once it has exported its last
	 * records. Without an exporter they would accumulate, so remove those that can have no
	 * samples in the ring.
	 */
	if (!instance->exporting && !exporter_lock_is_held(&instance->pins))
		instance_forget(instance, maps_ring_fill(&instance->maps) ? may_be_in_ring : NULL);
	manifest_remove_detached(&instance->manifest);
	manifest_list_programs(&instance->manifest);
	drop_choose_counter(&instance->maps);
	drop_unlink_others(&instance->pins, &instance->manifest.programs);
	instance->manifest.unfinished = false;
	return instance_publish(instance);
}
