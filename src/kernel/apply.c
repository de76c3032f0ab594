// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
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
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "base/value.h"
#include "kernel/drop.h"
#include "kernel/instance.h"
#include "kernel/local.h"
#include "kernel/succession.h"

struct change {
	struct instance *instance;
	const struct config *config;
	const struct invocation *invocation; /* NULL if the settings stay */
	bool strict, replaces_table;
	const struct as_table *table; /* NULL for none */

	struct placements placements;
	struct succession succession;
	struct catalog catalog;
	struct store fresh; /* open if the counters move to a new map */
	size_t first_program; /* of the instance's; those before it have outdated plans */
	struct totals *carried; /* to each of its slots so far */
	bool replace_all;
};

static void breathe(const struct instance *instance)
{
	if (instance->breathe)
		instance->breathe(instance->context);
}

static const struct store *store_of(const struct change *change)
{
	return change->fresh.ring >= 0 ? &change->fresh : &change->instance->store;
}

static struct plan_settings plan_settings_of(const struct config *config, const struct store *store)
{
	struct plan_settings settings = config_plan_settings(config);

	settings.live = true;
	settings.seeded = false;
	settings.wakeup_bytes = config->max_delay < EAGER_DELAY ? 0 : store->ring_size / 8;
	return settings;
}

static void remove_attachment(struct instance *instance, struct attachment *attachment)
{
	if (attachment->site.hook == HOOK_DROP)
		drop_clear_point(&instance->store, &attachment->site);
	attachment_remove(attachment, &instance->pins, &instance->manifest.programs);
	breathe(instance);
}

/* A hook dies with its link, and another tool may have removed a filter. */
static void remove_dead(const struct change *change)
{
	struct instance *instance = change->instance;
	struct manifest *manifest = &instance->manifest;
	bool check_all = change->strict || manifest->unfinished;

	for_each(attachment, &manifest->attachments) {
		const struct link *link = links_find(&instance->links, attachment->site.ifindex);

		if (!link || ((check_all || !link->checked) &&
			      !attachment_is_alive(attachment, &manifest->programs)))
			remove_attachment(instance, attachment);
	}
	manifest_tidy(manifest);
	for_each(link, &instance->links)
		link->checked = true;
}

static int choose_store(struct change *change)
{
	const struct succession *succession = &change->succession;
	uint32_t capacity = succession_capacity(succession->continuing + succession->beginning);
	struct instance *instance = change->instance;
	struct store *store = &instance->store;
	struct plan_settings before, after;

	if (store->ring < 0)
		return store_create(store, &STORE_CLOSED, capacity, change->config->ring_size)
			?: store_set_as_table(store, change->table) ?: store_pin(store, &instance->pins);

	before = plan_settings_of(&instance->settings, store);
	after = plan_settings_of(change->config, store);
	change->replace_all = !plan_settings_equal(&before, &after);
	if (!config_group(change->config, 0))
		return 0;
	/* Only a slot that is not counting can be given a new label, or numbers to begin with. */
	if (!instance->manifest.unfinished && !succession->renamed && !change->replaces_table &&
	    before.numbered >= after.numbered && store->capacity <= capacity &&
	    succession->slots_taken + succession->beginning <= store->capacity)
		return 0;
	change->replace_all = true;
	return store_create(&change->fresh, store, capacity, 0)
		       ?: change->replaces_table ? store_set_as_table(&change->fresh, change->table)
						 : 0;
}

static int choose_program(struct change *change, struct placement *placement)
{
	struct plan_settings settings = plan_settings_of(change->config, store_of(change));
	struct instance *instance = change->instance;
	struct program *program;
	int err;

	for (size_t i = change->first_program; i < instance->programs.count; i++) {
		placement->program = instance->programs.items[i];
		if (program_serves(placement->program, &placement->site, placement->sequences,
				   placement->count))
			return 0;
	}
	err = program_load(&program, store_of(change), &settings, &placement->site,
			   placement->sequences, placement->count);
	if (err)
		return err;
	placement->program = *list_add(&instance->programs) = program;
	*list_add(&instance->manifest.programs) = program->id;
	breathe(instance);
	return program->kind != HOOK_DROP
		       ? 0
		       : drop_link(program, instance->manifest.transient ? NULL : &instance->pins);
}

static int choose_programs(struct change *change)
{
	int err = 0;

	change->first_program = change->replace_all ? change->instance->programs.count : 0;
	for_each(placement, &change->placements)
		if (!err && (placement->differs || change->replace_all))
			err = choose_program(change, placement);
	return err;
}

static int attach_dark(struct change *change, struct placement *placement)
{
	struct instance *instance = change->instance;
	struct manifest *manifest = &instance->manifest;
	struct attachment *attachment = manifest_attachment(manifest, &placement->site);
	int err = attachment_create(attachment, placement->link,
				    manifest->transient ? NULL : &instance->pins);

	breathe(instance);
	if (!err)
		return 0;
	placement->failed = true;
	remove_attachment(instance, attachment);
	if (err == -ENODEV)
		return 0;
	placement->link->refused = !change->strict;
	return change->strict ? err : 0;
}

static int prepare(struct change *change)
{
	struct instance *instance = change->instance;
	struct manifest *manifest = &instance->manifest;
	int err = config_needs(change->config) & HAS_FORWARDING ? local_copy(store_of(change)) : 0;

	err = err ?: choose_programs(change);

	if (err)
		return err;
	for_each(placement, &change->placements)
		if (placement->is_new)
			*list_add(&manifest->attachments) = attachment_plan(
				&placement->site, placement->program, &instance->pins);
	manifest_sort_attachments(manifest);
	manifest->unfinished = true;
	err = instance_publish(instance);
	for_each(placement, &change->placements)
		if (!err && placement->is_new)
			err = attach_dark(change, placement);
	return err
		       ?: succession_carry_out(&change->placements, &manifest->catalog,
					       &change->catalog, store_of(change),
					       change->fresh.ring >= 0);
}

static void undo(struct change *change, bool was_unfinished)
{
	struct instance *instance = change->instance;
	struct manifest *manifest = &instance->manifest;

	for_each(placement, &change->placements) {
		struct attachment *attachment = manifest_attachment(manifest, &placement->site);

		if (placement->is_new && attachment)
			remove_attachment(instance, attachment);
	}
	manifest_tidy(manifest);
	manifest->unfinished = was_unfinished;
	if (!was_unfinished) {
		manifest_list_programs(manifest);
		drop_unlink_others(&instance->pins, &manifest->programs);
	}
	if (manifest->settings)
		instance_publish(instance);
	else
		instance_clear(instance);
}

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
	manifest->settings = config_text(change->config, SCOPE_SELECTION | SCOPE_REPORT);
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
	remove_attachment(instance, attachment);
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
		remove_attachment(change->instance, attachment);
}

/* Adds to the fresh map what the old one has counted since the last call. */
static int carry_counters(struct change *change)
{
	struct instance *instance = change->instance;
	int err = 0;

	if (!change->carried)
		change->carried = memory_zeroed(change->fresh.capacity * sizeof(*change->carried));
	/* What a killed change counted in a map that it never pinned is gone with that map. */
	store_scan(&instance->store, &instance->manifest.catalog);
	for_each(use, &instance->manifest.catalog.uses)
		if (!err && !use->retired)
			err = store_carry(&change->fresh, use, &change->carried[use->slot]);
	return err;
}

static int commit(struct change *change)
{
	struct instance *instance = change->instance;
	struct manifest *manifest = &instance->manifest;
	int err = adopt(change) ?: instance_publish(instance);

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

static int move_counters(struct change *change)
{
	struct instance *instance = change->instance;
	int err = carry_counters(change);
	store_close(&instance->store);
	instance->store = change->fresh;
	change->fresh = STORE_CLOSED;
	return err ?: store_pin(&instance->store, &instance->pins);
}

static int free_slots(struct instance *instance)
{
	int err = 0;

	for_each(use, &instance->manifest.catalog.uses) {
		if (err || !use->retired || use->slot == NO_SLOT)
			continue;
		store_read(&instance->store, use);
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

static int settle(struct change *change)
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
	drop_unlink_others(&instance->pins, &instance->manifest.programs);
	instance->manifest.unfinished = false;
	return instance_publish(instance);
}

static void free_unused_programs(struct instance *instance)
{
	size_t kept = 0;

	for_each(program, &instance->programs) {
		bool used = false;

		for_each(attachment, &instance->manifest.attachments)
			used |= attachment->program == *program;
		if (used)
			instance->programs.items[kept++] = *program;
		else
			program_free(*program);
	}
	instance->programs.count = kept;
}

static int plan(struct change *change)
{
	struct instance *instance = change->instance;
	struct manifest *manifest = &instance->manifest;
	struct layout_request request = { change->config, &instance->links, manifest,
					  &change->catalog, change->strict };
	int err = links_update(&instance->links);

	if (err)
		return err;
	instance->links.changed = false;
	remove_dead(change);
	change->catalog =
		(struct catalog){ .revision = manifest->catalog.revision,
				  .last_use_id = manifest->catalog.last_use_id,
				  .last_selector_id = manifest->catalog.last_selector_id };
	err = layout_build(&change->placements, &request);
	if (!err)
		change->succession = succession_plan(&change->placements, manifest);
	return err;
}

static bool is_idle(const struct change *change)
{
	const struct succession *succession = &change->succession;

	return !change->strict && !change->instance->manifest.unfinished &&
	       !succession->beginning && !succession->retiring && !succession->renamed;
}

static int run(struct change *change)
{
	struct instance *instance = change->instance;
	bool was_unfinished = instance->manifest.unfinished;
	int err = plan(change);

	change->fresh = STORE_CLOSED;
	if (!err && !is_idle(change)) {
		err = choose_store(change) ?: prepare(change);
		if (err)
			undo(change, was_unfinished);
		else
			err = commit(change) ?: settle(change);
	}
	free_unused_programs(instance);
	store_close(&change->fresh);
	catalog_free(&change->catalog);
	free(change->placements.items);
	free(change->carried);
	return err;
}

/* The ring holds samples that have not been read, so it is never replaced. */
static int keep_ring_size(const struct instance *instance, struct config *config)
{
	char text[VALUE_TEXT_SIZE];

	if (instance->store.ring < 0)
		return 0;
	if (config_is_given(config, "ring-size") && config->ring_size != instance->store.ring_size)
		return invalid(
			"--ring-size: the instance's ring has %s, which cannot change; detach first",
			value_size_text(instance->store.ring_size, text));
	config->ring_size = instance->store.ring_size;
	return 0;
}

int instance_apply(struct instance *instance, struct config *config,
		   const struct invocation *invocation)
{
	struct change change = { instance, config, invocation, .strict = true };
	struct as_table table = {};
	int err = keep_ring_size(instance, config) ?: config_read_secrets(config) ?: config_check_needs(config);

	change.replaces_table =
		!config->keeps_as_table && (config->as_table || instance->store.as_table >= 0);
	if (!err && change.replaces_table && config->as_table) {
		err = as_table_read(&table, config->as_table, instance->breathe, instance->context);
		change.table = &table;
	}

	if (err)
		return err;
	instance->manifest.network_namespace = links_namespace();
	instance->manifest.transient = invocation->command == COMMAND_RUN;
	err = run(&change);
	free(table.items);
	if (!err) {
		layout_warn_of_hidden_tags(&instance->manifest, &instance->links);
		layout_warn_of_forwarding(&instance->manifest);
	}
	return err;
}

int instance_follow(struct instance *instance)
{
	return run(&(struct change){ instance, &instance->settings });
}

int instance_stop(struct instance *instance)
{
	return run(&(struct change){ instance, &(struct config){}, .strict = true });
}
