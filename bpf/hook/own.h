/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Recognises psamp's own export traffic, whose reports would cause more of it. An outgoing packet
 * is recognised by its socket's cookie, which survives NAT and tunnels. Incoming packets and ICMP
 * errors are recognised by their addresses and ports.
 */
#pragma once

#include "hook/copy.h"

enum { ICMP_UNREACHABLE = 3, ICMP_REDIRECT = 5, ICMP_TIME_EXCEEDED = 11, ICMP_BAD_PARAMETER };
enum { ICMPV6_FIRST_INFORMATION = 128 };

/* The hook provides this. It returns the cookie of the socket that sends the packet, or 0. */
INLINE __u64 buffer_socket(ctx_t *ctx);

INLINE bool is_icmp_error(struct bytes bytes, const struct headers *headers)
{
	__u8 type;

	if (!(headers->has & HAS_ICMP))
		return false;
	type = read_u8(bytes, headers->transport);
	if (headers->has & HAS_IPV6)
		return type < ICMPV6_FIRST_INFORMATION;
	return (type >= ICMP_UNREACHABLE && type <= ICMP_REDIRECT) || type == ICMP_TIME_EXCEEDED ||
	       type == ICMP_BAD_PARAMETER;
}

GLOBAL_FUNC int own_lookup(ctx_t *ctx, struct packet *packet, __u64 cookie)
{
	struct scratch *scratch = packet ? packet_claim_scratch(packet) : NULL;
	const struct headers *headers;

	if (!scratch)
		return false;
	scratch->flow = (struct flow){ .source = { cookie } };
	if (cookie && bpf_map_lookup_elem(&psamp_own, &scratch->flow))
		return true;
	headers = &packet->headers;
	if (is_icmp_error(packet_bytes(ctx, packet), headers)) {

		parse_inner(ctx, packet, scratch, headers->end, false);
		headers = &scratch->inner;
	}
	read_flow(packet_bytes(ctx, packet), headers, &scratch->flow);
	return headers->has & HAS_PORTS && bpf_map_lookup_elem(&psamp_own, &scratch->flow);
}

/* The hints spare nearly every other packet the lookups in the hash map. */
INLINE bool is_own_traffic(ctx_t *ctx, struct packet *packet)
{
	const struct host_state *host = host_state();
	struct bytes bytes;
	__u64 cookie;
	__u32 ports;

	if (!host || !host->has_own_flows)
		return false;
	cookie = buffer_socket(ctx);
	bytes = packet_bytes(ctx, packet);
	ports = read_ports(bytes, &packet->headers);
	return ((cookie && host->own_hints[bounded(own_hint_index(cookie, 0, 0), OWN_HINTS)]) ||
		host->own_hints[bounded(own_hint_index(0, ports >> 16, ports), OWN_HINTS)] ||
		is_icmp_error(bytes, &packet->headers)) &&
	       own_lookup(ctx, packet, cookie);
}
