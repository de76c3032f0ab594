// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* The parts of a change that packets see: switching the hooks, and settling the counters. */
#include <string.h>
#include <sys/param.h>

#include "base/log.h"
#include "kernel/change.h"
#include "kernel/drop.h"
#include "kernel/move.h"

static int adopt(struct change *change)
{
	struct instance *instance = change->instance;
	struct manifest *manifest = &instance->manifest;
	struct invocation invocation;

	change->catalog.pods = manifest->catalog.pods;
	manifest->catalog.pods = (struct pod_names){};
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

static int switch_hook(struct instance *instance, struct placement *placement,
		       struct attachment *attachment)
{
	int err = program_set_point(placement->program, &placement->point);

	if (err || placement->is_new)
		return err;
	placement->former = attachment->program;
	err = attachment_update(attachment, placement->program, &instance->pins,
				&instance->manifest.programs);
	if (!err)
		return 0;
	program_clear_point(placement->program, placement->site.ifindex);
	instance_remove_hook(instance, attachment);
	/* Most likely the link has just gone. If not, the next change attaches to it anew. */
	instance->links.changed = true;
	return err == -ENOLINK || err == -ENODEV ? 0
						 : fail(err, "%s: cannot swap the program: %s",
							placement->link->name, strerror(-err));
}

static int compare_placements(const void *a, const void *b)
{
	return site_compare(&((const struct placement *)a)->site,
			    &((const struct placement *)b)->site);
}

static void remove_if_unwanted(struct change *change, struct attachment *attachment)
{
	if (attachment && attachment->program_id &&
	    !list_find(&change->placements, &(struct placement){ attachment->site },
		       compare_placements))
		instance_remove_hook(change->instance, attachment);
}

/* Adds to the fresh map what the old one has counted since the last call. */
static int carry_counters(struct change *change)
{
	struct instance *instance = change->instance;
	int err = move_scan(&instance->store, &instance->pins, change->killed_moves,
			    &instance->manifest.catalog);

	for_each(use, &instance->manifest.catalog.uses)
		if (!err && !use->retired)
			err = move_carry(&change->fresh, use);
	return err;
}

int change_commit(struct change *change)
{
	struct instance *instance = change->instance;
	struct manifest *manifest = &instance->manifest;
	/* Whoever finishes a killed change needs the table that its settings speak of. */
	int err = change->table && change->fresh.ring >= 0
			  ? pins_put(&instance->pins, "as_table", change->fresh.as_table)
			  : 0;

	err = err ?: adopt(change) ?: instance_publish(instance);
	if (!err && change->fresh.ring >= 0) {
		unsigned found = move_count(&instance->pins);

		change->killed_moves = MIN(found, MAX_MOVES - 1);
		err = move_begin(&change->fresh, &instance->pins, change->killed_moves);
	}
	/* The first report of a new program goes on from the last number of the old one. */
	if (!err && change->fresh.ring >= 0 && config_plan_settings(change->config).numbered)
		err = carry_counters(change);
	if (err)
		return err;
	for_each(placement, &change->placements) {
		struct site site = placement->site;

		if (placement->program && !placement->failed)
			err = switch_hook(instance, placement, manifest_attachment(manifest, &site))
				      ?: err;
		/* From one kind of hook to another is two steps, so they follow each other closely.
		 */
		for (site.hook = HOOK_TC; placement->is_new && site.hook < HOOK_COUNT; site.hook++)
			remove_if_unwanted(change, manifest_attachment(manifest, &site));
	}
	for_each(attachment, &manifest->attachments)
		remove_if_unwanted(change, attachment);
	return err;
}

/* Both of these publish the last totals of retired uses before their slots are gone. */
static int move_counters(struct change *change)
{
	struct instance *instance = change->instance;
	int err = carry_counters(change) ?: instance_publish(instance) ?: store_pin(&change->fresh, &instance->pins);

	if (err)
		return err;
	store_close(&instance->store);
	instance->store = change->fresh;
	change->fresh = STORE_CLOSED;
	move_remove_all(&instance->pins);
	return 0;
}

static int free_slots(struct instance *instance)
{
	bool counted = false;
	int err;

	for_each(use, &instance->manifest.catalog.uses) {
		if (!use->retired || use->slot == NO_SLOT)
			continue;
		store_read(&instance->store, use);
		counted |= use->totals.observed != 0;
	}
	err = counted ? instance_publish(instance) : 0;
	for_each(use, &instance->manifest.catalog.uses) {
		if (err || !use->retired || use->slot == NO_SLOT)
			continue;
		if ((uint32_t)use->slot < instance->store.capacity)
			err = store_reset(&instance->store, use->slot, NULL);
		use->slot = NO_SLOT;
	}
	return err;
}

static bool may_be_in_ring(const struct use *use)
{
	return use_selected(use) >
	       use->totals.events[EVENT_RING_FULL] + use->totals.events[EVENT_OWN_TRAFFIC];
}

int change_settle(struct change *change)
{
	struct instance *instance = change->instance;
	bool outdated = change->succession.retiring;
	int err;

	for_each(placement, &change->placements)
		outdated |= placement->program && !placement->is_new;
	err = outdated ? store_wait_for_programs() : 0;
	for_each(placement, &change->placements)
		if (placement->former && placement->former != placement->program)
			program_clear_point(placement->former, placement->site.ifindex);
	if (!err)
		err = change->fresh.ring >= 0 ? move_counters(change) : free_slots(instance);
	if (err)
		return err;

	/* An exporter forgets a use when it has reported on it. Without one they would pile up. */
	if (!instance->exporting && !pins_find_exporter(&instance->pins, &(struct exporter_lock){}))
		instance_forget(instance,
				store_ring_fill(&instance->store) ? may_be_in_ring : NULL);
	manifest_tidy(&instance->manifest);
	manifest_list_programs(&instance->manifest);
	drop_choose_counter(&instance->store);
	drop_unlink_others(&instance->pins, &instance->manifest.programs);
	instance->manifest.unfinished = false;
	return instance_publish(instance);
}
