/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Keeps the pod names in an instance's manifest up to date. Changing the manifest needs the
 * instance's lock, so a change of the pods or of the interfaces only schedules an update, by
 * setting `due`. At that time the caller takes the lock and calls pod_naming_run().
 */
#pragma once

#include "instance/instance.h"
#include "kubernetes/pods.h"

/* A zeroed structure names no pods. */
struct pod_naming {
	struct pods pods;
	uint64_t due; /* on the monotonic clock, or 0 while the names are up to date */
	uint64_t last_seq_id;
};

/* Starts or stops watching the API server. It logs why it fails. */
int pod_naming_configure(struct pod_naming *naming, bool enabled);
/* Runs the event loop until the pods have been listed or that has failed, but only briefly. */
void pod_naming_await(const struct pod_naming *naming);
/* Schedules an update if the catalog has new sequences, which may be on new interfaces. */
void pod_naming_update(struct pod_naming *naming, const struct catalog *catalog);
/* Finds the names, and publishes the manifest if they have changed. The instance must be locked. */
int pod_naming_run(struct pod_naming *naming, struct instance *instance);
