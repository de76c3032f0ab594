/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The records of the ring buffer. The ring is pinned and outlives a process, so a change here needs
 * a new ABI_LAYOUT, and the exporter has to go on reading the old records.
 *
 * A record holds the first bytes of a selected packet, and what cannot be read from those bytes.
 * The exporter parses them again to get the report's fields. In order, a record consists of:
 *
 *	struct ring_record
 *	struct routing		if `parts` has RECORD_ROUTING
 *	struct digests		if `parts` has RECORD_DIGESTS
 *	struct numbers		if `parts` has RECORD_NUMBERS
 *	record_captured() bytes of the frame, and padding
 */
#pragma once

#include "abi/pinned.h"

/* What a program knows about a packet that cannot be read from its bytes. */
struct packet_info {
	__u32 has; /* HAS_ETHERNET, and the HAS_ bits of these members and of struct routing */
	__u32 mark, ingress, egress, drop;
	__u16 ethertype; /* of a packet on a link without Ethernet headers */
	/* The kernel may have taken a VLAN tag out of the frame. If not, the type is 0. */
	__u16 tag_type, tag;
	__u8 held; /* a bit for each `hold` stage of the sequence that already held the flow */
	__u8 tunnel; /* the enum tunnel_kind of the tunnel that the sequence has entered */
};

/* The results of lookups in the routing table and in the AS table. */
struct routing {
	__u64 next_hop[2];
	__u32 source_as, destination_as;
	__u8 route, rpf, unused[2];
	__u32 looked_up; /* the HAS_ bits of the lookups that have been tried */
};

/* The values of the hash stages that have `digest`, in the order of the stages. */
struct digests {
	__u32 values[MAX_STAGES];
};

/* Which bytes of a packet its report carries. */
struct section_spec {
	__u16 snaplen;
	__u8 section; /* an enum section */
	bool headers_only;
};

enum { RECORD_ROUTING = 1 << 0, RECORD_DIGESTS = 1 << 1, RECORD_NUMBERS = 1 << 2 };

/* This bit is set in `sequence_id`. A record of layout 1 also begins with the id, but lacks it. */
#define RECORD_LAYOUT_2 (1ULL << 63)

struct ring_record {
	__u64 sequence_id;
	__u64 time_ns; /* TAI */
	struct packet_info info;
	__u32 length : 24; /* of the frame, without a tag that is in `info` */
	__u32 budget_level : 8;
	struct section_spec spec;
	__u16 captured_low;
	__u8 parts : 4; /* RECORD_ bits */
	__u8 captured_high : 4;
	__u8 digest_count : 4, number_count : 4;
};

_Static_assert(sizeof(struct ring_record) == 56, "the pinned ring holds this layout");

/* A capture file gets this much of a packet at most, and a record holds the longest on any link. */
#define MAX_WRITE_SNAPLEN 262144
#define MAX_RECORD_FRAME (65536 + 64)

/* Returns how many bytes of the frame the record holds. */
static inline __u32 record_captured(const struct ring_record *record)
{
	return record->captured_high << 16 | record->captured_low;
}

/* Returns where the frame's bytes begin in a record with these RECORD_ parts. */
static inline __u64 record_header_bytes(__u32 parts)
{
	return sizeof(struct ring_record) + (parts & RECORD_ROUTING ? sizeof(struct routing) : 0) +
	       (parts & RECORD_DIGESTS ? sizeof(struct digests) : 0) +
	       (parts & RECORD_NUMBERS ? sizeof(struct numbers) : 0);
}

/*
 * The kernel wakes the exporter for a record that follows a pause of at least this length. An idle
 * exporter can therefore sleep instead of polling the ring.
 */
#define QUIET_NS 250000000ULL
