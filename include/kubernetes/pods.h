/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Keeps a list of this node's pods up to date. It keeps its contents while the API server does not
 * answer. `struct pods` owns the pods, and any change may move them in memory.
 */
#pragma once

#include "kubernetes/list_watch.h"
#include "kubernetes/pod_object.h"

/* A pod is kept only if it has addresses of its own and has not finished. */
struct pod {
	/* The name is written as "namespace/name". */
	char *uid, *name;
	/* These are the resourceVersion and the creationTimestamp. */
	char *version, *created;
	struct ip_address addresses[POD_ADDRESSES]; /* The family of an unused one is 0. */
	bool terminating;
	/* This is the number of the latest listing in or after which the pod was seen. */
	unsigned int listing;
	/*
	 * naming_find() records here the interface behind which it found the pod. It is reset to 0
	 * when the pod changes, unless the pod is terminating.
	 */
	uint32_t ifindex;
};

struct pods {
	LIST(struct pod) all;
	struct list_watch watch;
	loop_fn *changed;
	void *context;
};

/*
 * Opens the API client, and schedules the first request on the event loop. The node's name is
 * $NODE_NAME, or else the host name. changed() is called whenever a pod is added or removed.
 */
int pods_open(struct pods *pods, loop_fn *changed, void *context);
void pods_close(struct pods *pods);
