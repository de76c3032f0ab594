/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Gives a sequence with --inner the packet inside a tunnel. While it runs, packet->headers are
 * those of the inner packet. The bytes stay as they are on the wire.
 */
#pragma once

#include "hook/copy.h"
#include "packet/tunnel.h"

/* Enters any tunnel with these headers. Returns false if that has failed, and so spoiled them. */
INLINE bool enter_any_tunnel(struct bytes bytes, struct headers *headers)
{
	enum tunnel_kind kind = tunnel_kind_of(bytes, headers, &plan.tunnel_ports);

	return !kind || tunnel_enter(bytes, headers, kind);
}

GLOBAL_FUNC int enter_call(ctx_t *ctx, const struct packet *packet, struct headers *headers)
{
	return plan.inner_sequences && packet && headers &&
	       enter_any_tunnel(packet_bytes(ctx, packet), headers);
}

/* The inner and the outer packet have different AS numbers, so these have to be looked up again. */
INLINE void forget_as_numbers(struct packet *packet)
{
	__u32 both = HAS_SOURCE_AS | HAS_DESTINATION_AS;
	struct routing *routing = plan.lookups & both ? packet_routing(packet) : NULL;

	if (!routing)
		return;
	routing->source_as = routing->destination_as = 0;
	routing->looked_up &= ~both;
	packet->info.has &= ~both;
	packet->headers.has &= ~both;
}

/* Enters any tunnel of a packet that has been parsed to the full depth. */
INLINE void packet_enter(ctx_t *ctx, struct packet *packet)
{
	__u32 length = packet->headers.length;

	forget_as_numbers(packet);
	if (enter_call(ctx, packet, &packet->headers))
		return;
	packet->headers.length = length;
	packet_parse_again(ctx, packet);
}

/* Gives the packet the headers that this sequence is to see, whichever it has now. */
GLOBAL_FUNC int choose_headers(ctx_t *ctx, struct packet *packet, __u32 sequence)
{
	bool wants_inner = plan.inner_sequences >> sequence % MAX_SEQUENCES & 1;

	if (!plan.inner_sequences || !packet || wants_inner == !!(packet->headers.has & HAS_TUNNEL))
		return 0;
	if (wants_inner) {
		packet_enter(ctx, packet);
		return 0;
	}
	forget_as_numbers(packet);
	packet_parse_again(ctx, packet);
	return 0;
}
