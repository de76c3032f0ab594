/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Which interface leads to which pod: the one whose peer has the pod's address, under any CNI. */
#pragma once

#include "kubernetes/pods.h"
#include "selection/catalog.h"

/* For the interfaces of the catalog's uses. */
void naming_find(struct pods *pods, const struct catalog *catalog, struct pod_names *names);
