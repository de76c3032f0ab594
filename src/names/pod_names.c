// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "names/pod_names.h"

#include <stdlib.h>

#include "base/memory.h"

static int compare_pods(const void *a, const void *b)
{
	return COMPARE(((const struct pod_name *)a)->ifindex,
		       ((const struct pod_name *)b)->ifindex);
}

const char *pod_names_find(const struct pod_names *names, uint32_t ifindex)
{
	const struct pod_name *found =
		list_find(names, &(struct pod_name){ ifindex }, compare_pods);

	return found ? found->name : NULL;
}

void pod_names_free(struct pod_names *names)
{
	for_each(pod, names)
		free(pod->name);
	free(names->items);
}

void pod_names_sort(struct pod_names *names)
{
	list_sort(names, compare_pods);
}
