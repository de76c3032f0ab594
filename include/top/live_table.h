/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Draws a live ranking on the terminal once a second, and follows the user's keys. */
#pragma once

#include "analysis/ranking.h"
#include "base/loop.h"

/* The caller sets the first four members, and zeroes the rest. */
struct live_table {
	/* Fills in the result, which has to be freed even after a failure. */
	int (*rank)(void *context, struct ranking_order order, struct ranking_result *result);
	void *context;
	struct ranking_order order;
	bool has_names; /* There are namespaces and workloads to group by. */

	bool is_open;
	int error; /* of rank(), which has ended the table */
	uint64_t started, second;
	struct timer timer;
	struct watch keys;
};

/* Call this before each wait of the event loop. The first call takes over the terminal. */
void live_table_tick(struct live_table *table);
void live_table_close(struct live_table *table);
