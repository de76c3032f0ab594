// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* Works out what has to change in an instance, and runs the steps that change.h describes. */
#include "instance/apply.h"

#include "base/log.h"
#include "config/check.h"
#include "config/option.h"
#include "instance/commit.h"
#include "instance/prepare.h"
#include "instance/warnings.h"
#include "loader/host_state.h"
#include "loader/netkit.h"

/*
 * Removes the attachments that no longer exist in the kernel. A hook disappears with its interface,
 * another tool may have removed a filter, and a killed change may have listed a hook without
 * attaching it. It also removes those that have to move between tcx and netkit's hook.
 */
static void remove_dead(const struct change *change)
{
	struct instance *instance = change->instance;
	struct manifest *manifest = &instance->manifest;
	bool check_all = change->is_requested || manifest->unfinished;

	for_each(attachment, &manifest->attachments) {
		const struct netdev *netdev =
			netdevs_find(&instance->netdevs, attachment->point.ifindex);

		if (!netdev || ((check_all || !netdev->checked) &&
				(!attachment_is_alive(attachment, &manifest->programs) ||
				 instance_must_move(instance, attachment))))
			instance_remove_hook(instance, attachment);
	}
	manifest_remove_detached(manifest);
	for_each(netdev, &instance->netdevs)
		netdev->checked = true;
}

bool instance_must_move(const struct instance *instance, const struct attachment *attachment)
{
	const struct manifest *manifest = &instance->manifest;
	const struct netdev *netdev = netdevs_find(&instance->netdevs, attachment->point.ifindex);

	return netdev && attachment->is_on_netkit != netkit_is_wanted(&attachment->point, netdev,
								      &manifest->programs,
								      manifest->belongs_to_run);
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
	struct desired_request request = { .config = change->config,
					   .netdevs = &instance->netdevs,
					   .manifest = manifest,
					   .catalog = &change->catalog,
					   .is_requested = change->is_requested,
					   .earlier = &instance->settings };
	int err = netdevs_update(&instance->netdevs);

	if (err)
		return err;
	instance->netdevs.changed = false;
	remove_dead(change);
	if (config_group(change->config, 0))
		instance->uses_ipsec = host_uses_ipsec(&instance->maps);
	instance->has_ifb = false;
	for_each(netdev, &instance->netdevs)
		instance->has_ifb |= netdev->kind == NETDEV_IFB;
	request.avoids_generic_xdp = instance->uses_ipsec || instance->has_ifb;
	change->host_forwards = host_forwards();
	if (!change->is_requested)
		host_publish(&instance->maps, &instance->netdevs, instance->uses_ipsec);
	change->catalog =
		(struct catalog){ .revision = manifest->catalog.revision,
				  .last_seq_id = manifest->catalog.last_seq_id,
				  .last_selector_id = manifest->catalog.last_selector_id };
	err = desired_state_build(&change->desired_state, &request);
	if (!err)
		change->diff = sequence_diff_compute(&change->desired_state, manifest);
	return err;
}

/* Returns true if there is nothing to change or to repair. */
static bool is_idle(const struct change *change)
{
	const struct sequence_diff *diff = &change->diff;

	/*
	 * An instance without the `host` map was loaded by psamp 0.1.0. Its programs report packets
	 * that IPsec has decrypted, so they have to be replaced.
	 */
	return !change->is_requested && !change->instance->manifest.unfinished &&
	       change->instance->maps.host >= 0 &&
	       change->host_forwards == change->instance->manifest.host_forwards && !diff->added &&
	       !diff->retired && !diff->renamed;
}

static int run(struct change *change)
{
	struct instance *instance = change->instance;
	bool was_unfinished = instance->manifest.unfinished;
	int err = plan(change);

	change->new_maps = MAPS_CLOSED;
	if (!err && !is_idle(change)) {
		err = change_prepare(change);
		if (err)
			change_undo(change, was_unfinished);
		else
			err = change_commit(change) ?: change_finish(change);
	}
	free_unused_programs(instance);
	maps_close(&change->new_maps);
	catalog_free(&change->catalog);
	free(change->desired_state.items);
	return err;
}

/* The ring may hold unread samples, so it is never replaced, and its size cannot change. */
static int keep_ring_size(const struct instance *instance, struct config *config)
{
	char text[VALUE_TEXT_SIZE];

	if (instance->maps.ring < 0)
		return 0;
	if (config_is_given(config, "ring-size") && config->ring_size != instance->maps.ring_size)
		return invalid(
			"--ring-size: the instance's ring has %s, which cannot change; detach first",
			value_size_text(instance->maps.ring_size, text));
	config->ring_size = instance->maps.ring_size;
	return 0;
}

int instance_apply(struct instance *instance, struct config *config,
		   const struct invocation *invocation)
{
	struct change change = { .instance = instance,
				 .config = config,
				 .invocation = invocation,
				 .is_requested = true };
	struct as_table table = {};
	int err = keep_ring_size(instance, config) ?: config_read_secrets(config) ?: config_check_needs(config);

	change.replaces_table =
		!config->keeps_as_table && (config->as_table || instance->maps.as_table >= 0);
	if (!err && change.replaces_table && config->as_table) {
		err = as_table_read(&table, config->as_table, instance->drain_ring,
				    instance->context);
		change.table = &table;
	}

	if (err)
		return err;
	instance->manifest.network_namespace = instance->network_namespace;
	instance->manifest.belongs_to_run = invocation->command & (COMMAND_RUN | COMMAND_TOP);
	err = run(&change);
	free(table.items);
	if (!err)
		instance_warn(instance);
	return err;
}

int instance_follow(struct instance *instance)
{
	bool has_warned = instance->uses_ipsec || instance->has_ifb;
	int err = run(&(struct change){ .instance = instance, .config = &instance->settings });

	if (!err && !has_warned)
		instance_warn_of_generic_xdp(instance);
	return err;
}

int instance_stop(struct instance *instance)
{
	return run(&(struct change){
		.instance = instance, .config = &(struct config){}, .is_requested = true });
}
