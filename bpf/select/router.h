/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Looks up what a router knows about a packet. Each lookup is made once, and only if it is wanted.
 */
#pragma once

#include "select/context.h"

#define AS_SEARCH_STEPS 24

/* Returns 1 if the span with this index begins at or before the address, and otherwise 0. */
GLOBAL_FUNC int as_begins_by(const struct as_span *address, __u32 index)
{
	const struct as_span *span = as_span(index);

	if (!span || !address)
		return 0;
	if (span->version != address->version)
		return span->version < address->version;
	return span->start[0] != address->start[0] ? span->start[0] < address->start[0]
						   : span->start[1] <= address->start[1];
}

/* Returns the AS of an address, or 0. The spans cover both versions without a gap, in order. */
GLOBAL_FUNC __u32 as_of(__u64 high, __u64 low, __u32 version)
{
	struct as_span address = { .start = { high, low }, .version = version };
	const struct as_span *span;
	__u32 found = 0;

	if (!(plan.lookups & (HAS_SOURCE_AS | HAS_DESTINATION_AS)))
		return 0;
	for (int bit = AS_SEARCH_STEPS - 1; bit >= 0; bit--)
		found |= (as_begins_by(&address, found | 1U << bit) & 1) << bit;
	span = as_span(found);
	return span ? span->as : 0;
}

INLINE __u32 as_of_address(struct bytes bytes, const struct headers *headers, __u64 field)
{
	return as_of(read_address(bytes, headers, field), read_address(bytes, headers, field + 8),
		     headers->has & HAS_IPV4 ? 4 : 6);
}

/* Makes those of the lookups with these HAS_ bits that have not been made yet. */
GLOBAL_FUNC int router_lookup(ctx_t *ctx, struct packet *packet, __u32 wanted)
{
	struct routing *routing;

	if (!plan.lookups || !packet || !(packet->headers.has & HAS_IP))
		return 0;
	routing = wanted ? packet_claim_routing(packet) : NULL;
	if (!routing)
		return 0;
	wanted &= ~routing->looked_up;
	routing->looked_up |= wanted & HAS_FORWARDING ? wanted | HAS_FORWARDING : wanted;
	if (plan.lookups & HAS_SOURCE_AS && wanted & HAS_SOURCE_AS)
		routing->source_as =
			as_of_address(packet_bytes(ctx, packet), &packet->headers, FIELD(source));
	if (plan.lookups & HAS_DESTINATION_AS && wanted & HAS_DESTINATION_AS)
		routing->destination_as = as_of_address(packet_bytes(ctx, packet), &packet->headers,
							FIELD(destination));
	packet->info.has |= (routing->source_as ? HAS_SOURCE_AS : 0) |
			    (routing->destination_as ? HAS_DESTINATION_AS : 0);
	route_lookup(ctx, packet, wanted);
	packet->headers.has |= packet->info.has & ~HAS_ETHERNET;
	return 0;
}
