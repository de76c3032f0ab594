/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* What a Packet Report or a flow record says, whichever elements it uses to say it. */
#pragma once

#include <netinet/in.h>

#include "abi.h"
#include "ipfix/record.h"

/* A number is 0 if the record does not tell it. */
struct view {
	uint64_t time_ns; /* else the message's Export Time */
	uint64_t sequence_id, selector_id, interval, ingress, egress, direction;
	uint64_t packets, octets, frame_length, forwarding_status;
	uint64_t digest; /* the first */
	double probability;
	bool has_direction, has_digest, has_ttl;
	struct fields fields; /* from the record's own, or else from its section */
	struct field section, reason;
};

/* With `deep`, the section is parsed even if the record has addresses, for the TTL. */
void view_read(struct view *view, const struct record *record, bool deep);
/* The section as the parser sees it. */
void view_parse_section(const struct view *view, struct fields *fields);
/* The time in a field of any of the four types, or 0. */
uint64_t view_time(const struct field *field);
const char *view_address(const __u64 address[2], bool ipv6, char text[INET6_ADDRSTRLEN]);
