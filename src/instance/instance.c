// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "instance/instance.h"

#include <stdlib.h>

#include "base/log.h"
#include "base/service.h"
#include "config/load.h"
#include "config/option.h"
#include "instance/counter_migration.h"
#include "instance/exporter_lock.h"
#include "loader/budget_level.h"
#include "loader/drop.h"
#include "netlink/offloads.h"

static void unload(struct instance *instance)
{
	manifest_free(&instance->manifest);
	config_free(&instance->settings);
	maps_close(&instance->maps);
	for_each(program, &instance->programs)
		program_free(*program);
	instance->programs.count = 0;
	instance->version = 0;
}

/*
 * The manifest stores no totals for running sequences, so keep the ones that this process has read.
 * Totals only grow, which makes the higher ones the more recent.
 */
static void keep_totals(struct catalog *catalog, const struct catalog *earlier)
{
	for_each(seq, &catalog->seqs) {
		const struct selection_sequence *known = catalog_find(earlier, seq->id);

		if (known && known->totals.observed > seq->totals.observed)
			seq->totals = known->totals;
	}
}

/*
 * Returns a number that changes when the manifest or the counter map is replaced, or 0 without a
 * manifest. It covers both, because a change may be killed after it pins a new counter map and
 * before it publishes the manifest again.
 */
static uint64_t version_of(const struct pins *pins)
{
	uint64_t manifest = pins_inode(pins, "manifest");

	return manifest ? manifest ^ pins_inode(pins, "counters") << 32 : 0;
}

int instance_refresh(struct instance *instance)
{
	uint64_t version = version_of(&instance->pins);
	struct maps maps = MAPS_CLOSED;
	struct config settings = {};
	struct manifest manifest;
	int err;

	if (version == instance->version)
		return 0;
	err = manifest_read(&manifest, &instance->pins);
	if (!err)
		err = config_from_text(&settings, manifest.settings);
	if (!err)
		err = maps_open(&maps, &instance->pins);
	if (err) {
		manifest_free(&manifest);
		config_free(&settings);
		maps_close(&maps);
		return err;
	}
	keep_totals(&manifest.catalog, &instance->manifest.catalog);
	unload(instance);
	instance->manifest = manifest;
	instance->settings = settings;
	instance->maps = maps;
	instance->version = version;
	return 1;
}

int instance_open(struct instance *instance, const struct config *config, enum pins_mode mode)
{
	int err = netns_cookie(&instance->network_namespace)
			  ?: pins_open(&instance->pins, config->pin_dir, config->name, mode);

	if (!err)
		err = instance_refresh(instance);
	if (err < 0)
		return err;
	if (!instance->version && mode == PINS_EXISTING)
		return -ENOENT;
	return netdevs_open(&instance->netdevs);
}

void instance_close(struct instance *instance)
{
	/* If there is no manifest, as after a first attach that failed, leave no directory. */
	if (!instance->version)
		pins_remove_directory(&instance->pins);
	unload(instance);
	free(instance->programs.items);
	netdevs_close(&instance->netdevs);
	pins_close(&instance->pins);
}

int instance_not_found(const struct config *config)
{
	char *hint = pins_describe_others(config->pin_dir, config->name);

	log_error("there is no instance '%s' in %s; %s", config->name, config->pin_dir,
		  hint ?: "'psamp attach' makes one, and --name chooses another");
	free(hint);
	return -ENOENT;
}

int instance_publish(struct instance *instance)
{
	int err = manifest_write(&instance->manifest, &instance->pins);

	instance->version = version_of(&instance->pins);
	return err;
}

int instance_set_exporter_options(struct instance *instance, const struct config *exporter)
{
	struct strings *names = &instance->manifest.exporter_options;
	bool had_any = names->count;

	strings_free(names);
	for (const struct option_spec *option = option_specs; option->name; option++)
		if (option->scope == SCOPE_REPORT && option_is_given(option, &exporter->top))
			strings_add(names, option->name);
	return had_any || names->count ? instance_publish(instance) : 0;
}

void instance_keep_exporter_options(const struct instance *instance, struct config *config)
{
	for_each(name, &instance->manifest.exporter_options) {
		const struct option_spec *option = option_named(*name);

		if (!option)
			continue;
		if (option_is_given(option, &config->top))
			log_warning("--%s has no effect: the running 'psamp export' gives its own",
				    *name);
		option_copy(option, &config->top, &instance->settings.top);
	}
}

void instance_drain_ring(const struct instance *instance)
{
	service_ask_for_time();
	if (instance->drain_ring)
		instance->drain_ring(instance->context);
}

void instance_remove_hook(struct instance *instance, struct attachment *attachment)
{
	if (attachment->point.hook == HOOK_DROP)
		drop_disable_iface(&instance->maps, &attachment->point);
	attachment_remove(attachment, &instance->pins, &instance->manifest.programs);
	if (attachment->disabled_offloads && instance_is_local(instance))
		offloads_enable(attachment->point.ifindex, attachment->disabled_offloads);
	instance_drain_ring(instance);
}

int instance_stop_observing(struct instance *instance)
{
	for_each(attachment, &instance->manifest.attachments)
		if (attachment->point.hook == HOOK_DROP)
			drop_disable_iface(&instance->maps, &attachment->point);
		else if (attachment->program)
			program_disable_iface(attachment->program, attachment->point.ifindex);
	return maps_wait_for_programs();
}

void instance_read_totals(struct instance *instance, bool locked)
{
	struct catalog *catalog = &instance->manifest.catalog;

	for_each(seq, &catalog->seqs)
		budget_level_read(&instance->maps, seq);
	if (instance->manifest.unfinished) {
		migration_read_totals(&instance->maps, &instance->pins,
				      locked ? migration_count(&instance->pins) : 0, catalog);
		return;
	}
	for_each(seq, &catalog->seqs)
		maps_read_totals(&instance->maps, seq);
}

bool instance_forget(struct instance *instance,
		     bool (*is_needed)(const struct selection_sequence *seq))
{
	struct catalog *catalog = &instance->manifest.catalog;
	size_t count = catalog->seqs.count, kept = 0;

	for_each(seq, &catalog->seqs) {
		if (seq->retired && !(is_needed && is_needed(seq)))
			instance_totals_add(&instance->manifest.forgotten, seq);
		else
			catalog->seqs.items[kept++] = *seq;
	}
	catalog->seqs.count = kept;
	return kept < count;
}

const char *instance_summary(const struct instance *instance, char text[INSTANCE_SUMMARY_SIZE])
{
	size_t sequences = 0, interfaces = 0;
	uint32_t last = 0;

	for_each(seq, &instance->manifest.catalog.seqs)
		sequences += !seq->retired;
	for_each(attachment, &instance->manifest.attachments) {
		interfaces += attachment->point.ifindex != last;
		last = attachment->point.ifindex;
	}
	snprintf(text, INSTANCE_SUMMARY_SIZE, "%zu sequence%s on %zu interface%s", sequences,
		 sequences == 1 ? "" : "s", interfaces, interfaces == 1 ? "" : "s");
	return text;
}

void instance_log_ready(const struct instance *instance, bool with_hint)
{
	char names[1024] = "";
	bool samples = catalog_append_names(&instance->manifest.catalog, names, sizeof(names));

	log_info("ready: %s%s%s%s", instance_summary(instance, (char[INSTANCE_SUMMARY_SIZE]){}),
		 *names ? ", selecting with" : "", names,
		 samples && with_hint ? "; that is a sample, and -s all shows every packet" : "");
}

bool instance_is_local(const struct instance *instance)
{
	return !instance->version ||
	       instance->manifest.network_namespace == instance->network_namespace;
}

bool instance_is_abandoned(struct instance *instance)
{
	return instance->manifest.belongs_to_run && !exporter_lock_is_held(&instance->pins);
}

int instance_reclaim(struct instance *instance)
{
	bool local = instance_is_local(instance);

	if (instance->version && local && !instance_is_abandoned(instance))
		return 0;
	for_each(attachment, &instance->manifest.attachments)
		if (!local && attachment_has_interface(attachment, &instance->pins))
			return fail(
				-EXDEV,
				"%s samples in another network namespace; choose another --name, or run this there",
				instance->pins.path);
	if (!local && exporter_lock_is_held(&instance->pins))
		return fail(
			-EXDEV,
			"%s has an exporter in another network namespace; choose another --name, or 'psamp detach' it",
			instance->pins.path);
	return instance_clear(instance);
}

int instance_clear(struct instance *instance)
{
	int err;

	for_each(attachment, &instance->manifest.attachments)
		instance_remove_hook(instance, attachment);
	err = pins_clear(&instance->pins);
	unload(instance);
	return err;
}
