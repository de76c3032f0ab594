/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Finds the packet inside a tunnelled super-packet, because that is where its payload is cut.
 * Selection never sees it. A UDP tunnel may be on any port, so each known header is tried, and
 * believed if TCP or UDP follows in an IP packet that ends exactly where the outer one does.
 */
#pragma once

#include "packet/parse.h"

enum { PROTO_IPIP = 4, PROTO_IPV6 = 41, PROTO_GRE = 47, ETHERTYPE_BRIDGING = 0x6558 };
enum { GRE_CHECKSUM = 0x80, GRE_KEY = 0x20, GRE_SEQUENCE = 0x10 };
enum { VXLAN_BYTES = 8, GENEVE_OPTION_WORDS = 0x3f };

GLOBAL_FUNC int tunnel_try(frame_t *frame, const struct fields *outer, struct fields *inner,
			   __u32 offset, int ethernet)
{
	if (!outer || !inner)
		return false;
	parse_within(frame, outer, inner, offset, ethernet);
	return inner->has & (HAS_TCP | HAS_UDP) && inner->length_source != LENGTH_OVERSTATED &&
	       inner->network_offset + inner->ip_length == outer->frame_length;
}

GLOBAL_FUNC int tunnel_enter(frame_t *frame, const struct fields *outer, struct fields *inner)
{
	__u8 header[4];
	__u32 at;

	if (!outer || !(outer->has & HAS_IP) || outer->has & HAS_TCP)
		return false;
	at = outer->headers_end;
	if (outer->transport == PROTO_IPIP || outer->transport == PROTO_IPV6)
		return tunnel_try(frame, outer, inner, at, false);
	if (!frame_load(frame, at, header, sizeof(header)))
		return false;
	if (outer->transport == PROTO_GRE) {
		at += 4 * (1 + !!(header[0] & GRE_CHECKSUM) + !!(header[0] & GRE_KEY) +
			   !!(header[0] & GRE_SEQUENCE));
		return tunnel_try(frame, outer, inner, at,
				  (header[2] << 8 | header[3]) == ETHERTYPE_BRIDGING);
	}
	/* VXLAN, Geneve with options, either without Ethernet, and bare IP in UDP. */
	return outer->has & HAS_UDP &&
	       (tunnel_try(frame, outer, inner, at + VXLAN_BYTES, true) ||
		tunnel_try(frame, outer, inner,
			   at + VXLAN_BYTES + 4 * (header[0] & GENEVE_OPTION_WORDS), true) ||
		tunnel_try(frame, outer, inner, at + VXLAN_BYTES, false) ||
		tunnel_try(frame, outer, inner, at, false));
}
