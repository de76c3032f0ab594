/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Runs the kernel's packet parser in user space, and turns what it finds into fields. The frame may
 * come from a capture, from a record of the ring, or from a report that a collector has received.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "abi/ring.h"
#include "abi/tunnel.h"

enum { LINKTYPE_ETHERNET = 1, LINKTYPE_RAW = 101 };

/* The link header that a capture has before a frame that is not Ethernet. */
struct capture_link {
	uint16_t type; /* a LINKTYPE_ value */
	bool is_present; /* The frame is from such a capture, even if that header is empty. */
	bool is_swapped; /* The file has the other byte order than this machine. */
	uint32_t header_length; /* The header ends at the frame's `data`. */
	uint32_t captured, length; /* of the packet in the file, with that header */
};

struct frame {
	const uint8_t *data;
	size_t captured, length; /* A capture may hold less than was on the wire. */
	uint64_t time_ns;
	bool has_ethernet;
	uint16_t ethertype; /* of a frame without an Ethernet header */
	struct capture_link link;
	bool cut_short; /* This is set if psamp wanted bytes that were not captured. */
};

/* The tunnel that a packet is in. */
struct tunnel_fields {
	enum tunnel_kind kind; /* If this is TUNNEL_NONE, the other members mean nothing. */
	const char *name; /* such as "vxlan" or "erspan" */
	bool has_id, is_ipv6;
	uint32_t id;
	__u64 source[2], destination[2]; /* of the outer packet */
};

/* A selected packet, with all that its report may say about it except the section's bytes. */
struct sample {
	uint64_t sequence_id;
	uint64_t time_ns;
	/*
	 * So many of the frame's first bytes are at hand, and are not ruled out by --headers-only.
	 */
	uint32_t exportable;
	uint16_t section_offset, section_length;
	uint8_t section; /* an enum section */
	uint8_t digest_count, number_count;
	uint8_t held; /* a bit for each `hold` stage that already held the packet's flow */
	uint8_t budget_level; /* at which the packet was drawn, or 0 without a budget */
	struct digests digests;
	struct fields fields;
	struct tunnel_fields tunnel;
};

/* Returns the LINKTYPE_ value of the frame with its link header. */
static inline uint16_t frame_link_type(const struct frame *frame)
{
	if (frame->link.is_present)
		return frame->link.type;
	return frame->has_ethernet ? LINKTYPE_ETHERNET : LINKTYPE_RAW;
}

void frame_parse(struct frame *frame, struct fields *fields);
/*
 * Fills in a sample's fields and the place of its section, which may be cut short by the capture.
 * `info` and `routing` add what is not in the bytes, and `routing` may be NULL. Any VLAN tag has to
 * be in the bytes.
 */
void frame_parse_sample(struct frame *frame, const struct packet_info *info,
			const struct routing *routing, struct section_spec spec,
			struct sample *sample);
/*
 * Looks for a tunnel on any port. Returns true and fills in `tunnel` if the frame has a tunnel's
 * header. `inner` gets the packet inside, and has no HAS_ bits if the frame lacks too much of that.
 */
bool frame_find_tunnel(struct frame *frame, struct tunnel_fields *tunnel, struct fields *inner);

/* Returns the EtherType of the IP packet that an MPLS payload is, or 0 if it is none. */
uint16_t frame_guess_ethertype(const struct frame *frame);
