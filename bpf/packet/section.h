/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Finds the bytes of a packet that its report carries. */
#pragma once

#include "packet/headers.h"

struct section_place {
	enum section section; /* This is SECTION_IP for a frame on a link without Ethernet. */
	__u32 start, end; /* They are equal if the packet has no such section. */
};

INLINE struct section_place section_locate(const struct headers *headers, struct section_spec spec)
{
	struct section_place place = { .section = spec.section, .end = headers->length };
	__u32 needs = 0;

	if (place.section == SECTION_FRAME && !(headers->has & (HAS_ETHERNET | HAS_TUNNEL)))
		place.section = SECTION_IP;
	if (place.section == SECTION_FRAME) {
		needs = HAS_ETHERNET | HAS_TUNNEL;
		place.section = wire_has_ethernet(headers) ? SECTION_FRAME : SECTION_IP;
	} else if (place.section == SECTION_IP || place.section == SECTION_IP_PAYLOAD) {
		needs = HAS_IP;
		place.start = place.section == SECTION_IP ? headers->network : headers->payload;
		place.end = headers->ip_end;
	} else if (place.section == SECTION_MPLS) {
		needs = HAS_MPLS;
		place.start = headers->mpls;
	} else if (place.section == SECTION_MPLS_PAYLOAD) {
		needs = HAS_MPLS_PAYLOAD;
		place.start = headers->mpls + headers->labels * sizeof(struct mpls_hdr);
	}
	if (spec.headers_only)
		place.end = min_u64(place.end, headers->end);
	place.end = min_u64(place.end, place.start + spec.snaplen);
	if (!(headers->has & needs) || place.end < place.start)
		place.end = place.start;
	return place;
}
