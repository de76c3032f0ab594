/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct pod_name {
	uint32_t ifindex;
	char *name;
};

struct pod_names {
	struct pod_name *items; /* by ascending index */
	size_t count;
};

void pod_names_sort(struct pod_names *names);
const char *pod_names_find(const struct pod_names *names, uint32_t ifindex);
void pod_names_free(struct pod_names *names);
