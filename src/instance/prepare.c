// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* Steps 2 and 3 of a change, which affect no packet and can be undone. See change.h. */
#include "instance/prepare.h"

#include <errno.h>

#include "instance/exporter_lock.h"
#include "loader/drop.h"
#include "loader/host_state.h"
#include "loader/netkit.h"

/* Returns the maps that the new programs use. */
static const struct maps *maps_of(const struct change *change)
{
	return change->new_maps.ring >= 0 ? &change->new_maps : &change->instance->maps;
}

static struct plan_settings plan_settings_of(const struct config *config, const struct maps *maps,
					     bool host_forwards)
{
	struct plan_settings settings = config_plan_settings(config);

	settings.live = true;
	settings.lookups |= host_forwards ? settings.router_lookups : 0;
	settings.seeded = false;
	settings.wakeup_bytes = config->max_delay < EAGER_DELAY ? 0 : maps->ring_size / 8;
	return settings;
}

/*
 * Creates the maps of a new instance. For an existing one, it decides whether every program has to
 * be replaced, and whether the counters migrate to a new map.
 */
static int choose_maps(struct change *change)
{
	const struct sequence_diff *diff = &change->diff;
	uint32_t capacity = sequence_diff_capacity(diff->kept + diff->added);
	struct instance *instance = change->instance;
	struct maps *maps = &instance->maps;
	struct plan_settings before, after;

	if (maps->ring < 0)
		return maps_create(maps, &MAPS_CLOSED, capacity, change->config->ring_size)
			?: maps_set_as_table(maps, change->table) ?: maps_pin(maps, &instance->pins);

	before = plan_settings_of(&instance->settings, maps, instance->manifest.host_forwards);
	after = plan_settings_of(change->config, maps, change->host_forwards);
	change->replace_all = !plan_settings_equal(&before, &after);
	if (!config_group(change->config, 0) && !instance->manifest.unfinished)
		return 0;
	/*
	 * The counter map stays unless one of these holds:
	 *
	 *  - The maps have layout 1, which has no `host`, or the AS table is replaced.
	 *  - The last change is unfinished, so the slots cannot be trusted.
	 *  - Reports begin to carry packet numbers. A slot can be given its first numbers only
	 * while no program counts in it.
	 *  - The map is much larger than needed, or has too few free slots.
	 */
	if (maps->host >= 0 && !instance->manifest.unfinished && !change->replaces_table &&
	    before.numbered >= after.numbered &&
	    !sequence_diff_is_too_large(maps->capacity, diff->kept + diff->added) &&
	    diff->slots_taken + diff->added <= maps->capacity)
		return 0;
	change->replace_all = true;
	return maps_create(&change->new_maps, maps, capacity, 0)
		       ?: change->replaces_table
			  ? maps_set_as_table(&change->new_maps, change->table)
			  : 0;
}

/* Sets desired->program to a loaded program that fits, or else loads a new one. */
static int choose_program(struct change *change, struct desired_hook *desired)
{
	struct plan_settings settings =
		plan_settings_of(change->config, maps_of(change), change->host_forwards);
	struct instance *instance = change->instance;
	struct program *program;
	int err;

	for (size_t i = change->first_program; i < instance->programs.count; i++) {
		desired->program = instance->programs.items[i];
		if (program_serves(desired->program, &desired->point, desired->composites,
				   desired->count))
			return 0;
	}
	err = program_load(&program, maps_of(change), &settings, &desired->point,
			   desired->composites, desired->count);
	if (err)
		return err;
	desired->program = *list_add(&instance->programs) = program;

	*list_add(&instance->manifest.programs) = program->id;
	instance_drain_ring(instance);
	return program->kind != HOOK_DROP
		       ? 0
		       : drop_link(program,
				   instance->manifest.belongs_to_run ? NULL : &instance->pins);
}

static int choose_programs(struct change *change)
{
	int err = 0;

	change->first_program = change->replace_all ? change->instance->programs.count : 0;
	for_each(desired, &change->desired_state)
		if (!err && (desired->differs || change->replace_all))
			err = choose_program(change, desired);
	return err;
}

/* Attaches a new hook, whose program ignores the interface until the commit enables it. */
static int attach_disabled(struct change *change, struct desired_hook *desired)
{
	struct instance *instance = change->instance;
	struct manifest *manifest = &instance->manifest;
	struct attachment *attachment = manifest_attachment(manifest, &desired->point);
	int err = attachment_create(attachment, desired->netdev,
				    manifest->belongs_to_run ? NULL : &instance->pins);

	instance_drain_ring(instance);
	if (!err)
		return 0;
	desired->failed = true;
	instance_remove_hook(instance, attachment);
	if (err == -ENODEV)
		return 0;
	/* A reload does not fail for an interface that the exporter has already had to skip. */
	if (change->is_requested && !desired->netdev->refused)
		return err;
	desired->netdev->refused = true;
	return 0;
}

/*
 * An exporter of an instance of layout 1 cannot read the records of new programs. It sends what the
 * ring holds and ends before they run. `psamp attach` then starts another.
 */
static int leave_layout_1(struct instance *instance)
{
	if (!instance->manifest.is_layout_1 || !instance->programs.count)
		return 0;
	instance->manifest.is_layout_1 = false;
	return exporter_lock_stop_holder(&instance->pins);
}

int change_prepare(struct change *change)
{
	struct instance *instance = change->instance;
	struct manifest *manifest = &instance->manifest;
	int err = choose_maps(change);

	if (!err)
		host_publish(maps_of(change), &instance->netdevs, instance->uses_ipsec);
	if (!err && config_needs_local_addresses(change->config, change->host_forwards))
		err = host_copy_local_routes(maps_of(change), &instance->netdevs);
	err = err ?: choose_programs(change) ?: leave_layout_1(instance);
	if (err)
		return err;
	for_each(desired, &change->desired_state)
		if (desired->is_new)
			*list_add(&manifest->attachments) = attachment_plan(
				&desired->point, desired->program, &instance->pins,
				netkit_is_wanted(&desired->point, desired->netdev,
						 &manifest->programs, manifest->belongs_to_run));
	manifest_sort_attachments(manifest);
	manifest->unfinished = true;
	err = instance_publish(instance);
	for_each(desired, &change->desired_state)
		if (!err && desired->is_new)
			err = attach_disabled(change, desired);
	return err
		       ?: sequence_diff_apply(&change->desired_state, &manifest->catalog,
					      &change->catalog, maps_of(change),
					      change->new_maps.ring >= 0);
}

void change_undo(struct change *change, bool was_unfinished)
{
	struct instance *instance = change->instance;
	struct manifest *manifest = &instance->manifest;

	for_each(desired, &change->desired_state) {
		struct attachment *attachment = manifest_attachment(manifest, &desired->point);

		if (desired->is_new && attachment)
			instance_remove_hook(instance, attachment);
	}
	manifest_remove_detached(manifest);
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
