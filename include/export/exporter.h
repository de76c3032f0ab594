/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The Exporting Process, the same for live traffic and for a replay. It turns samples and the
 * catalog into records and gives them to every output. The caller owns the catalog, keeps the
 * totals in it fresh, runs the event loop, and calls exporter_tick() when that is due.
 */
#pragma once

#include "base/hashmap.h"
#include "base/value.h"
#include "export/output.h"

/* How long stopping waits for collectors, in all. */
#define STOP_TIMEOUT (4500 * MILLISECOND)

struct outputs {
	struct output **items;
	size_t count;
};

/* What tells how many of a use's selected packets --count has left unreported. */
struct report_count {
	uint64_t id;
	uint64_t reportable_at_first; /* by its first statistics */
	uint64_t reports;
};

struct exporter {
	struct report_context report_context;
	loop_fn *sockets_changed; /* may be NULL */
	void *context;

	struct output_owner owner;
	struct outputs outputs, prepared;
	size_t message_size, common_sets; /* as configured */
	uint64_t reports, report_limit;
	struct hashmap report_counts; /* struct report_count, only while there is a limit */
	uint64_t announced; /* the catalog's revision */
	uint64_t stats_interval, template_interval, next_statistics, next_refresh;
};

void exporter_init(struct exporter *exporter, const struct catalog *catalog,
		   const struct pod_names *pods, bool live);
/* Takes on the settings that decide what the reports hold. */
void exporter_set_metering(struct exporter *exporter, const struct config *metering);

/* Checks the exports as exporter_prepare() would, but opens nothing. */
int exporter_check(const struct config *config);
/* Has each output look again at its collector's name and route, or at its file. */
void exporter_review(struct exporter *exporter);

/*
 * A configuration is taken on in two steps, so that something else may fail in between. Preparing
 * opens the outputs that are not open yet, and checks that the records of the metering settings
 * fit their messages; committing switches to them and closes the others.
 */
int exporter_prepare(struct exporter *exporter, const struct config *config,
		     const struct config *metering);
void exporter_commit(struct exporter *exporter, const struct config *config);
void exporter_abandon(struct exporter *exporter);
/* What a message holds of records, under this --message-size or 0. */
size_t exporter_room(const struct output *output, size_t message_size);
int exporter_check_room(const char *name, size_t room, size_t common_sets,
			const struct config *metering);

/* Runs the event loop until all has arrived, but no longer than this. */
void exporter_wait(struct exporter *exporter, uint64_t until);
/* Delivers what it can, then the last statistics and books, and ends every session. */
void exporter_finish(struct exporter *exporter);
/* Logs each output's books, and fails if one of them did. */
int exporter_close(struct exporter *exporter);

/* Sends the interpretations of the uses that are new or changed since the last call. */
void exporter_announce(struct exporter *exporter);
void exporter_report(struct exporter *exporter, const struct report *report);
void exporter_statistics(struct exporter *exporter, const struct selection_sequence *seq);
void exporter_flush(struct exporter *exporter);
/* When the oldest record that waits for a collector began to, or NEVER. */
uint64_t exporter_waiting_since(const struct exporter *exporter);

/* When statistics or a refresh are next due, on the monotonic clock. */
uint64_t exporter_deadline(const struct exporter *exporter);
void exporter_tick(struct exporter *exporter, uint64_t now);
/* True once --count is reached, or no output has a reader any more. */
bool exporter_is_done(const struct exporter *exporter);
