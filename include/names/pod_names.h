/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Maps the ifindex of an interface on the host to the name of the Kubernetes pod behind it. The
 * list owns the names. Whoever adds entries must call pod_names_sort() before the next lookup.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct pod_name {
	uint32_t ifindex;
	char *name;
};

struct pod_names {
	struct pod_name *items; /* sorted by ifindex */
	size_t count;
};

void pod_names_sort(struct pod_names *names);
/* Returns the name of the pod behind the interface, or NULL if none is known. */
const char *pod_names_find(const struct pod_names *names, uint32_t ifindex);
/* Frees the names and the array. It does not reset the struct. */
void pod_names_free(struct pod_names *names);
