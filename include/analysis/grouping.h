/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The ways in which `psamp top` puts reports into groups, and the names of those groups. */
#pragma once

#include "decode/label.h"

/* In the order of the values of --by. */
enum grouping {
	BY_SOURCE,
	BY_DESTINATION,
	BY_PAIR,
	BY_PORT,
	BY_FLOW,
	BY_INTERFACE,
	/* These two are of the source, and need --kubernetes. */
	BY_NAMESPACE,
	BY_WORKLOAD,
	GROUPINGS
};

/* What the reports of a group have in common. The members that a grouping does not use are 0. */
struct group_key {
	const struct remote_sequence *sequence;
	__u64 source[2], destination[2];
	/* These tell the holders of one address apart. Each is 0 if the holder was not known. */
	uint64_t source_holder, destination_holder;
	uint32_t point; /* If this is 0, it is the sequence's Observation Point. */
	uint16_t source_port, destination_port;
	uint32_t present; /* the PRESENT_ bits of the members that the reports have */
	uint16_t protocol;
	bool is_ipv6;
	bool is_unscaled; /* The reports' probability was not known when they arrived. */
};

/*
 * A group's last report. Names are looked up for it only when they are shown, as they may come
 * late.
 */
struct group_example {
	__u64 source[2];
	uint64_t time_ns;
	bool is_ipv6;
};

struct group_key group_key_of(enum grouping by, const struct interpretations *interpretations,
			      const struct remote_sequence *sequence,
			      const struct decoded_report *decoded);
/*
 * Writes the group's name, which is safe to print. With `with_origin`, an interface's has the
 * exporter.
 */
void group_name(char name[LABEL_SIZE], enum grouping by, const struct group_key *key,
		const struct group_example *example, const struct interpretations *interpretations,
		bool with_origin);
