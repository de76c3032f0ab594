/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Keeps the names of a whole cluster's addresses up to date, for the commands that read reports. */
#pragma once

#include "kubernetes/list_watch.h"
#include "names/address_names.h"

struct cluster {
	struct address_names names;
	struct cluster_kind {
		struct cluster *cluster;
		enum holder_kind kind;
		struct list_watch watch;
	} kinds[HOLDER_KINDS];
};

/*
 * Begins to follow the pods, Services and nodes. With `waits`, it returns when each has been listed
 * or has failed, and fails if the pods have. The caller closes the cluster even after a failure.
 */
int cluster_open(struct cluster *cluster, bool waits);
/* The cluster may also be zeroed. */
void cluster_close(struct cluster *cluster);
