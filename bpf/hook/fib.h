/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The kernel's own routing decision, for XDP and tc. */
#pragma once

#include "hook/local.h"
#include "select/router.h"

enum { AF_INET = 2, AF_INET6 = 10 };

/* Multicast, broadcast, unspecified and link-local addresses, which no router looks up. */
INLINE bool is_unrouted(const __u64 address[2], __u8 version)
{
	if (version == 4)
		return !address[1] || address[1] >> 28 == 0xe || address[1] == 0xffffffff;
	return !(address[0] | address[1]) || address[0] >> 56 == 0xff || address[0] >> 54 == 0x3fa;
}

/* The kernel's answer is the same for the host's own address as for one without a route. */
INLINE bool is_local(const struct fields *fields)
{
	return is_unrouted(fields->destination, fields->version) || is_for_this_host(fields);
}

/* Returns an enum route, or 0 if the kernel does not say. The query then holds the way on. */
INLINE int fib_lookup(frame_t *frame, const struct fields *fields, struct bpf_fib_lookup *query,
		      bool back)
{
	bool out = plan.direction == DIRECTION_OUT;

	*query = (struct bpf_fib_lookup){
		.family = fields->version == 4 ? AF_INET : AF_INET6,
		.l4_protocol = fields->transport,
		.sport = bpf_htons(back ? fields->destination_port : fields->source_port),
		.dport = bpf_htons(back ? fields->source_port : fields->destination_port),
		.ifindex = out ? fields->egress : fields->ingress,
	};
	if (fields->version == 4)
		query->tos = fields->class_of_service;
	else
		query->flowinfo =
			bpf_htonl((__u32)fields->class_of_service << 20 | fields->flow_label);
	address_put(query->source, back ? fields->destination : fields->source, fields->version);
	address_put(query->destination, back ? fields->source : fields->destination,
		    fields->version);

	switch (bpf_fib_lookup(frame, query, sizeof(*query), out ? BPF_FIB_LOOKUP_OUTPUT : 0)) {
	case BPF_FIB_LKUP_RET_SUCCESS:
	case BPF_FIB_LKUP_RET_NO_NEIGH:
	case BPF_FIB_LKUP_RET_FRAG_NEEDED:
		return ROUTE_FORWARD;
	case BPF_FIB_LKUP_RET_UNSUPP_LWT:
		query->ifindex = 0;
		return ROUTE_FORWARD;
	case BPF_FIB_LKUP_RET_BLACKHOLE:
	case BPF_FIB_LKUP_RET_UNREACHABLE:
	case BPF_FIB_LKUP_RET_PROHIBIT:
	case BPF_FIB_LKUP_RET_NOT_FWDED:
		return ROUTE_NONE;
	default:
		return 0;
	}
}

GLOBAL_FUNC int fib_forward(frame_t *frame, struct fields *fields)
{
	struct bpf_fib_lookup query = {};
	const __u32 *hop = query.destination;

	if (!(plan.lookups & HAS_FORWARDING) || !fields)
		return 0;
	fields->route = is_local(fields) ? ROUTE_LOCAL : fib_lookup(frame, fields, &query, false);
	fields->has |= fields->route ? HAS_ROUTE : 0;
	if (fields->route != ROUTE_FORWARD || !query.ifindex)
		return 0;
	fields->has |= HAS_EGRESS | HAS_NEXT_HOP |
		       (query.family == AF_INET ? HAS_NEXT_HOP_IPV4 : HAS_NEXT_HOP_IPV6);
	fields->egress = fields->egress ?: query.ifindex;
	fields->next_hop[1] = bpf_ntohl(hop[0]);
	if (query.family == AF_INET6) {
		fields->next_hop[0] = (__u64)bpf_ntohl(hop[0]) << 32 | bpf_ntohl(hop[1]);
		fields->next_hop[1] = (__u64)bpf_ntohl(hop[2]) << 32 | bpf_ntohl(hop[3]);
	}
	return 0;
}

/* Strict: the way back to the source must leave where the packet came in. */
GLOBAL_FUNC int fib_check_reverse(frame_t *frame, struct fields *fields)
{
	struct bpf_fib_lookup query;
	int route;

	if (!(plan.lookups & HAS_RPF) || !fields || plan.direction == DIRECTION_OUT ||
	    fields->ingress == LOOPBACK_IFINDEX || is_unrouted(fields->source, fields->version))
		return 0;
	route = fib_lookup(frame, fields, &query, true);
	if (!route || !query.ifindex)
		return 0;
	fields->has |= HAS_RPF;
	fields->rpf =
		route == ROUTE_FORWARD && query.ifindex == fields->ingress ? RPF_PASS : RPF_FAIL;
	return 0;
}

INLINE void route_lookup(frame_t *frame, struct fields *fields, __u32 wanted)
{
	if (wanted & HAS_FORWARDING)
		fib_forward(frame, fields);
	if (wanted & HAS_RPF)
		fib_check_reverse(frame, fields);
}
