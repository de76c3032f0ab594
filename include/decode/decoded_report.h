/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* What a Packet Report or a flow record says, whichever elements it uses to say it. */
#pragma once

#include <netinet/in.h>

#include "abi/fields.h"
#include "ipfix/record.h"

/* The values for which 0 does not mean that the record lacks them. */
enum {
	PRESENT_TIME = 1 << 0,
	PRESENT_PACKETS = 1 << 1,
	PRESENT_OCTETS = 1 << 2,
	PRESENT_SOURCE = 1 << 3,
	PRESENT_DESTINATION = 1 << 4,
	PRESENT_PROTOCOL = 1 << 5,
	PRESENT_SOURCE_PORT = 1 << 6,
	PRESENT_DESTINATION_PORT = 1 << 7,
	PRESENT_ICMP_TYPE = 1 << 8,
	PRESENT_ICMP_CODE = 1 << 9,
	PRESENT_SOURCE_MAC = 1 << 10,
	PRESENT_DESTINATION_MAC = 1 << 11,
};

/* Any other number is 0 if the record does not tell it. */
struct decoded_report {
	unsigned int present; /* TELLS_ bits */
	bool is_flow; /* It has a flow's counters, and names no Selector. */
	uint64_t time_ns;
	uint64_t sequence_id, selector_id, interval, ingress, egress, direction;
	uint64_t packets, octets, frame_length, forwarding_status;
	uint64_t digest; /* the first */
	double probability;
	bool has_direction, has_digest, has_ttl;
	struct fields fields; /* from the record's own, or else from its section */
	struct field section, reason;
};

/* With `deep`, the section is parsed even if the record has addresses, for the TTL. */
void report_decode(struct decoded_report *decoded, const struct record *record, bool deep);
/* Gives the section as the parser sees it. The IP length is 0 if nothing in the record tells it. */
void report_parse_section(const struct decoded_report *decoded, struct fields *fields);
/* Reads a field of any of the four types of time. Returns false if it holds no time. */
bool field_decode_time(const struct field *field, uint64_t *unix_ns);
