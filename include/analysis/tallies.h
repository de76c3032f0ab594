/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Adds up the traffic of groups of reports, in a table of limited size.
 *
 * A group has a tally for each of its sequences, because a sequence's losses and its probability
 * may become known only after its reports. When the table is full, those tallies are merged, by
 * what is known then. Only if that does not make room are the smallest groups forgotten.
 */
#pragma once

#include "analysis/estimate.h"
#include "analysis/grouping.h"

#define LIVE_WINDOW 5 /* seconds */

struct traffic {
	struct estimate packets, octets;
	double seen_packets, seen_octets; /* in the reports themselves */
};

/* If the key is unscaled, each `variance` holds the sum of squares instead. */
struct tally {
	struct group_key key;
	struct group_example example;
	const char *name; /* This is empty unless the name has been fixed. */
	double weight; /* by which the groups to forget are chosen */
	double packet_squares, octet_squares; /* of the amounts in the reports themselves */
	uint64_t second; /* of its last report */
	struct traffic slots[]; /* each second at its number modulo their count */
};

/* The owner sets all members but the last, and frees the table with hashmap_free(). */
struct tallies {
	struct hashmap all;
	const struct interpretations *interpretations;
	enum grouping by; /* or GROUPINGS if all reports are one group */
	size_t limit;
	/*
	 * A live table covers the LIVE_WINDOW seconds before the one that this points to. If it is
	 * NULL, the table covers all reports.
	 */
	const uint64_t *second;
	bool has_forgotten;
};

/* Returns false if the bytes are unknown, because no report gave its packet's length. */
static inline bool traffic_has_octets(const struct traffic *traffic)
{
	return traffic->seen_octets > 0 || traffic->seen_packets == 0;
}

void traffic_add(struct traffic *to, const struct traffic *more);
/* Adds the traffic of one report. */
void tallies_add(struct tallies *tallies, struct group_key key, const struct group_example *example,
		 const struct traffic *traffic);
/* Returns the tally's traffic. Its estimates are 0 if its probability is unknown. */
struct traffic tallies_traffic(const struct tallies *tallies, const struct tally *tally);
/* Afterwards no tally points to a sequence that was last heard of before this record. */
void tallies_release_sequences(struct tallies *tallies, uint64_t heard_before);
