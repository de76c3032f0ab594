/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The packet parser. It walks from the link header to the transport header and stops at the first
 * thing that is cut short, malformed or unknown; fields->has tells how far it came. Tunnels are
 * not entered. fields->headers_end is its cursor.
 */
#pragma once

#include "packet/packet.h"

#define MAX_MPLS_LABELS 8
#define MAX_EXTENSION_HEADERS 12
#define PADDED_PAYLOAD_BYTES 46 /* Ethernet pads a shorter payload to this. */
#define FCS_BYTES 4 /* Some captures keep the frame check sequence. */

enum {
	ETHERTYPE_FIRST = 0x0600, /* Anything less is an 802.3 length. */
	ETHERTYPE_IPV4 = 0x0800,
	ETHERTYPE_8021Q = 0x8100,
	ETHERTYPE_IPV6 = 0x86dd,
	ETHERTYPE_MPLS = 0x8847,
	ETHERTYPE_MPLS_MULTICAST = 0x8848,
	ETHERTYPE_PPPOE_SESSION = 0x8864,
	ETHERTYPE_8021AD = 0x88a8,
	ETHERTYPE_OLD_QINQ = 0x9100,
};

enum { PPP_IPV4 = 0x0021, PPP_IPV6 = 0x0057, PPP_MPLS = 0x0281, PPP_MPLS_MULTICAST = 0x0283 };

enum {
	PROTO_HOP_BY_HOP = 0,
	PROTO_ICMP = 1,
	PROTO_IGMP = 2,
	PROTO_TCP = 6,
	PROTO_UDP = 17,
	PROTO_ROUTING = 43,
	PROTO_FRAGMENT = 44,
	PROTO_ESP = 50,
	PROTO_AH = 51,
	PROTO_ICMPV6 = 58,
	PROTO_NO_NEXT_HEADER = 59,
	PROTO_DESTINATION_OPTIONS = 60,
	PROTO_SCTP = 132,
};

enum { FRAGMENT_MORE = 0x2000, FRAGMENT_OFFSET = 0x1fff, MPLS_BOTTOM = 0x100 };

struct ethernet_hdr {
	__be16 destination[3], source[3], type;
};

struct ipv4_hdr {
	__u8 version_length, class_of_service;
	__be16 length, id, fragment;
	__u8 ttl, protocol;
	__be16 checksum;
	__be32 source, destination;
};

struct ipv6_hdr {
	__be32 version_class_label;
	__be16 payload_length;
	__u8 next, hop_limit;
	__u64 source[2], destination[2];
};

/* Every extension header is at least this long. The last two members are a fragment header's. */
struct extension_hdr {
	__u8 next, length;
	__be16 fragment;
	__be32 id;
};

struct tcp_hdr {
	__be16 source, destination;
	__be32 sequence, acknowledgement;
	__be16 length_flags, window, checksum, urgent;
};

struct udp_hdr {
	__be16 source, destination, length, checksum;
};

INLINE __u64 mac_number(const __be16 mac[3])
{
	return (__u64)bpf_ntohs(mac[0]) << 32 | (__u64)bpf_ntohs(mac[1]) << 16 | bpf_ntohs(mac[2]);
}

INLINE bool is_vlan(__u16 type)
{
	return type == ETHERTYPE_8021Q || type == ETHERTYPE_8021AD || type == ETHERTYPE_OLD_QINQ;
}

INLINE bool is_later_fragment(const struct fields *fields)
{
	return fields->fragment & FRAGMENT_OFFSET;
}

INLINE int ethertype_by_version(__u8 first_byte)
{
	return first_byte >> 4 == 4 ? ETHERTYPE_IPV4 : first_byte >> 4 == 6 ? ETHERTYPE_IPV6 : 0;
}

/* Without an Ethernet header, the hook has put the link's protocol in fields->ethertype. */
GLOBAL_FUNC int parse_link(frame_t *frame, struct fields *fields)
{
	struct ethernet_hdr ethernet;
	__be16 tag[2];

	if (!fields)
		return 0;
	if (fields->has & HAS_ETHERNET) {
		if (!frame_load(frame, fields->headers_end, &ethernet, sizeof(ethernet)))
			return 0;
		fields->has |= HAS_MACS;
		fields->destination_mac = mac_number(ethernet.destination);
		fields->source_mac = mac_number(ethernet.source);
		fields->ethertype = bpf_ntohs(ethernet.type);
		fields->headers_end += sizeof(ethernet);
	}
	for (int i = 0; i < 2 && is_vlan(fields->ethertype); i++) {
		if (!frame_load(frame, fields->headers_end, tag, sizeof(tag)))
			break;
		*(i ? &fields->inner_vlan : &fields->vlan) = bpf_ntohs(tag[0]);
		fields->has |= i ? HAS_INNER_VLAN : HAS_VLAN;
		fields->ethertype = bpf_ntohs(tag[1]);
		fields->headers_end += sizeof(tag);
	}
	if (fields->ethertype < ETHERTYPE_FIRST)
		fields->ethertype = 0;
	else
		fields->has |= HAS_ETHERTYPE;
	return fields->ethertype;
}

/* Returns the EtherType of what the session carries, or 0. */
INLINE int parse_pppoe(frame_t *frame, struct fields *fields)
{
	__be16 header[4];

	if (!frame_load(frame, fields->headers_end, header, sizeof(header)))
		return 0;
	fields->headers_end += sizeof(header);
	switch (bpf_ntohs(header[3])) {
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

INLINE bool has_valid_checksum(const __be16 header[10])
{
	__u32 sum = 0;

	for (int i = 0; i < 10; i++)
		sum += header[i];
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
GLOBAL_FUNC int guess_ethertype(frame_t *frame, const struct fields *fields)
{
	union {
		__be16 words[10];
		__u8 bytes[20];
	} start;
	__u32 available, length;
	__u8 destination;
	int type;

	if (!fields || !frame_load(frame, fields->headers_end, &start, sizeof(start)))
		return 0;
	type = ethertype_by_version(start.bytes[0]);
	available = fields->frame_length - fields->headers_end;
	length = bpf_ntohs(type == ETHERTYPE_IPV4 ? start.words[1] : start.words[2]);
	if (type == ETHERTYPE_IPV4 && start.bytes[0] == 0x45 && has_valid_checksum(start.words))
		return type;
	if (fields->frame_length == FRAME_LENGTH_UNKNOWN)
		return type == ETHERTYPE_IPV6 && is_assigned(start.bytes[8]) &&
				       frame_load(frame, fields->headers_end + 24, &destination,
						  1) &&
				       is_assigned(destination)
			       ? type
			       : 0;
	if (!length && available > 0xffff)
		return type;
	length += type == ETHERTYPE_IPV6 ? sizeof(struct ipv6_hdr) : 0;
	return length == available || length + FCS_BYTES == available ||
			       (length < available && available <= PADDED_PAYLOAD_BYTES + FCS_BYTES)
		       ? type
		       : 0;
}

/* Returns true if the cursor has reached the bottom of the label stack. */
GLOBAL_FUNC int parse_mpls(frame_t *frame, struct fields *fields)
{
	__be32 entry;

	if (!fields)
		return 0;
	fields->mpls_offset = fields->headers_end;
	for (int i = 0; i < MAX_MPLS_LABELS; i++) {
		if (!frame_load(frame, fields->headers_end, &entry, sizeof(entry)))
			return 0;
		if (!i)
			fields->mpls_top = bpf_ntohl(entry);
		fields->has |= HAS_MPLS;
		fields->mpls_depth++;
		fields->headers_end += sizeof(entry);
		if (!(bpf_ntohl(entry) & MPLS_BOTTOM))
			continue;
		fields->has |= HAS_MPLS_PAYLOAD;
		return true;
	}
	return 0;
}

/* Sets the length of the IP packet at the cursor. `stated` is 0 if its header gives none. */
INLINE void set_ip_length(struct fields *fields, __u32 stated)
{
	__u32 available = fields->frame_length - fields->headers_end;

	fields->ip_length = stated && stated <= available ? stated : available;
	fields->length_source = !stated		     ? LENGTH_UNSTATED
				: stated > available ? LENGTH_OVERSTATED
						     : LENGTH_STATED;
}

INLINE bool parse_ipv4(frame_t *frame, struct fields *fields)
{
	__u32 start = fields->headers_end, header_length, length;
	struct ipv4_hdr ip;

	if (!frame_load(frame, start, &ip, sizeof(ip)) || ip.version_length >> 4 != 4)
		return false;
	header_length = (ip.version_length & 0xf) * 4;
	length = min_u64(bpf_ntohs(ip.length) ?: ~0U, fields->frame_length - start);
	if (header_length < sizeof(ip) || length < header_length)
		return false;

	fields->has |= HAS_IP | HAS_IPV4 | HAS_FRAGMENT;
	fields->version = 4;
	fields->source[1] = bpf_ntohl(ip.source);
	fields->destination[1] = bpf_ntohl(ip.destination);
	set_ip_length(fields, bpf_ntohs(ip.length));
	fields->class_of_service = ip.class_of_service;
	fields->fragment_id = bpf_ntohs(ip.id);
	fields->fragment = bpf_ntohs(ip.fragment);
	fields->ttl = ip.ttl;
	fields->protocol = fields->transport = ip.protocol;
	fields->network_offset = start;
	fields->payload_offset = fields->headers_end = start + header_length;
	return true;
}

INLINE bool parse_ipv6(frame_t *frame, struct fields *fields)
{
	__u32 start = fields->headers_end, first;
	struct ipv6_hdr ip;

	if (!frame_load(frame, start, &ip, sizeof(ip)))
		return false;
	first = bpf_ntohl(ip.version_class_label);
	if (first >> 28 != 6)
		return false;

	fields->has |= HAS_IP | HAS_IPV6;
	fields->version = 6;
	for (int i = 0; i < 2; i++) {
		fields->source[i] = bpf_be64_to_cpu(ip.source[i]);
		fields->destination[i] = bpf_be64_to_cpu(ip.destination[i]);
	}
	set_ip_length(fields, ip.payload_length || ip.next == PROTO_NO_NEXT_HEADER
				      ? bpf_ntohs(ip.payload_length) + sizeof(ip)
				      : 0);
	fields->class_of_service = first >> 20;
	fields->flow_label = first & 0xfffff;
	fields->ttl = ip.hop_limit;
	fields->protocol = fields->transport = ip.next;
	fields->network_offset = start;
	fields->payload_offset = fields->headers_end = start + sizeof(ip);
	return true;
}

/* Loads a header at the cursor, unless it would reach past the IP packet. */
INLINE bool load_in_ip(frame_t *frame, const struct fields *fields, void *to, __u32 length)
{
	return fields->headers_end + length <= ip_end(fields) &&
	       frame_load(frame, fields->headers_end, to, length);
}

/* Steps over one IPv6 extension header, or an AH of either family. False if there is none. */
GLOBAL_FUNC int parse_extension(frame_t *frame, struct fields *fields)
{
	struct extension_hdr header;
	bool known;
	__u8 type;

	if (!fields)
		return false;
	type = fields->transport;
	known = type == PROTO_AH || (fields->version == 6 &&
				     (type == PROTO_HOP_BY_HOP || type == PROTO_ROUTING ||
				      type == PROTO_FRAGMENT || type == PROTO_DESTINATION_OPTIONS));
	if (!known || is_later_fragment(fields) ||
	    !load_in_ip(frame, fields, &header, sizeof(header)))
		return false;

	if (type == PROTO_FRAGMENT) {
		__u16 word = bpf_ntohs(header.fragment);

		fields->has |= HAS_FRAGMENT;
		fields->fragment = word >> 3 | (word & 1) * FRAGMENT_MORE;
		fields->fragment_id = bpf_ntohl(header.id);
		fields->headers_end += sizeof(header);
	} else {
		fields->headers_end +=
			type == PROTO_AH ? (header.length + 2) * 4 : (header.length + 1) * 8;
	}
	fields->transport = header.next;
	/* IANA's protocolIdentifier is IPv4's own field, but the end of IPv6's chain. */
	if (fields->version == 6)
		fields->protocol = header.next;
	return true;
}

INLINE void parse_ports(struct fields *fields, __be16 source, __be16 destination)
{
	fields->has |= HAS_PORTS;
	fields->source_port = bpf_ntohs(source);
	fields->destination_port = bpf_ntohs(destination);
}

GLOBAL_FUNC int parse_transport(frame_t *frame, struct fields *fields)
{
	struct tcp_hdr tcp;
	struct udp_hdr udp;
	__be16 start[2];
	__u8 type;

	if (!fields)
		return 0;
	type = fields->transport;
	fields->transport_offset = fields->headers_end =
		min_u64(fields->headers_end, ip_end(fields));
	if (is_later_fragment(fields))
		return 0;

	if (type == PROTO_TCP && load_in_ip(frame, fields, &tcp, sizeof(tcp))) {
		parse_ports(fields, tcp.source, tcp.destination);
		fields->has |= HAS_TCP;
		fields->tcp_sequence = bpf_ntohl(tcp.sequence);
		fields->tcp_acknowledgement = bpf_ntohl(tcp.acknowledgement);
		fields->tcp_flags = bpf_ntohs(tcp.length_flags) & 0xfff;
		fields->tcp_window = bpf_ntohs(tcp.window);
		fields->headers_end += (bpf_ntohs(tcp.length_flags) >> 12) * 4;
	} else if (type == PROTO_UDP && load_in_ip(frame, fields, &udp, sizeof(udp))) {
		parse_ports(fields, udp.source, udp.destination);
		fields->has |= HAS_UDP;
		fields->udp_length = bpf_ntohs(udp.length);
		fields->headers_end += sizeof(udp);
	} else if (type == PROTO_TCP || type == PROTO_UDP || type == PROTO_SCTP) {
		/* A tiny fragment or a cut capture may still hold the ports. */
		if (!load_in_ip(frame, fields, start, sizeof(start)))
			return 0;
		parse_ports(fields, start[0], start[1]);
		fields->headers_end += type == PROTO_SCTP ? 12 : sizeof(start);
	} else if (type == (fields->version == 4 ? PROTO_ICMP : PROTO_ICMPV6) &&
		   load_in_ip(frame, fields, start, sizeof(start[0]))) {
		fields->has |= HAS_ICMP;
		fields->icmp = bpf_ntohs(start[0]);
		fields->headers_end += 8;
	} else if (type == PROTO_ESP) {
		fields->headers_end += 8;
	}
	fields->headers_end = min_u64(fields->headers_end, ip_end(fields));
	return 0;
}

GLOBAL_FUNC int parse_ip(frame_t *frame, struct fields *fields, int type)
{
	if (!fields)
		return false;
	if (type == ETHERTYPE_IPV4)
		return parse_ipv4(frame, fields);
	return type == ETHERTYPE_IPV6 && parse_ipv6(frame, fields);
}

GLOBAL_FUNC int parse_frame(frame_t *frame, struct fields *fields)
{
	int type;

	if (!fields)
		return 0;

	type = parse_link(frame, fields);
	if (type == ETHERTYPE_PPPOE_SESSION)
		type = parse_pppoe(frame, fields);
	if (type == ETHERTYPE_MPLS || type == ETHERTYPE_MPLS_MULTICAST)
		type = parse_mpls(frame, fields) ? guess_ethertype(frame, fields) : 0;
	if (!parse_ip(frame, fields, type))
		return 0;
	if (fields->transport != PROTO_TCP && fields->transport != PROTO_UDP)
		for (int i = 0; i < MAX_EXTENSION_HEADERS && parse_extension(frame, fields); i++)
			;
	return parse_transport(frame, fields);
}

/* Parses on the first call for a packet. */
INLINE void packet_parse(frame_t *frame, struct packet *packet)
{
	if (!packet->parsed)
		parse_frame(frame, &packet->sample.fields);
	packet->parsed = true;
}

/* Parses a frame or an IP packet that begins at this offset of another. */
INLINE void parse_within(frame_t *frame, const struct fields *outer, struct fields *inner,
			 __u32 offset, bool ethernet)
{
	__u8 first = 0;

	*inner = (struct fields){ .has = ethernet ? HAS_ETHERNET : 0,
				  .frame_length = outer->frame_length,
				  .headers_end = offset };
	if (frame_load(frame, offset, &first, 1))
		inner->ethertype = ethertype_by_version(first);
	parse_frame(frame, inner);
}
