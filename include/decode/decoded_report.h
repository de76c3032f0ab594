/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Decodes a Packet Report or a flow record into one structure, whichever Information Elements the
 * exporter chose for it. The result points into the record, and is valid only as long as the record
 * is.
 */
#pragma once

#include <netinet/in.h>

#include "abi/fields.h"
#include "ipfix/record.h"
#include "selection/frame.h"

/* These bits mark the values that a record contains, where 0 is a valid value too. */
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

/* A number that has no PRESENT_ bit or has_ flag is 0 if the record does not contain it. */
struct decoded_report {
	/* This is a set of PRESENT_ bits. */
	unsigned int present;
	/* The record has a flow's counters, and names no Selection Sequence or Selector. */
	bool is_flow;
	uint64_t time_ns;
	uint64_t export_time_ns; /* of its message */
	uint64_t sequence_id, selector_id, interval, ingress, egress, direction;
	uint64_t packets, octets, frame_length, forwarding_status;
	/* If the record has several digests, this is the first. */
	uint64_t digest;
	double probability;
	bool has_direction, has_digest, has_ttl;
	/* The header fields come from the record's elements, or else from parsing its section. */
	struct fields fields;
	/* The section shows this tunnel, and the fields are those of the packet inside. */
	struct tunnel_fields tunnel;
	/* These are the packet section, and the text that says why the packet was dropped. */
	struct field section, reason;
};

/*
 * Fills in `decoded` from the record. The section is normally parsed only if the record's elements
 * lack the addresses, or may lack the ICMP header. With `deep` it is always parsed, so that the TTL
 * and any tunnel are known.
 */
void report_decode(struct decoded_report *decoded, const struct record *record, bool deep);
/* Returns the report's time, or if it has none, that of its message. */
static inline uint64_t report_time(const struct decoded_report *decoded)
{
	return decoded->present & PRESENT_TIME ? decoded->time_ns : decoded->export_time_ns;
}

/* Fills in decoded->tunnel, which report_decode() does only if it parses the section anyway. */
void report_find_tunnel(struct decoded_report *decoded);

/*
 * Runs the packet parser on the report's section, which must not be empty. The resulting
 * `ip_length` is 0 if neither the section nor the rest of the record gives the length.
 */
void report_parse_section(const struct decoded_report *decoded, struct fields *fields);
/*
 * Converts a field of any of IPFIX's four dateTime types to nanoseconds since the Unix epoch.
 * Returns false if the field holds no valid time.
 */
bool field_decode_time(const struct field *field, uint64_t *unix_ns);
