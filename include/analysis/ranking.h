/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Estimates the traffic of each group of reports, for `psamp top`, with the estimator of the
 * summary. A live ranking covers the last few seconds, and keeps a table for each grouping so that
 * the user can switch. Any other covers all reports, under one grouping. The tables have a limited
 * size. The origins must outlive the ranking.
 */
#pragma once

#include "analysis/estimate.h"
#include "analysis/grouping.h"
#include "analysis/summary.h"

#define RANKING_WINDOW 5 /* seconds */

struct traffic {
	struct estimate packets, octets;
	double seen_packets, seen_octets; /* in the reports themselves */
};

struct ranking {
	struct summary summary;
	struct hashmap tables[GROUPINGS];
	enum grouping by;
	bool is_live;
	uint64_t second; /* The caller of a live ranking counts this up from 0. */
	uint64_t reports, first_ns, last_ns; /* The times are those of the reports, or 0. */
	bool has_pruned, has_several_origins;
};

struct ranking_row {
	char *name;
	struct traffic traffic;
};

struct ranking_result {
	struct ranking_row *items; /* largest first */
	size_t count;
	struct traffic total;
	uint64_t seconds; /* that a live ranking has covered */
	uint64_t lost; /* reports, by the exporters' statistics */
	double left_out; /* reported packets whose probability is unknown */
};

void ranking_init(struct ranking *ranking, enum grouping by, bool is_live);
void ranking_take(struct ranking *ranking, const struct origin *origin,
		  const struct record *record);
/* Ranks the groups of ranking->by by their bytes, or else by their packets. */
void ranking_rank(const struct ranking *ranking, bool by_packets, struct ranking_result *result);
void ranking_result_free(struct ranking_result *result);
void ranking_free(struct ranking *ranking);
