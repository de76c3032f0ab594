/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* This node's pods, kept up to date by listing and then watching them. */
#pragma once

#include "base/inet.h"
#include "base/loop.h"
#include "base/memory.h"
#include "kubernetes/client.h"

#define POD_ADDRESSES 2

struct pod_address {
	uint128_t value;
	uint32_t family; /* HAS_IPV4, HAS_IPV6, or 0 for none */
};

/* Only a pod that has addresses of its own, and has not finished. */
struct pod {
	char *uid, *name; /* namespace/name */
	char *version, *created;
	struct pod_address addresses[POD_ADDRESSES];
	bool terminating;
	unsigned int listing; /* the last one that had it */
	uint32_t ifindex; /* for the matcher: where it was found. Forgotten when the pod changes. */
};

struct pods {
	LIST(struct pod) all;
	bool in_touch; /* with the API server */

	loop_fn *changed;
	void *context;
	struct client *client;
	struct timer timer;
	char *selector, *version, *next_page; /* Without a version, the next request lists. */
	unsigned int listing;
	uint64_t backoff;
	bool watching;
	char *body;
	size_t length;
	char problem[CLIENT_PROBLEM_SIZE];
};

/* Checks what it needs, and logs why it fails. The first request is made from the event loop. */
int pods_open(struct pods *pods, loop_fn *changed, void *context);
void pods_close(struct pods *pods);
