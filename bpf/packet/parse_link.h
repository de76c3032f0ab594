/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The part of the parser that comes before the IP header: VLAN tags, LLC/SNAP, PPPoE and
 * MPLS. Each function moves the cursor over its header, and returns the EtherType of what follows,
 * or 0 if that is unknown.
 */
#pragma once

#include "packet/parser.h"

#define MAX_VLAN_TAGS 8
#define MAX_MPLS_LABELS 8
#define PADDED_PAYLOAD_BYTES 46 /* Ethernet pads a shorter payload to this. */
#define FCS_BYTES 4 /* Some captures keep the frame check sequence. */

INLINE __u32 parse_tags(struct parser *parser, __u32 type)
{
	NO_UNROLL
	for (__u32 count = parser->has & HAS_VLAN ? 1 : 0;
	     count < MAX_VLAN_TAGS && is_vlan(type);) {
		const struct vlan_hdr *vlan = parser_peek(parser);

		if (!parser_has(parser, vlan, sizeof(*vlan)))
			break;
		parser_accept(parser, sizeof(*vlan), count ? HAS_INNER_VLAN : HAS_VLAN);
		parser->headers->tags = ++count;
		type = bpf_ntohs(vlan->type);
	}
	return type;
}

INLINE __u32 parse_snap(struct parser *parser)
{
	const struct snap_hdr *snap = parser_peek(parser);

	if (!parser_has(parser, snap, sizeof(*snap)) || snap->llc != bpf_htonl(SNAP_LLC) ||
	    (snap->organisation != bpf_htons(SNAP_RFC_1042) &&
	     snap->organisation != bpf_htons(SNAP_BRIDGE_TUNNEL)) ||
	    bpf_ntohs(snap->type) < ETHERTYPE_FIRST)
		return 0;
	parser_accept(parser, sizeof(*snap), 0);
	return bpf_ntohs(snap->type);
}

/* Passes any VLAN tags and LLC/SNAP behind a header with this type, and notes the EtherType. */
INLINE __u32 parse_to_ethertype(struct parser *parser, __u32 type)
{
	type = parse_tags(parser, type);
	if (unlikely(type < ETHERTYPE_FIRST)) {
		parser_accept(parser, 0, 0);
		parser_forget(parser);
		type = parser->has & HAS_MACS ? parse_snap(parser) : 0;
	}
	parser->headers->ethertype = type;
	parser_accept(parser, 0, type ? HAS_ETHERTYPE : 0);
	return type;
}

INLINE __u32 parse_pppoe(struct parser *parser)
{
	const struct pppoe_hdr *pppoe = parser_peek(parser);

	if (!parser_has(parser, pppoe, sizeof(*pppoe)))
		return 0;
	parser_accept(parser, sizeof(*pppoe), 0);
	switch (bpf_ntohs(pppoe->protocol)) {
	case PPP_IPV4:
		return ETHERTYPE_IPV4;
	case PPP_IPV6:
		return ETHERTYPE_IPV6;
	case PPP_MPLS:
	case PPP_MPLS_MULTICAST:
		return ETHERTYPE_MPLS;
	default:
		return 0;
	}
}

INLINE bool has_valid_checksum(const struct ipv4_hdr *ip)
{
	const struct unaligned_32 *words = (const void *)ip;
	__u64 sum = 0;

	for (__u64 i = 0; i < sizeof(*ip) / sizeof(*words); i++)
		sum += words[i].value;
	return sum % 0xffff == 0;
}

/* Returns true if an IPv6 address with this first byte is of a range that is in use. */
INLINE bool is_assigned(__u8 first_byte)
{
	return !first_byte || first_byte >> 5 == 1 || first_byte >= 0xfc;
}

/*
 * Returns the EtherType of an IP packet at the cursor, or 0 if there is none. It is for MPLS, which
 * does not name its payload. The version alone would not do, as a pseudowire's MAC address may
 * begin with a 4 or a 6, so the length or the checksum has to be right too.
 */
INLINE __u16 guess_ethertype(struct parser *parser)
{
	const struct ipv4_hdr *ipv4 = parser_peek(parser);
	const struct ipv6_hdr *ipv6 = (const void *)ipv4;
	__u32 available = parser->headers->length - parser->at, length;
	__u16 type;

	if (!parser_has(parser, ipv4, sizeof(*ipv4)))
		return 0;
	type = ethertype_by_version(ipv4->version_length);
	if (!type)
		return 0;
	length = bpf_ntohs(type == ETHERTYPE_IPV4 ? ipv4->length : ipv6->payload_length);
	if (!length && available > 0xffff && parser->headers->length != FRAME_LENGTH_UNKNOWN)
		return type;
	length += type == ETHERTYPE_IPV6 ? sizeof(*ipv6) : 0;
	if (length == available || length + FCS_BYTES == available ||
	    (length < available && available <= PADDED_PAYLOAD_BYTES + FCS_BYTES) ||
	    (ipv4->version_length == IPV4_WITHOUT_OPTIONS && has_valid_checksum(ipv4)))
		return type;
	if (parser->headers->length == FRAME_LENGTH_UNKNOWN && type == ETHERTYPE_IPV6 &&
	    bytes_have(parser->bytes, ipv6, offsetof(struct ipv6_hdr, destination[1])) &&
	    is_assigned(ipv6->source[0]) && is_assigned(ipv6->destination[0]))
		return type;
	return 0;
}

INLINE __u32 parse_mpls(struct parser *parser)
{
	parser->headers->mpls = parser->at;
	NO_UNROLL
	for (__u32 count = 1; count <= MAX_MPLS_LABELS; count++) {
		const struct mpls_hdr *mpls = parser_peek(parser);

		if (!parser_has(parser, mpls, sizeof(*mpls)))
			return 0;
		parser_accept(parser, sizeof(*mpls), HAS_MPLS);
		parser->headers->labels = count;
		if (mpls->entry & bpf_htonl(MPLS_BOTTOM)) {
			parser_accept(parser, 0, HAS_MPLS_PAYLOAD);
			parser_forget(parser);
			return guess_ethertype(parser);
		}
	}
	return 0;
}

INLINE bool is_session_or_labels(__u32 type)
{
	return type == ETHERTYPE_PPPOE_SESSION || type == ETHERTYPE_MPLS ||
	       type == ETHERTYPE_MPLS_MULTICAST;
}

/* Passes all that stands between a header with this type and the IP header. */
INLINE __u32 parse_encapsulations(struct parser *parser, __u32 type, enum depth depth)
{
	forget(parser->at);
	type = parse_to_ethertype(parser, type);
	if (depth >= DEPTH_NETWORK && is_session_or_labels(type)) {
		parser_forget(parser);
		if (type == ETHERTYPE_PPPOE_SESSION)
			type = parse_pppoe(parser);
		if (type == ETHERTYPE_MPLS || type == ETHERTYPE_MPLS_MULTICAST)
			type = parse_mpls(parser);
	}
	parser_forget(parser);
	return type;
}
