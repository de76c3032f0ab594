/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* What became of the packets that were selected while one output was in use. */
#pragma once

#include <linux/types.h>
#include <stddef.h>
#include <stdint.h>

#define EXPORT_STATS_TEXT_SIZE 320

enum loss {
	LOSS_RING_FULL,
	LOSS_OWN_TRAFFIC,
	LOSS_RATE_LIMIT,
	LOSS_QUEUE_FULL,
	LOSS_TOO_LATE,
	LOSS_SEND_FAILED,
	LOSS_KINDS,
};

/* When losses were first and last noticed, by the wall clock, and the octets of their packets. */
struct losses {
	uint64_t first_ns, last_ns, octets;
};

/* selected = delivered + each loss + what is still queued. These are pinned, in the ledger. */
struct export_stats {
	uint64_t selected, delivered, lost[LOSS_KINDS];
	uint64_t messages, bytes, sessions;
	struct losses metering, exporting;
};

/* As JSON keys: "lost_ring_full" and so on. */
extern const char *const loss_names[LOSS_KINDS];

void export_stats_lose(struct export_stats *stats, enum loss loss, uint64_t reports,
		       uint64_t octets);
/* Enters what the kernel has counted since `before`: packets that no output ever gets. */
void export_stats_add_events(struct export_stats *stats, const __u64 *before, const __u64 *now);
/* The losses from this one on. */
uint64_t export_stats_lost(const struct export_stats *stats, enum loss first);
uint64_t export_stats_queued(const struct export_stats *stats);
/* Like "9 selected, 7 delivered, 2 lost (rate limit 2)". */
const char *export_stats_text(const struct export_stats *stats, char text[EXPORT_STATS_TEXT_SIZE]);
