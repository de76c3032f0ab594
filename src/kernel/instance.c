// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "kernel/instance.h"

#include <stdlib.h>

#include "base/log.h"
#include "base/service.h"
#include "kernel/drop.h"
#include "kernel/move.h"
#include "kernel/offloads.h"

static void unload(struct instance *instance)
{
	manifest_free(&instance->manifest);
	config_free(&instance->settings);
	store_close(&instance->store);
	for_each(program, &instance->programs)
		program_free(*program);
	instance->programs.count = 0;
	instance->identity = 0;
}

/* Totals only grow, so the ones that were last read stand until there are better. */
static void keep_totals(struct catalog *catalog, const struct catalog *earlier)
{
	for_each(use, &catalog->uses) {
		const struct use *known = catalog_find(earlier, use->id);

		if (known && known->totals.observed > use->totals.observed)
			use->totals = known->totals;
	}
}

/* A change may be killed between pinning new counters and saying so in the manifest. */
static uint64_t identity_of(const struct pins *pins)
{
	uint64_t manifest = pins_identity(pins, "manifest");

	return manifest ? manifest ^ pins_identity(pins, "counters") << 32 : 0;
}

int instance_refresh(struct instance *instance)
{
	uint64_t identity = identity_of(&instance->pins);
	struct store store = STORE_CLOSED;
	struct config settings = {};
	struct manifest manifest;
	int err;

	if (identity == instance->identity)
		return 0;
	err = manifest_read(&manifest, &instance->pins);
	if (!err)
		err = config_from_text(&settings, manifest.settings);
	if (!err)
		err = store_open(&store, &instance->pins);
	if (err) {
		manifest_free(&manifest);
		config_free(&settings);
		store_close(&store);
		return err;
	}
	keep_totals(&manifest.catalog, &instance->manifest.catalog);
	unload(instance);
	instance->manifest = manifest;
	instance->settings = settings;
	instance->store = store;
	instance->identity = identity;
	return 1;
}

int instance_open(struct instance *instance, const struct config *config, enum pins_mode mode)
{
	int err = links_namespace(&instance->network_namespace)
			  ?: pins_open(&instance->pins, config->pin_dir, config->name, mode);

	if (!err)
		err = instance_refresh(instance);
	if (err < 0)
		return err;
	if (!instance->identity && mode == PINS_EXISTING)
		return -ENOENT;
	return links_open(&instance->links);
}

void instance_close(struct instance *instance)
{
	/* A first attach that failed leaves nothing. */
	if (!instance->identity)
		pins_remove_directory(&instance->pins);
	unload(instance);
	free(instance->programs.items);
	links_close(&instance->links);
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

	instance->identity = identity_of(&instance->pins);
	return err;
}

void instance_breathe(const struct instance *instance)
{
	service_ask_for_time();
	if (instance->breathe)
		instance->breathe(instance->context);
}

void instance_remove_hook(struct instance *instance, struct attachment *attachment)
{
	if (attachment->site.hook == HOOK_DROP)
		drop_clear_point(&instance->store, &attachment->site);
	attachment_remove(attachment, &instance->pins, &instance->manifest.programs);
	if (attachment->disabled_offloads && instance_is_local(instance))
		offloads_enable(attachment->site.ifindex, attachment->disabled_offloads);
	instance_breathe(instance);
}

int instance_stop_observing(struct instance *instance)
{
	for_each(attachment, &instance->manifest.attachments)
		if (attachment->site.hook == HOOK_DROP)
			drop_clear_point(&instance->store, &attachment->site);
		else if (attachment->program)
			program_clear_point(attachment->program, attachment->site.ifindex);
	return store_wait_for_programs();
}

void instance_read_totals(struct instance *instance, bool locked)
{
	struct catalog *catalog = &instance->manifest.catalog;

	if (instance->manifest.unfinished) {
		move_scan(&instance->store, &instance->pins,
			  locked ? move_count(&instance->pins) : 0, catalog);
		return;
	}
	for_each(use, &catalog->uses)
		store_read(&instance->store, use);
}

bool instance_forget(struct instance *instance, bool (*is_needed)(const struct use *use))
{
	struct catalog *catalog = &instance->manifest.catalog;
	size_t count = catalog->uses.count, kept = 0;

	for_each(use, &catalog->uses) {
		if (use->retired && !(is_needed && is_needed(use)))
			tally_add(&instance->manifest.forgotten, use);
		else
			catalog->uses.items[kept++] = *use;
	}
	catalog->uses.count = kept;
	return kept < count;
}

const char *instance_summary(const struct instance *instance, char text[INSTANCE_SUMMARY_SIZE])
{
	size_t sequences = 0, interfaces = 0;
	uint32_t last = 0;

	for_each(use, &instance->manifest.catalog.uses)
		sequences += !use->retired;
	for_each(attachment, &instance->manifest.attachments) {
		interfaces += attachment->site.ifindex != last;
		last = attachment->site.ifindex;
	}
	snprintf(text, INSTANCE_SUMMARY_SIZE, "%zu sequence%s on %zu interface%s", sequences,
		 sequences == 1 ? "" : "s", interfaces, interfaces == 1 ? "" : "s");
	return text;
}

bool instance_is_local(const struct instance *instance)
{
	return !instance->identity ||
	       instance->manifest.network_namespace == instance->network_namespace;
}

bool instance_is_abandoned(struct instance *instance)
{
	return instance->manifest.transient &&
	       !pins_find_exporter(&instance->pins, &(struct exporter_lock){});
}

int instance_reclaim(struct instance *instance)
{
	bool local = instance_is_local(instance);

	if (instance->identity && local && !instance_is_abandoned(instance))
		return 0;
	for_each(attachment, &instance->manifest.attachments)
		if (!local && attachment_has_interface(attachment, &instance->pins))
			return fail(
				-EXDEV,
				"%s samples in another network namespace; choose another --name, or run this there",
				instance->pins.path);
	if (!local && pins_find_exporter(&instance->pins, &(struct exporter_lock){}))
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
