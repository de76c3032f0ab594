/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Runs the kernel's packet parser in user space, and turns what it finds into fields. The frame may
 * come from a capture, from a record of the ring, or from a report that a collector has received.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "abi/ring.h"

struct frame {
	const uint8_t *data;
	size_t captured, length; /* A capture may hold less than was on the wire. */
	uint64_t time_ns;
	bool has_ethernet;
	uint16_t ethertype; /* of a frame without an Ethernet header */
	bool cut_short; /* This is set if psamp wanted bytes that were not captured. */
};

/* A selected packet, with all that its report may say about it except the section's bytes. */
struct sample {
	uint64_t sequence_id;
	uint64_t time_ns;
	uint16_t section_offset, section_length;
	uint8_t section; /* an enum section */
	uint8_t digest_count, number_count;
	uint8_t held; /* a bit for each `hold` stage that already held the packet's flow */
	struct digests digests;
	struct fields fields;
};

void frame_parse(struct frame *frame, struct fields *fields);
/*
 * Fills in a sample's fields and the place of its section, which may be cut short by the capture.
 * `info` and `routing` add what is not in the bytes, and `routing` may be NULL. Any VLAN tag has to
 * be in the bytes.
 */
void frame_parse_sample(struct frame *frame, const struct packet_info *info,
			const struct routing *routing, struct section_spec spec,
			struct sample *sample);
/* Returns the EtherType of the IP packet that an MPLS payload is, or 0 if it is none. */
uint16_t frame_guess_ethertype(const struct frame *frame);
