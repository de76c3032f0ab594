/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Estimates the traffic of each group of reports, for `psamp top`, with the estimator of the
 * summary. A live ranking covers the last few seconds, and any other covers all reports. Its memory
 * is bounded. The origins must outlive the ranking.
 */
#pragma once

#include "analysis/summary.h"
#include "analysis/tallies.h"

struct ranking {
	struct summary summary;
	struct tallies tables[GROUPINGS + 1]; /* The last one is for the total. */
	enum grouping kept; /* the one that it has a table for, or GROUPINGS for all */
	bool is_live;
	uint64_t second; /* The caller of a live ranking counts this up from 0. */
	uint64_t reports, first_ns, last_ns; /* The times are those of the reports. */
	uint64_t lost_by_forgotten; /* the lost reports of sequences that have been forgotten */
	bool has_several_origins;
};

struct ranking_row {
	char *name;
	struct traffic traffic;
};

struct ranking_order {
	enum grouping by;
	bool by_packets; /* and not by bytes */
};

struct ranking_result {
	struct ranking_row *items; /* largest first */
	size_t count;
	struct traffic total;
	struct ranking_order order;
	double seconds; /* that a live ranking has covered, or from the first report to the last */
	uint64_t reports;
	bool has_pruned, has_names;
	uint64_t lost; /* reports, by the exporters' statistics */
	double left_out; /* reported packets whose probability is unknown */
};

/* `names` may be NULL. */
void ranking_init(struct ranking *ranking, enum grouping kept, bool is_live,
		  const struct address_names *names);
void ranking_take(struct ranking *ranking, const struct origin *origin,
		  const struct record *record);
void ranking_rank(const struct ranking *ranking, struct ranking_order order,
		  struct ranking_result *result);
void ranking_result_free(struct ranking_result *result);
void ranking_free(struct ranking *ranking);
