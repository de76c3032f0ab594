/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Finds out which interface leads to which pod. An interface leads to a pod if its peer, in another
 * network namespace, has one of the pod's addresses. This does not depend on the CNI plugin.
 */
#pragma once

#include "kubernetes/pods.h"
#include "names/pod_names.h"

/*
 * Appends to `names` the pod behind each interface for which is_wanted() returns true, if there is
 * one. It also records the ifindex in that pod. The caller owns the appended names.
 */
void naming_find(struct pods *pods, bool (*is_wanted)(const void *context, uint32_t ifindex),
		 const void *context, struct pod_names *names);
