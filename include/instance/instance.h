/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * An instance as one process sees it: what is pinned, and the programs that this process has
 * loaded for it. Every change goes through instance_apply(), with the directory locked.
 */
#pragma once

#include "base/value.h"
#include "instance/manifest.h"

/* Below this --max-delay, the reader is woken for each sample in place of draining on a timer. */
#define EAGER_DELAY (10 * MILLISECOND)
#define INSTANCE_SUMMARY_SIZE 96

struct instance {
	struct pins pins;
	struct manifest manifest;
	struct config settings; /* the manifest's, parsed */
	struct maps maps;
	struct netdevs netdevs;
	LIST(struct program *) programs;
	uint64_t version; /* of the pins when they were last read or written; 0 for none */
	uint64_t network_namespace; /* of this process */
	bool uses_ipsec; /* The namespace did when this process last changed the instance. */
	bool exporting; /* This process reads the ring. */
	/* If set, called between the steps of a long change, to keep the ring from overflowing. */
	void (*drain_ring)(void *context);
	void *context;
};

#define INSTANCE_CLOSED ((struct instance){ .pins = PINS_CLOSED, .maps = MAPS_CLOSED })

/*
 * Opens and locks the instance that the configuration names. If there is none, PINS_EXISTING gives
 * a silent -ENOENT and the other modes an empty one. On failure too, it has to be closed.
 */
int instance_open(struct instance *instance, const struct config *config, enum pins_mode mode);
void instance_close(struct instance *instance);
/* Logs that the configuration names no instance, and returns the error. */
int instance_not_found(const struct config *config);

/* Takes on what another process has written. Returns 1 if there was something, or -ENOENT. */
int instance_refresh(struct instance *instance);
int instance_publish(struct instance *instance);
void instance_drain_ring(const struct instance *instance);
void instance_remove_hook(struct instance *instance, struct attachment *attachment);
/* Brings the catalog's totals up to date. Under the lock they include a killed change's moves. */
void instance_read_totals(struct instance *instance, bool locked);
/* Removes from the catalog the retired uses for which `is_needed`, if given, says no. */
bool instance_forget(struct instance *instance,
		     bool (*is_needed)(const struct selection_sequence *seq));

/* Like "4 sequences on 2 interfaces". */
const char *instance_summary(const struct instance *instance, char text[INSTANCE_SUMMARY_SIZE]);
/* False if the hooks are in another network namespace than this process. */
bool instance_is_local(const struct instance *instance);
/* True if it belongs to a `run` that has ended without cleaning up. */
bool instance_is_abandoned(struct instance *instance);
/* Makes way for a new configuration: clears away an instance that nothing can use any more. */
int instance_reclaim(struct instance *instance);

/* Makes this process's programs ignore their interfaces, which is much faster than detaching. */
int instance_stop_observing(struct instance *instance);
/* Removes every pin, and leaves the instance open and empty. */
int instance_clear(struct instance *instance);
