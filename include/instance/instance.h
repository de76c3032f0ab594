/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * An instance as one process sees it: a copy of the pinned manifest, the open maps, and the
 * programs that this process has loaded. The structure owns all of these.
 *
 * Other processes may change the instance, and instance_refresh() then updates the copy. A process
 * must hold the instance's lock to write to it. The functions that reconfigure it are in apply.h.
 */
#pragma once

#include "base/value.h"
#include "instance/manifest.h"

/* If --max-delay is below this, each sample wakes the reader, and no timer drains the ring. */
#define EAGER_DELAY (10 * MILLISECOND)
#define INSTANCE_SUMMARY_SIZE 96

struct instance {
	struct pins pins;
	struct manifest manifest;
	struct config settings; /* parsed from manifest.settings */
	struct maps maps;
	struct netdevs netdevs;
	LIST(struct program *) programs;
	/*
	 * Identifies the manifest and counter map that this process last read or wrote. It is 0 if
	 * no manifest is pinned.
	 */
	uint64_t version;
	uint64_t network_namespace; /* of this process */
	/*
	 * The namespace used IPsec, or had an ifb device, when this process last planned a change.
	 */
	bool uses_ipsec, has_ifb;
	bool exporting; /* This process reads the ring. */
	/* If set, this is called during a long change, so that the ring does not overflow. */
	void (*drain_ring)(void *context);
	void *context;
};

#define INSTANCE_CLOSED ((struct instance){ .pins = PINS_CLOSED, .maps = MAPS_CLOSED })

/*
 * Opens and locks the instance that the configuration names. If there is none, PINS_EXISTING
 * returns -ENOENT and logs nothing, and the other modes open an empty instance. The caller has to
 * close the instance even if this fails.
 */
int instance_open(struct instance *instance, const struct config *config, enum pins_mode mode);
void instance_close(struct instance *instance);
/* Logs that the instance that the configuration names does not exist, and returns -ENOENT. */
int instance_not_found(const struct config *config);

/*
 * Reads the manifest and opens the maps again if another process has replaced them. Returns 1 if it
 * did, 0 if nothing has changed, -ENOENT if the instance has been removed, or another negative
 * errno.
 */
int instance_refresh(struct instance *instance);
/* Pins this process's manifest in place of the previous one. */
int instance_publish(struct instance *instance);
/* Notes in the manifest which of the report options `psamp export` has given. */
int instance_set_exporter_options(struct instance *instance, const struct config *exporter);
/* Copies those options into a new configuration, so that it does not undo --headers-only, say. */
void instance_keep_exporter_options(const struct instance *instance, struct config *config);
/* Calls `drain_ring` if it is set, and asks the service manager for more time. */
void instance_drain_ring(const struct instance *instance);
/*
 * Detaches a hook, and switches on the offloads that attaching it switched off. The attachment
 * stays in the manifest until manifest_remove_detached().
 */
void instance_remove_hook(struct instance *instance, struct attachment *attachment);
/*
 * Updates the catalog's totals from the counter map. If the caller holds the instance's lock and
 * says so in `locked`, they include the counts in the maps of killed migrations.
 */
void instance_read_totals(struct instance *instance, bool locked);
/*
 * Removes the retired sequences from the catalog, except those for which `is_needed` returns true,
 * and adds their totals to manifest.forgotten. `is_needed` may be NULL. Returns true if it removed
 * any, but does not publish the manifest.
 */
bool instance_forget(struct instance *instance,
		     bool (*is_needed)(const struct selection_sequence *seq));

/* Writes a text such as "4 sequences on 2 interfaces", and returns `text`. */
const char *instance_summary(const struct instance *instance, char text[INSTANCE_SUMMARY_SIZE]);
/* Logs the `ready` line, with what is selected. It may add how to see every packet. */
void instance_log_ready(const struct instance *instance, bool with_hint);

/* Returns false if the hooks are in another network namespace than this process. */
bool instance_is_local(const struct instance *instance);
/* Returns true if the instance belongs to a `psamp run` that has ended without removing it. */
bool instance_is_abandoned(struct instance *instance);
/*
 * Removes an instance that nothing can use any more, so that a new one can have its name: pins
 * without a manifest, an abandoned instance, or one in another network namespace that has neither
 * interfaces nor an exporter left. It fails if the instance is still in use in another namespace.
 */
int instance_reclaim(struct instance *instance);

/* Makes this process's programs ignore their interfaces, which is much faster than detaching. */
int instance_stop_observing(struct instance *instance);
/* Detaches every hook and removes every pin. The instance stays open and is empty. */
int instance_clear(struct instance *instance);
