/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The packet parser. It walks from the link header to the transport header, and stops at the first
 * thing that is cut short, malformed or unknown. headers->has tells how far it came.
 *
 * It is the only parser in psamp. It is inlined into the XDP and tc programs, and user space runs
 * it on captures, on the ring's records and on the sections that a collector receives.
 */
#pragma once

#include "packet/parse_link.h"

#define MAX_EXTENSION_HEADERS 12
/* No extension header is passed that ends beyond this, which keeps all reads below MAX_OFFSET. */
#define MAX_HEADERS_END (MAX_OFFSET - 320)
/* The parser reads no further than this beyond the end of the last header that it accepts. */
#define PARSER_LOOKAHEAD 40

/* What the parser needs from an IP header of either version. */
struct ip_summary {
	__u64 header_bytes;
	__u64 stated; /* the length that the header gives the packet, or 0 */
	__u32 protocol, has;
};

/*
 * Returns IS_LATER_FRAGMENT unless the offset is 0. The addition carries, and so needs no branch.
 */
INLINE __u32 later_fragment_bit(__u16 offset)
{
	return (offset + (IS_LATER_FRAGMENT - 1U)) & IS_LATER_FRAGMENT;
}

INLINE bool parse_ipv4(const struct parser *parser, struct ip_summary *summary)
{
	const struct ipv4_hdr *ip = parser_peek(parser);

	if (!parser_has(parser, ip, sizeof(*ip)))
		return false;
	/* Any version but 4 makes the header too long. */
	*summary = (struct ip_summary){
		.header_bytes = (ip->version_length ^ 0x40ULL) * 4,
		.stated = bpf_ntohs(ip->length),
		.protocol = ip->protocol,
		.has = HAS_IP | HAS_IPV4 | HAS_FRAGMENT |
		       later_fragment_bit(ip->fragment & bpf_htons(FRAGMENT_OFFSET)),
	};
	return summary->header_bytes - sizeof(*ip) <= IPV4_MAX_OPTIONS;
}

INLINE bool parse_ipv6(const struct parser *parser, struct ip_summary *summary)
{
	const struct ipv6_hdr *ip = parser_peek(parser);

	if (!parser_has(parser, ip, sizeof(*ip)) || *(const __u8 *)ip >> 4 != 6)
		return false;
	*summary = (struct ip_summary){
		.header_bytes = sizeof(*ip),
		.stated = ip->payload_length || ip->next == PROTO_NO_NEXT_HEADER
				  ? bpf_ntohs(ip->payload_length) + sizeof(*ip)
				  : 0,
		.protocol = ip->next,
		.has = HAS_IP | HAS_IPV6,
	};
	return true;
}

/* Accepts the IP header at the cursor, unless its lengths make no sense. */
INLINE bool accept_ip(struct parser *parser, const struct ip_summary *ip)
{
	struct headers *headers = parser->headers;
	__u64 end = parser->at + ip->stated;

	if (unlikely(ip->stated < ip->header_bytes || end > headers->length)) {
		end = headers->length;
		if ((ip->stated && ip->stated < ip->header_bytes) ||
		    parser->at + ip->header_bytes > end)
			return false;
		parser->has |= ip->stated ? IS_LENGTH_OVERSTATED : IS_LENGTH_UNSTATED;
	}
	headers->ip_end = end;
	headers->network = parser->at;
	headers->protocol = ip->protocol;
	parser_accept(parser, ip->header_bytes, ip->has);
	headers->payload = parser->at;
	return true;
}

/* Is like parser_has(), but also returns false if the header would pass the IP packet's end. */
INLINE bool is_in_ip_packet(const struct parser *parser, const void *header, __u64 size)
{
	return parser->at + size <= parser->headers->ip_end && parser_has(parser, header, size);
}

/* Is like parser_accept(), but stops at the IP packet's end. */
INLINE void accept_in_ip_packet(struct parser *parser, __u64 size, __u32 has)
{
	parser_accept(parser, min_u64(size, parser->headers->ip_end - parser->at), has);
}

INLINE bool is_extension(__u32 has, __u32 type)
{
	__u64 of_ipv6 = 1ULL << PROTO_HOP_BY_HOP | 1ULL << PROTO_ROUTING | 1ULL << PROTO_FRAGMENT |
			1ULL << PROTO_DESTINATION_OPTIONS;

	return type < 64 && (1ULL << PROTO_AH | has / HAS_IPV6 % 2 * of_ipv6) >> type & 1;
}

/* Passes one IPv6 extension header, or an AH of either version. Returns false if there is none. */
INLINE bool parse_extension(struct parser *parser)
{
	const struct extension_hdr *header = parser_peek(parser);
	struct headers *headers = parser->headers;
	__u32 type = headers->transport_protocol, has = 0;
	__u64 size = sizeof(*header);

	if (!is_extension(parser->has, type) || parser->has & IS_LATER_FRAGMENT ||
	    !is_in_ip_packet(parser, header, size))
		return false;
	if (type == PROTO_FRAGMENT) {
		has = HAS_FRAGMENT | later_fragment_bit(bpf_ntohs(header->fragment) >> 3);
		headers->fragment = parser->at;
	} else {
		size += (__u64)header->length << (type == PROTO_AH ? 2 : 3);
		if (parser->at + size > MAX_HEADERS_END)
			return false;
	}
	headers->transport_protocol = header->next;
	parser_accept(parser, size, has);
	parser_forget(parser);
	return true;
}

INLINE void parse_extensions(struct parser *parser)
{
	struct headers *headers = parser->headers;

	NO_UNROLL
	for (int i = 0; i < MAX_EXTENSION_HEADERS && parse_extension(parser); i++)
		;
	headers->transport = headers->end = min_u64(parser->at, headers->ip_end);
	if (parser->has & HAS_IPV6)
		headers->protocol = headers->transport_protocol;
	parser_forget(parser);
}

/* Returns true if it has accepted a whole TCP or UDP header. */
INLINE bool parse_tcp_or_udp(struct parser *parser, __u32 type)
{
	const struct tcp_hdr *tcp = parser_peek(parser);

	if (parser->has & IS_LATER_FRAGMENT)
		return false;
	if (type == PROTO_TCP && is_in_ip_packet(parser, tcp, sizeof(*tcp))) {
		accept_in_ip_packet(parser, (*(const __u8 *)&tcp->length_flags >> 4) * 4ULL,
				    HAS_PORTS | HAS_TCP);
		return true;
	}
	if (type != PROTO_UDP || !is_in_ip_packet(parser, tcp, sizeof(struct udp_hdr)))
		return false;
	parser_accept(parser, sizeof(struct udp_hdr), HAS_PORTS | HAS_UDP);
	return true;
}

INLINE bool has_ports(__u32 protocol)
{
	return protocol == PROTO_TCP || protocol == PROTO_UDP || protocol == PROTO_SCTP;
}

INLINE bool is_icmp(__u32 has, __u32 protocol)
{
	return protocol == (has & HAS_IPV4 ? PROTO_ICMP : PROTO_ICMPV6);
}

INLINE void parse_other_transport(struct parser *parser, __u32 type)
{
	const void *header = parser_peek(parser);

	if (parser->has & IS_LATER_FRAGMENT)
		return;
	/* A tiny fragment or a cut capture of TCP or UDP may still hold the ports. */
	if (is_icmp(parser->has, type) && is_in_ip_packet(parser, header, sizeof(__be16)))
		accept_in_ip_packet(parser, ICMP_HEADER_BYTES, HAS_ICMP);
	else if (has_ports(type) && is_in_ip_packet(parser, header, PORTS_BYTES))
		accept_in_ip_packet(parser, type == PROTO_SCTP ? SCTP_HEADER_BYTES : PORTS_BYTES,
				    HAS_PORTS);
	else if (type == PROTO_ESP)
		accept_in_ip_packet(parser, ESP_HEADER_BYTES, 0);
}

INLINE void parse_transport(struct parser *parser, __u32 type)
{
	struct headers *headers = parser->headers;

	headers->transport_protocol = type;
	headers->transport = parser->at;
	if (parse_tcp_or_udp(parser, type))
		return;
	parser_forget(parser);
	if (is_extension(parser->has, headers->transport_protocol)) {
		parse_extensions(parser);
		if (parse_tcp_or_udp(parser, headers->transport_protocol))
			return;
	}
	parse_other_transport(parser, headers->transport_protocol);
}

INLINE void parse_layers(struct parser *parser, __u32 type, enum depth depth)
{
	const struct ethernet_hdr *ethernet = parser_peek(parser);
	struct ip_summary ip;

	if (parser->has & HAS_ETHERNET) {
		type = 0;
		if (parser_has(parser, ethernet, sizeof(*ethernet))) {
			parser->at += sizeof(*ethernet);
			parser->has |= HAS_MACS;
			type = bpf_ntohs(ethernet->type);
		}
	}
	if (type == ETHERTYPE_IPV4 || type == ETHERTYPE_IPV6) {
		parser->headers->ethertype = type;
		parser_accept(parser, 0, HAS_ETHERTYPE);
	} else {
		type = parse_encapsulations(parser, type, depth);
	}
	if (depth >= DEPTH_NETWORK &&
	    (type == ETHERTYPE_IPV4 ? parse_ipv4(parser, &ip)
				    : type == ETHERTYPE_IPV6 && parse_ipv6(parser, &ip)) &&
	    accept_ip(parser, &ip) && depth >= DEPTH_TRANSPORT)
		parse_transport(parser, ip.protocol);
}

/* Where a frame is in the bytes, and what is known of it without reading them. */
struct link {
	__u32 start;
	__u32 length; /* where it ends */
	__u32 has; /* the HAS_ bits that are known already */
	__u32 ethertype; /* if it has no Ethernet header */
};

/* Fills in the headers, as far as `depth`. */
INLINE void parse_headers(struct bytes bytes, struct headers *headers, struct link link,
			  enum depth depth)
{
	struct parser parser = {
		.bytes = bytes, .headers = headers, .at = link.start, .has = link.has
	};

	*headers = (struct headers){ .length = link.length, .link = link.start };

	if (depth == DEPTH_NONE)
		headers->has = link.has;
	else
		parse_layers(&parser, link.ethertype, depth);
	headers_forget(headers);
}

/*
 * Returns how far the bytes would have had to reach for the parser to go on. That is 0 if it has
 * stopped for good, and may be a little more than it needs.
 */
INLINE __u64 parser_wanted(const struct headers *headers, enum depth depth)
{
	__u32 has = headers->has, type = headers->ethertype, protocol = headers->transport_protocol;

	if (has & HAS_IP)
		return depth >= DEPTH_TRANSPORT &&
				       !(has &
					 (HAS_TCP | HAS_UDP | HAS_ICMP | IS_LATER_FRAGMENT)) &&
				       (has_ports(protocol) || is_icmp(has, protocol) ||
					is_extension(has, protocol))
			       ? min_u64(headers->transport + sizeof(struct tcp_hdr),
					 headers->ip_end)
			       : 0;

	if (!type || is_vlan(type))
		return headers->end + sizeof(struct ethernet_hdr);
	return depth >= DEPTH_NETWORK && (type == ETHERTYPE_IPV4 || type == ETHERTYPE_IPV6 ||
					  is_session_or_labels(type))
		       ? headers->end + sizeof(struct ipv6_hdr)
		       : 0;
}

/* Returns true if the parser has stopped for lack of bytes that the frame has. */
INLINE bool parser_lacks_bytes(struct bytes bytes, const struct headers *headers, enum depth depth)
{
	return min_u64(parser_wanted(headers, depth), headers->length) > bytes_length(bytes);
}
