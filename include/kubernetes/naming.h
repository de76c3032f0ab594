/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Which interface leads to which pod: the one whose peer has the pod's address, under any CNI. */
#pragma once

#include "kubernetes/pods.h"
#include "names/pod_names.h"

/* For the interfaces of the catalog's uses. */
void naming_find(struct pods *pods, bool (*is_wanted)(const void *context, uint32_t ifindex),
		 const void *context, struct pod_names *names);
