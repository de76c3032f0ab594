/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Draws a live ranking on the terminal once a second, and follows the user's keys. */
#pragma once

#include "analysis/ranking.h"
#include "base/loop.h"

/* The caller sets `ranking`, and zeroes the rest. */
struct live_table {
	struct ranking *ranking;
	bool is_open, by_packets;
	uint64_t started;
	struct timer timer;
	struct watch keys;
};

/* Call this before each wait of the event loop. The first call takes over the terminal. */
void live_table_tick(struct live_table *table);
void live_table_close(struct live_table *table);
