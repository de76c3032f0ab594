/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Reads one member of struct fields from a parsed packet. A match asks only for those that it
 * tests, and the verifier removes the code for the others. User space asks for all of them.
 */
#pragma once

#include "abi/tunnel.h"
#include "packet/packet.h"

/* A field is named by its offset in struct fields. Each half of an address is one field. */
#define FIELD(member) __builtin_offsetof(struct fields, member)

/*
 * Returns half of an IP address. The offsets 0 and 8 are the source, and 16 and 24 the destination.
 */
INLINE __u64 read_address(struct bytes bytes, const struct headers *headers, __u64 field)
{
	if (headers->has & HAS_IPV6)
		return read_be64(bytes,
				 headers->network + offsetof(struct ipv6_hdr, source) + field);
	return field & 8 ? read_be32(bytes, headers->network + offsetof(struct ipv4_hdr, source) +
						    field / 16 * 4)
			 : 0;
}

/* Returns the first VLAN tag, or the second. */
INLINE __u64 read_tag(struct bytes bytes, const struct packet *packet, __u64 index)
{
	const struct headers *headers = &packet->headers;

	if (headers->has & HAS_REMOVED_TAG && !index--)
		return packet->info.tag;
	return read_be16(bytes,
			 headers->link + index * sizeof(struct vlan_hdr) +
				 (headers->has & HAS_ETHERNET ? sizeof(struct ethernet_hdr) : 0));
}

/* Returns the flags and the offset as an IPv4 header has them. */
INLINE __u64 read_fragment(struct bytes bytes, const struct headers *headers)
{
	__u32 word;

	if (headers->has & HAS_IPV4)
		return read_be16(bytes, headers->network + offsetof(struct ipv4_hdr, fragment));
	if (!(headers->has & HAS_FRAGMENT))
		return 0;
	word = read_be16(bytes, headers->fragment + offsetof(struct extension_hdr, fragment));
	return word >> 3 | (word & 1) * FRAGMENT_MORE;
}

INLINE __u64 read_ip_field(struct bytes bytes, const struct headers *headers, __u64 field)
{
	bool is_ipv4 = headers->has & HAS_IPV4;
	__u64 ip = headers->network;

	switch (field) {
	case FIELD(protocol):
		return headers->protocol;
	case FIELD(ip_length):
		return ip_length(headers);
	case FIELD(version):
		return is_ipv4 ? 4 : 6;
	case FIELD(ttl):
		return read_u8(bytes, ip + (is_ipv4 ? offsetof(struct ipv4_hdr, ttl)
						    : offsetof(struct ipv6_hdr, hop_limit)));
	case FIELD(class_of_service):
		return (__u8)(read_be16(bytes, ip) >> (is_ipv4 ? 0 : 4));
	case FIELD(flow_label):
		return read_be32(bytes, ip) & IPV6_FLOW_LABEL;
	case FIELD(fragment_id):
		return is_ipv4 ? read_be16(bytes, ip + offsetof(struct ipv4_hdr, id))
			       : read_be32(bytes,
					   headers->fragment + offsetof(struct extension_hdr, id));
	default:
		return read_fragment(bytes, headers);
	}
}

/* struct fields has its members from source_port on in the order and sizes of a TCP header. */
INLINE __u64 read_transport_field(struct bytes bytes, const struct headers *headers, __u64 field)
{
	__u64 at = headers->transport + field - FIELD(source_port);

	return field == FIELD(tcp_sequence) || field == FIELD(tcp_acknowledgement)
		       ? read_be32(bytes, at)
		       : read_be16(bytes, at);
}

/* The identifiers of VXLAN and Geneve have 24 bits. */
INLINE __u32 read_tunnel_id(struct bytes bytes, __u32 offset, enum tunnel_kind kind)
{
	return read_be32(bytes, offset) >> (kind <= TUNNEL_GENEVE ? 8 : 0);
}

INLINE __u64 read_other_field(struct bytes bytes, const struct packet *packet, __u64 field)
{
	const struct headers *headers = &packet->headers;

	switch (field) {
	case FIELD(icmp):
		return read_be16(bytes, headers->transport);
	case FIELD(udp_length):
		return read_be16(bytes, headers->transport + offsetof(struct udp_hdr, length));
	case FIELD(ethertype):
		return headers->ethertype;
	case FIELD(vlan):
		return read_tag(bytes, packet, 0);
	case FIELD(inner_vlan):
		return read_tag(bytes, packet, 1);
	case FIELD(mpls_top):
		return read_be32(bytes, headers->mpls);
	case FIELD(mpls_depth):
		return headers->labels;
	case FIELD(frame_length):
		return frame_length(headers);
	case FIELD(source_mac):
		return read_be64(bytes, headers->link + offsetof(struct ethernet_hdr, source)) >>
		       16;
	case FIELD(destination_mac):
		return read_be64(bytes, headers->link) >> 16;
	case FIELD(tunnel_id):
		return read_tunnel_id(bytes, headers->tunnel_id, headers->tunnel);
	case FIELD(ingress):
		return packet->info.ingress;
	case FIELD(egress):
		return packet->info.egress;
	case FIELD(mark):
		return packet->info.mark;
	case FIELD(drop):
		return packet->info.drop;
	default:
		return 0;
	}
}

/*
 * Returns a field that comes before next_hop. The packet has to have the HAS_ bits that it needs.
 */
INLINE __u64 field_read(struct bytes bytes, const struct packet *packet, __u64 field)
{
	if (field < FIELD(source_port))
		return read_address(bytes, &packet->headers, field);
	if (field < FIELD(ip_length))
		return read_transport_field(bytes, &packet->headers, field);
	if (field < FIELD(icmp))
		return read_ip_field(bytes, &packet->headers, field);
	return read_other_field(bytes, packet, field);
}

/* Returns one of the fields from next_hop on. */
INLINE __u64 routing_read(const struct routing *routing, __u64 field)
{
	switch (routing ? field : 0) {
	case FIELD(next_hop[0]):
		return routing->next_hop[0];
	case FIELD(next_hop[1]):
		return routing->next_hop[1];
	case FIELD(source_as):
		return routing->source_as;
	case FIELD(destination_as):
		return routing->destination_as;
	case FIELD(route):
		return routing->route;
	case FIELD(rpf):
		return routing->rpf;
	default:
		return 0;
	}
}

/* Returns the source port in the upper 16 bits and the destination port in the lower, or 0. */
INLINE __u32 read_ports(struct bytes bytes, const struct headers *headers)
{
	return headers->has & HAS_PORTS ? read_be32(bytes, headers->transport) : 0;
}

/* Fills in the addresses, the ports and the transport protocol of an IP packet. */
INLINE void read_flow(struct bytes bytes, const struct headers *headers, struct flow *flow)
{
	__u32 ports = read_ports(bytes, headers);

	flow->source[0] = read_address(bytes, headers, FIELD(source[0]));
	flow->source[1] = read_address(bytes, headers, FIELD(source[1]));
	flow->destination[0] = read_address(bytes, headers, FIELD(destination[0]));
	flow->destination[1] = read_address(bytes, headers, FIELD(destination[1]));
	flow->source_port = ports >> 16;
	flow->destination_port = ports;
	flow->transport = headers->transport_protocol;
}
