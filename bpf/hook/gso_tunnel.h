/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Finds the packet inside a tunnelled GSO packet, because that is where its payload is cut.
 * That is needed without --inner too. A UDP tunnel may be on any port, so each known header is
 * tried. It is believed if TCP or UDP follows in an IP packet that ends exactly where the outer one
 * does.
 */
#pragma once

#include "hook/inner.h"

INLINE bool is_segmented(const struct headers *inner)
{
	return inner->has & (HAS_TCP | HAS_UDP) && !(inner->has & IS_LENGTH_OVERSTATED) &&
	       inner->ip_end == inner->length;
}

INLINE bool gso_tunnel_try(ctx_t *ctx, struct scratch *scratch, __u32 offset, bool has_ethernet)
{
	parse_inner(ctx, &scratch->packet, scratch, offset, has_ethernet);
	return is_segmented(&scratch->inner);
}

/* Returns true if the packet is in a tunnel, and scratch->inner has the inner headers. */
INLINE bool gso_tunnel_find(ctx_t *ctx, struct scratch *scratch)
{
	const struct headers *outer = &scratch->packet.headers;
	__u32 at = outer->end, start = read_be32(scratch_bytes(scratch), at);
	__u8 protocol = outer->transport_protocol, first = start >> 24;

	if (!(outer->has & HAS_IP) || outer->has & HAS_TCP)
		return false;
	if (plan.inner_sequences) {
		scratch->inner = *outer;
		if (enter_call(ctx, &scratch->packet, &scratch->inner) &&
		    scratch->inner.has & HAS_TUNNEL && is_segmented(&scratch->inner))
			return true;
	}
	if (protocol == PROTO_IPIP || protocol == PROTO_IPV6)
		return gso_tunnel_try(ctx, scratch, at, false);
	if (protocol == PROTO_GRE) {
		at += 4 * (1 + !!(first & GRE_CHECKSUM) + !!(first & GRE_KEY) +
			   !!(first & GRE_SEQUENCE));
		return gso_tunnel_try(ctx, scratch, at, (__u16)start == ETHERTYPE_BRIDGING);
	}
	/* These are VXLAN, Geneve with options, either without Ethernet, and bare IP in UDP. */
	return outer->has & HAS_UDP &&
	       (gso_tunnel_try(ctx, scratch, at + VXLAN_BYTES, true) ||
		gso_tunnel_try(ctx, scratch, at + VXLAN_BYTES + 4 * (first & GENEVE_OPTION_WORDS),
			       true) ||
		gso_tunnel_try(ctx, scratch, at + VXLAN_BYTES, false) ||
		gso_tunnel_try(ctx, scratch, at, false));
}
