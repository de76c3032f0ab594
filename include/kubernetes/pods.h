/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Keeps a list of this node's pods up to date, by listing them from the API server and then
 * watching for changes. Failed requests are retried with exponential backoff, and the list keeps
 * its contents meanwhile. `struct pods` owns the pods, and any change may move them in memory.
 */
#pragma once

#include "base/inet.h"
#include "base/loop.h"
#include "base/memory.h"
#include "kubernetes/client.h"

#define POD_ADDRESSES 2

struct pod_address {
	uint128_t value;
	/* This is HAS_IPV4 or HAS_IPV6, or 0 if there is no address. */
	uint32_t family;
};

/* A pod is kept only if it has addresses of its own and has not finished. */
struct pod {
	/* The name is written as "namespace/name". */
	char *uid, *name;
	/* These are the resourceVersion and the creationTimestamp. */
	char *version, *created;
	struct pod_address addresses[POD_ADDRESSES];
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
	/* This is true while the API server answers our requests. */
	bool in_touch;

	loop_fn *changed;
	void *context;
	struct client *client;
	struct timer timer;
	/*
	 * `version` is the resourceVersion from which to watch. If it is NULL, the next request
	 * lists the pods, and continues at the token `next_page` if there is one.
	 */
	char *selector, *version, *next_page;
	unsigned int listing;
	uint64_t backoff;
	bool watching;
	char *body;
	size_t length;
	/* This is the latest failure, which is kept so that it is logged only once. */
	char problem[CLIENT_PROBLEM_SIZE];
};

/*
 * Opens the API client, and schedules the first request on the event loop. The node's name is
 * $NODE_NAME, or else the host name. changed() is called whenever a pod is added or removed.
 */
int pods_open(struct pods *pods, loop_fn *changed, void *context);
void pods_close(struct pods *pods);
