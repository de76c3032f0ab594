/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The exporter's own packets, whose reports would make more of them. */
#pragma once

#include "hook/maps.h"
#include "packet/parse.h"

enum { ICMP_UNREACHABLE = 3, ICMP_REDIRECT = 5, ICMP_TIME_EXCEEDED = 11, ICMP_BAD_PARAMETER };
enum { ICMPV6_FIRST_INFORMATION = 128 };

/* Provided by the hook: the cookie of the socket that sends the packet, or 0. */
INLINE __u64 frame_socket(frame_t *frame);

INLINE bool is_icmp_error(const struct fields *fields)
{
	__u8 type = fields->icmp >> 8;

	if (!(fields->has & HAS_ICMP))
		return false;
	if (fields->version == 6)
		return type < ICMPV6_FIRST_INFORMATION;
	return (type >= ICMP_UNREACHABLE && type <= ICMP_REDIRECT) || type == ICMP_TIME_EXCEEDED ||
	       type == ICMP_BAD_PARAMETER;
}

/* The socket tells it in a tunnel and behind NAT; the addresses on the way in, and in errors. */
GLOBAL_FUNC int is_own_traffic(frame_t *frame, struct packet *packet)
{
	struct flow flow = { .source = { frame_socket(frame) } };
	const struct fields *fields;

	if (!packet)
		return false;
	if (flow.source[0] && bpf_map_lookup_elem(&psamp_own, &flow))
		return true;
	fields = &packet->sample.fields;
	if (is_icmp_error(fields)) {
		parse_within(frame, fields, &packet->inner, fields->headers_end, false);
		fields = &packet->inner;
	}
	flow = flow_of(fields);
	return fields->has & HAS_PORTS && bpf_map_lookup_elem(&psamp_own, &flow);
}
