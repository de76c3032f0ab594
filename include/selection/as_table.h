/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* A prefix-to-AS table, flattened so that the longest prefix is found by a binary search. */
#pragma once

#include <stddef.h>

#include "abi/pinned.h"

#define MAX_PREFIXES 2000000

struct as_table {
	struct as_span *items;
	size_t count;
};

/* `on_progress`, which may be NULL, is called every few milliseconds. The caller frees the items.
 */
int as_table_read(struct as_table *table, const char *path, void (*on_progress)(void *context),
		  void *context);
