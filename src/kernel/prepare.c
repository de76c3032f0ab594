// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* The part of a change that can be undone unseen. */
#include <errno.h>

#include "kernel/change.h"
#include "kernel/drop.h"
#include "kernel/host.h"
#include "kernel/local.h"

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
	if (!config_group(change->config, 0) && !instance->manifest.unfinished)
		return 0;
	/* Only a slot that is not counting can be given a new label, or numbers to begin with. */
	if (store->host >= 0 && !instance->manifest.unfinished && !succession->renamed &&
	    !change->replaces_table && before.numbered >= after.numbered &&
	    store->capacity <= capacity &&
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
	instance_breathe(instance);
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

	instance_breathe(instance);
	if (!err)
		return 0;
	placement->failed = true;
	instance_remove_hook(instance, attachment);
	if (err == -ENODEV)
		return 0;
	/* A link that an exporter has already had to leave out does not stand in a reload's way. */
	if (change->strict && !placement->link->refused)
		return err;
	placement->link->refused = true;
	return 0;
}

int change_prepare(struct change *change)
{
	struct instance *instance = change->instance;
	struct manifest *manifest = &instance->manifest;
	int err = choose_store(change);

	if (!err)
		host_publish(store_of(change), &instance->links, instance->uses_ipsec);
	if (!err && config_needs_local_addresses(change->config))
		err = local_copy(store_of(change));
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

void change_undo(struct change *change, bool was_unfinished)
{
	struct instance *instance = change->instance;
	struct manifest *manifest = &instance->manifest;

	for_each(placement, &change->placements) {
		struct attachment *attachment = manifest_attachment(manifest, &placement->site);

		if (placement->is_new && attachment)
			instance_remove_hook(instance, attachment);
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
