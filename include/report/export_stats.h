/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The counters of one output. They account for every packet that was selected while the output was
 * in use: its report was delivered, is still queued, or was lost for a known reason.
 */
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

/*
 * The wall-clock times at which the first and the last loss were noticed, and the total octets of
 * the packets whose reports were lost.
 */
struct losses {
	uint64_t first_ns, last_ns, octets;
};

/*
 * `selected` is always the sum of `delivered`, all of `lost`, and the reports that are still
 * queued. This structure is stored in the pinned statistics map, where other processes read it.
 */
struct export_stats {
	uint64_t selected, delivered, lost[LOSS_KINDS];
	uint64_t messages, bytes, sessions;
	/* `metering` covers a full ring buffer, and `exporting` the losses in user space. */
	struct losses metering, exporting;
};

/* The JSON key of each kind of loss, such as "lost_ring_full". */
extern const char *const loss_names[LOSS_KINDS];

/* Counts lost reports. `octets` is the total length of the packets that they describe. */
void export_stats_lose(struct export_stats *stats, enum loss loss, uint64_t reports,
		       uint64_t octets);
/*
 * Adds the selected packets that never reached user space, because the ring buffer was full or they
 * were psamp's own. `before` and `now` are two readings of the kernel's event counters.
 */
void export_stats_add_events(struct export_stats *stats, const __u64 *before, const __u64 *now);
/* Returns the sum of the losses of the kind `first` and of all later kinds in enum loss. */
uint64_t export_stats_lost(const struct export_stats *stats, enum loss first);
/* Returns the number of reports that are neither delivered nor lost yet. */
uint64_t export_stats_queued(const struct export_stats *stats);
/* Fills and returns `text`, for example "9 selected, 7 delivered, 2 lost (rate limit 2)". */
const char *export_stats_text(const struct export_stats *stats, char text[EXPORT_STATS_TEXT_SIZE]);

/* Warns that `cause` has lost reports and so lowers collectors' totals. It does so only once. */
void export_stats_warn_of_totals(const char *cause);
