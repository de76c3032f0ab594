/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Router state: what is known of a packet besides its bytes, looked up once and only if wanted. */
#pragma once

#include "packet/packet.h"

#define AS_SEARCH_STEPS 24

/* Provided by the includer. An index past the table's end gives NULL. */
INLINE const struct as_span *as_span(__u32 index);
/* The same: fills in what these HAS_ bits stand for, if it can. */
INLINE void route_lookup(frame_t *frame, struct fields *fields, __u32 wanted);

/* 1 if the span begins at or before the address. */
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

/* The spans cover both families without a gap, in ascending order. 0 is for no AS. */
GLOBAL_FUNC __u32 as_of(__u64 high, __u64 low, __u32 version)
{
	struct as_span address = { .start = { high, low }, .version = version };
	const struct as_span *span;
	__u32 found = 0;

	for (int bit = AS_SEARCH_STEPS - 1; bit >= 0; bit--)
		found |= (as_begins_by(&address, found | 1U << bit) & 1) << bit;
	span = as_span(found);
	return span ? span->as : 0;
}

GLOBAL_FUNC int router_lookup(frame_t *frame, struct packet *packet, __u32 wanted)
{
	struct fields *fields;

	if (!plan.lookups || !packet || !(packet->sample.fields.has & HAS_IP))
		return 0;
	fields = &packet->sample.fields;
	wanted &= ~packet->looked_up;
	packet->looked_up |= wanted & HAS_FORWARDING ? wanted | HAS_FORWARDING : wanted;
	if (plan.lookups & HAS_SOURCE_AS && wanted & HAS_SOURCE_AS)
		fields->source_as = as_of(fields->source[0], fields->source[1], fields->version);
	if (plan.lookups & HAS_DESTINATION_AS && wanted & HAS_DESTINATION_AS)
		fields->destination_as =
			as_of(fields->destination[0], fields->destination[1], fields->version);
	fields->has |= (fields->source_as ? HAS_SOURCE_AS : 0) |
		       (fields->destination_as ? HAS_DESTINATION_AS : 0);
	route_lookup(frame, fields, wanted);
	return 0;
}
