/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The Exporting Process, which is the same for live traffic and for a replay. It owns the outputs,
 * and passes reports, Report Interpretations and statistics to each of them. The caller owns the
 * catalog and keeps its counters up to date. It also runs the event loop, and calls exporter_tick()
 * at exporter_deadline().
 */
#pragma once

#include "base/hashmap.h"
#include "base/value.h"
#include "export/output.h"
#include "ipfix/sink.h"
#include "netlink/netdev.h"
#include "netlink/prefix_lengths.h"

/* The total time for which a live exporter waits for its collectors when it stops. */
#define STOP_TIMEOUT (4500 * MILLISECOND)

struct outputs {
	struct output **items;
	size_t count;
};

/*
 * The counts from which we work out how many of a Selection Sequence's selected packets were not
 * reported because --count had been reached.
 */
struct report_count {
	uint64_t id;
	/*
	 * The selected packets, less psamp's own and those lost in the ring buffer, at the time
	 * when the sequence's statistics were first sent.
	 */
	uint64_t reportable_at_first;
	uint64_t reports;
};

struct exporter {
	struct report_context report_context;
	/* Called with `context` when an output has a new socket. It may be NULL. */
	loop_fn *sockets_changed;
	void *context;

	/* Without an export, this gets the records in the place of stdout. It may be NULL. */
	const struct sink *sink;
	/* This host's interfaces. It is NULL in a replay. */
	const struct netdevs *netdevs;

	struct prefix_lengths prefix_lengths;
	unsigned int details; /* the DETAIL_ bits of the reports' fields */
	struct output_owner owner;
	/* The outputs in use, and those that exporter_commit() will switch to. */
	struct outputs outputs, prepared;
	size_t message_size, common_sets; /* --message-size, and the number of --common sets */
	uint64_t reports, report_limit;
	struct hashmap remainders; /* struct remainder, for the sequences whose rate is not whole */
	struct hashmap report_counts; /* struct report_count, only while there is a limit */
	uint64_t announced; /* the last revision of the catalog that was described to the outputs */
	uint64_t stats_interval, template_interval, next_statistics, next_refresh;
};

/* Initialises an exporter that has no outputs yet. `live` is false for a replay. */
void exporter_init(struct exporter *exporter, const struct catalog *catalog,
		   const struct pod_names *pods, bool live);
/* Applies the settings that decide the reports' fields and the first Observation Domain. */
void exporter_set_metering(struct exporter *exporter, const struct config *metering);

/* Checks the exports as exporter_prepare() would, but opens nothing. */
int exporter_check(const struct config *config);
/* Makes each output check its collector's name and route again, or its file. */
void exporter_review(struct exporter *exporter);

/*
 * A configuration is applied in two steps, so that the caller can still back out if something else
 * fails in between. exporter_prepare() opens the outputs that are not open yet, and checks that
 * their messages can hold the records that the `metering` settings produce. Then either
 * exporter_commit() switches to those outputs and closes the others, or exporter_abandon() closes
 * the newly opened ones.
 */
int exporter_prepare(struct exporter *exporter, const struct config *config,
		     const struct config *metering);
void exporter_commit(struct exporter *exporter, const struct config *config);
void exporter_abandon(struct exporter *exporter);
/*
 * Returns the bytes that a message of this output has for records. `message_size` is the value of
 * --message-size, or 0 for the transport's current size.
 */
size_t exporter_room(const struct output *output, size_t message_size);
/*
 * Checks that `room` bytes can hold the longest record that the `metering` settings produce. `name`
 * is the output's URL, and `common_sets` the number of --common sets.
 */
int exporter_check_room(const char *name, size_t room, size_t common_sets,
			const struct config *metering);

/*
 * Flushes the outputs, and runs the event loop until none of them has anything left to deliver, or
 * until the monotonic time `until`.
 */
void exporter_wait(struct exporter *exporter, uint64_t until);
/*
 * Delivers the queued reports that it can, and counts the rest as lost. It then sends the final
 * statistics of the sequences and of each output, and ends every Transport Session.
 */
void exporter_finish(struct exporter *exporter);
/* Logs each output's statistics and frees the exporter. Returns -EIO if any output has failed. */
int exporter_close(struct exporter *exporter);

/* Sends the Report Interpretations of the sequences that are new or changed since the last call. */
void exporter_announce(struct exporter *exporter);
/*
 * These two pass a Packet Report, or the counters of one sequence, to every output. The first sets
 * the report's interval and details.
 */
void exporter_report(struct exporter *exporter, struct report *report);
void exporter_statistics(struct exporter *exporter, const struct selection_sequence *seq);
/* Makes every output send or print what it has buffered, even if a message is not full. */
void exporter_flush(struct exporter *exporter);
/* Returns the monotonic time at which the oldest entry of any output was queued, or NEVER. */
uint64_t exporter_waiting_since(const struct exporter *exporter);

/* Returns --max-delay, or less if an output's format demands that. */
uint64_t exporter_max_delay(const struct exporter *exporter, uint64_t configured);

/* Returns the monotonic time at which statistics or a template refresh are next due. */
uint64_t exporter_deadline(const struct exporter *exporter);
/* Sends the statistics and refreshes the templates, each if it is due. */
void exporter_tick(struct exporter *exporter, uint64_t now);
/* Returns true once --count is reached, or when no output has a reader any more. */
bool exporter_is_done(const struct exporter *exporter);
