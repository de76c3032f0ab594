/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Reads the file of --as-table, which maps prefixes to AS numbers. Nested prefixes are flattened
 * into spans of addresses that do not overlap, so that a binary search finds the AS of the longest
 * matching prefix.
 */
#pragma once

#include <stddef.h>

#include "abi/pinned.h"

#define MAX_PREFIXES 2000000

/* The spans are sorted by IP version and then by address. One that no prefix covers has AS 0. */
struct as_table {
	struct as_span *items;
	size_t count;
};

/*
 * Reads the file into `table`, whose items the caller frees. While it parses the lines, it calls
 * `on_progress` every few milliseconds, unless that is NULL.
 */
int as_table_read(struct as_table *table, const char *path, void (*on_progress)(void *context),
		  void *context);
