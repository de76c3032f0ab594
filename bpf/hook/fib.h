/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Asks the kernel's routing table about a packet, in XDP and tc. */
#pragma once

#include "hook/copy.h"
#include "hook/local.h"

enum { AF_INET = 2, AF_INET6 = 10 };

/* Returns true for multicast, broadcast, unspecified and link-local addresses. */
INLINE bool is_unrouted(const __u64 address[2], __u8 version)
{
	if (version == 4)
		return !address[1] || address[1] >> 28 == 0xe || address[1] == 0xffffffff;
	return !(address[0] | address[1]) || address[0] >> 56 == 0xff || address[0] >> 54 == 0x3fa;
}

/* A packet in a tunnel is routed by its outer header, so lookups use scratch->outer. */
INLINE __u8 ip_version(const struct scratch *scratch)
{
	return scratch->outer.has & HAS_IPV4 ? 4 : 6;
}

INLINE __u32 observed_ifindex(const struct packet *packet)
{
	return plan.direction == DIRECTION_OUT ? packet->info.egress : packet->info.ingress;
}

INLINE void query_fill(ctx_t *ctx, const struct packet *packet, struct scratch *scratch, bool back)
{
	__u32 start = read_be32(packet_bytes(ctx, packet), scratch->outer.network);
	struct bpf_fib_lookup *query = &scratch->query;
	const struct flow *flow = &scratch->flow;
	__u8 version = ip_version(scratch);

	*query = (struct bpf_fib_lookup){
		.family = version == 4 ? AF_INET : AF_INET6,
		.l4_protocol = flow->transport,
		.sport = bpf_htons(back ? flow->destination_port : flow->source_port),
		.dport = bpf_htons(back ? flow->source_port : flow->destination_port),
		.ifindex = observed_ifindex(packet),
	};
	if (version == 4)
		query->tos = start >> 16;
	else
		query->flowinfo = bpf_htonl(start & 0x0fffffff);
	address_put(query->source, back ? flow->destination : flow->source, version);
	address_put(query->destination, back ? flow->source : flow->destination, version);
}

/*
 * Looks up the route to the destination, or with `back` to the source. Returns an enum route, or 0
 * if the kernel does not say. scratch->query then has the interface and the next hop.
 */
INLINE int fib_lookup(ctx_t *ctx, const struct packet *packet, struct scratch *scratch, bool back)
{
	query_fill(ctx, packet, scratch, back);
	switch (bpf_fib_lookup(ctx, &scratch->query, sizeof(scratch->query),
			       plan.direction == DIRECTION_OUT ? BPF_FIB_LOOKUP_OUTPUT : 0)) {
	case BPF_FIB_LKUP_RET_SUCCESS:
	case BPF_FIB_LKUP_RET_NO_NEIGH:
	case BPF_FIB_LKUP_RET_FRAG_NEEDED:
		return ROUTE_FORWARD;
	case BPF_FIB_LKUP_RET_UNSUPP_LWT:
		scratch->query.ifindex = 0;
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

/* The kernel's answer for one of the host's addresses is the same as for one without a route. */
INLINE int route_of(ctx_t *ctx, const struct packet *packet, struct scratch *scratch)
{
	__u32 vrf = vrf_of(observed_ifindex(packet));
	int route;

	if (is_unrouted(scratch->flow.destination, ip_version(scratch)) ||
	    is_for_this_host(&scratch->flow, ip_version(scratch), vrf))
		return ROUTE_LOCAL;
	route = fib_lookup(ctx, packet, scratch, false);
	/* The rules decide whether an address outside any VRF can be reached from this one. */
	if (vrf && route == ROUTE_NONE && is_for_this_host(&scratch->flow, ip_version(scratch), 0))
		return ROUTE_LOCAL;
	return route;
}

/* Looks up the route, the egress interface and the next hop. */
GLOBAL_FUNC int fib_forward(ctx_t *ctx, struct packet *packet)
{
	struct scratch *scratch = packet ? scratch_at(packet->scratch) : NULL;
	const struct bpf_fib_lookup *query;
	struct routing *routing;

	if (!(plan.lookups & HAS_FORWARDING) || !scratch)
		return 0;
	query = &scratch->query;
	routing = &scratch->routing;
	read_flow(packet_bytes(ctx, packet), &scratch->outer, &scratch->flow);
	routing->route = route_of(ctx, packet, scratch);
	packet->info.has |= routing->route ? HAS_ROUTE : 0;
	if (routing->route != ROUTE_FORWARD || !query->ifindex)
		return 0;

	packet->info.has |= HAS_EGRESS | HAS_NEXT_HOP |
			    (query->family == AF_INET ? HAS_NEXT_HOP_IPV4 : HAS_NEXT_HOP_IPV6);
	packet->info.egress = packet->info.egress ?: query->ifindex;
	routing->next_hop[1] = bpf_ntohl(query->destination[0]);
	if (query->family == AF_INET6)
		for (__u64 i = 0; i < 2; i++)
			routing->next_hop[i] = (__u64)bpf_ntohl(query->destination[2 * i]) << 32 |
					       bpf_ntohl(query->destination[2 * i + 1]);
	return 0;
}

/*
 * Makes the strict reverse path check: the route to the source has to leave where the packet came
 * in.
 */
GLOBAL_FUNC int fib_check_reverse(ctx_t *ctx, struct packet *packet)
{
	struct scratch *scratch = packet ? scratch_at(packet->scratch) : NULL;
	int route;

	if (!(plan.lookups & HAS_RPF) || !scratch || plan.direction == DIRECTION_OUT ||
	    packet->info.ingress == LOOPBACK_IFINDEX)
		return 0;
	read_flow(packet_bytes(ctx, packet), &scratch->outer, &scratch->flow);
	if (is_unrouted(scratch->flow.source, ip_version(scratch)))
		return 0;
	route = fib_lookup(ctx, packet, scratch, true);
	if (!route || !scratch->query.ifindex)
		return 0;
	packet->info.has |= HAS_RPF;
	scratch->routing.rpf =
		route == ROUTE_FORWARD && scratch->query.ifindex == packet->info.ingress ? RPF_PASS
											 : RPF_FAIL;
	return 0;
}

INLINE void route_lookup(ctx_t *ctx, struct packet *packet, __u32 wanted)
{
	struct scratch *scratch = scratch_at(packet->scratch);

	if (!scratch || !(wanted & (HAS_FORWARDING | HAS_RPF)))
		return;
	scratch->outer = packet->headers;
	if (plan.inner_sequences && packet->headers.has & HAS_TUNNEL) {
		scratch->link = packet_link(packet, packet->headers.length);
		parse_call(ctx, packet, &scratch->outer, &scratch->link);
	}
	if (wanted & HAS_FORWARDING)
		fib_forward(ctx, packet);
	if (wanted & HAS_RPF)
		fib_check_reverse(ctx, packet);
}
