// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/property.h"

#include <string.h>

#include "ipfix/element.h"

#define SIZE_OF(member) sizeof(((struct fields *)NULL)->member)
#define PART(member, first_bit, bit_count)                                                        \
	.offset = offsetof(struct fields, member), .size = SIZE_OF(member), .shift = (first_bit), \
	.bits = (bit_count)
#define WHOLE(member) PART(member, 0, SIZE_OF(member) * 8)
#define OR(member) .second_offset = offsetof(struct fields, member)

/* clang-format off */
const struct property properties[] = {
	{ .short_name = "src", .needs = HAS_IP, WHOLE(source), .notation = NOTATION_ADDRESS },
	{ .short_name = "dst", .needs = HAS_IP, WHOLE(destination), .notation = NOTATION_ADDRESS },
	{ .short_name = "host", .needs = HAS_IP, WHOLE(source), .notation = NOTATION_ADDRESS,
	  OR(destination) },
	{ .element = IE_SOURCE_IPV4_ADDRESS, .needs = HAS_IPV4, WHOLE(source),
	  .notation = NOTATION_ADDRESS },
	{ .element = IE_SOURCE_IPV6_ADDRESS, .needs = HAS_IPV6, WHOLE(source),
	  .notation = NOTATION_ADDRESS },
	{ .element = IE_DESTINATION_IPV4_ADDRESS, .needs = HAS_IPV4, WHOLE(destination),
	  .notation = NOTATION_ADDRESS },
	{ .element = IE_DESTINATION_IPV6_ADDRESS, .needs = HAS_IPV6, WHOLE(destination),
	  .notation = NOTATION_ADDRESS },
	{ .element = IE_PROTOCOL_IDENTIFIER, .short_name = "proto", .needs = HAS_IP,
	  WHOLE(protocol), .notation = NOTATION_PROTOCOL },
	{ .element = IE_IP_VERSION, .short_name = "ipv", .needs = HAS_IP, WHOLE(version) },
	{ .element = IE_IP_CLASS_OF_SERVICE, .needs = HAS_IP, WHOLE(class_of_service) },
	{ .element = IE_IP_DIFF_SERV_CODE_POINT, .short_name = "dscp", .needs = HAS_IP,
	  PART(class_of_service, 2, 6), .notation = NOTATION_DSCP },
	{ .element = IE_IP_PRECEDENCE, .needs = HAS_IP, PART(class_of_service, 5, 3) },
	{ .element = IE_IP_TTL, .short_name = "ttl", .needs = HAS_IP, WHOLE(ttl) },
	{ .element = IE_IP_TOTAL_LENGTH, .short_name = "len", .needs = HAS_IP, WHOLE(ip_length) },
	{ .element = IE_FLOW_LABEL_IPV6, .needs = HAS_IPV6, PART(flow_label, 0, 20) },
	{ .element = IE_FRAGMENT_IDENTIFICATION, .needs = HAS_FRAGMENT, WHOLE(fragment_id) },
	{ .element = IE_FRAGMENT_OFFSET, .needs = HAS_IP, PART(fragment, 0, 13) },
	{ .element = IE_SOURCE_TRANSPORT_PORT, .short_name = "sport", .needs = HAS_PORTS,
	  WHOLE(source_port) },
	{ .element = IE_DESTINATION_TRANSPORT_PORT, .short_name = "dport", .needs = HAS_PORTS,
	  WHOLE(destination_port) },
	{ .short_name = "port", .needs = HAS_PORTS, WHOLE(source_port), OR(destination_port) },
	{ .element = IE_TCP_SOURCE_PORT, .needs = HAS_TCP, WHOLE(source_port) },
	{ .element = IE_TCP_DESTINATION_PORT, .needs = HAS_TCP, WHOLE(destination_port) },
	{ .element = IE_TCP_CONTROL_BITS, .short_name = "flags", .needs = HAS_TCP,
	  PART(tcp_flags, 0, 12), .notation = NOTATION_TCP_FLAGS },
	{ .element = IE_TCP_SEQUENCE_NUMBER, .needs = HAS_TCP, WHOLE(tcp_sequence) },
	{ .element = IE_TCP_ACKNOWLEDGEMENT_NUMBER, .needs = HAS_TCP, WHOLE(tcp_acknowledgement) },
	{ .element = IE_TCP_WINDOW_SIZE, .needs = HAS_TCP, WHOLE(tcp_window) },
	{ .element = IE_UDP_SOURCE_PORT, .needs = HAS_UDP, WHOLE(source_port) },
	{ .element = IE_UDP_DESTINATION_PORT, .needs = HAS_UDP, WHOLE(destination_port) },
	{ .element = IE_UDP_MESSAGE_LENGTH, .needs = HAS_UDP, WHOLE(udp_length) },
	{ .short_name = "icmp", .needs = HAS_ICMP, WHOLE(icmp), .notation = NOTATION_ICMP },
	{ .element = IE_ICMP_TYPE_CODE_IPV4, .needs = HAS_ICMP | HAS_IPV4, WHOLE(icmp) },
	{ .element = IE_ICMP_TYPE_IPV4, .needs = HAS_ICMP | HAS_IPV4, PART(icmp, 8, 8) },
	{ .element = IE_ICMP_CODE_IPV4, .needs = HAS_ICMP | HAS_IPV4, PART(icmp, 0, 8) },
	{ .element = IE_ICMP_TYPE_CODE_IPV6, .needs = HAS_ICMP | HAS_IPV6, WHOLE(icmp) },
	{ .element = IE_ICMP_TYPE_IPV6, .needs = HAS_ICMP | HAS_IPV6, PART(icmp, 8, 8) },
	{ .element = IE_ICMP_CODE_IPV6, .needs = HAS_ICMP | HAS_IPV6, PART(icmp, 0, 8) },
	{ .element = IE_SOURCE_MAC_ADDRESS, .short_name = "smac", .needs = HAS_MACS,
	  PART(source_mac, 0, 48), .notation = NOTATION_MAC },
	{ .element = IE_DESTINATION_MAC_ADDRESS, .short_name = "dmac", .needs = HAS_MACS,
	  PART(destination_mac, 0, 48), .notation = NOTATION_MAC },
	{ .element = IE_ETHERNET_TYPE, .short_name = "ethertype", .needs = HAS_ETHERTYPE,
	  WHOLE(ethertype), .notation = NOTATION_ETHERTYPE },
	{ .element = IE_VLAN_ID, .short_name = "vlan", .needs = HAS_VLAN, PART(vlan, 0, 12) },
	{ .element = IE_DOT1Q_VLAN_ID, .needs = HAS_VLAN, PART(vlan, 0, 12) },
	{ .element = IE_DOT1Q_PRIORITY, .needs = HAS_VLAN, PART(vlan, 13, 3) },
	{ .element = IE_DOT1Q_CUSTOMER_VLAN_ID, .needs = HAS_INNER_VLAN, PART(inner_vlan, 0, 12) },
	{ .element = IE_DOT1Q_CUSTOMER_PRIORITY, .needs = HAS_INNER_VLAN, PART(inner_vlan, 13, 3) },
	{ .short_name = "mpls", .needs = HAS_MPLS, PART(mpls_top, 12, 20) },
	{ .element = IE_MPLS_TOP_LABEL_EXP, .needs = HAS_MPLS, PART(mpls_top, 9, 3) },
	{ .element = IE_MPLS_TOP_LABEL_TTL, .needs = HAS_MPLS, PART(mpls_top, 0, 8) },
	{ .element = IE_MPLS_LABEL_STACK_DEPTH, .needs = HAS_MPLS_PAYLOAD, WHOLE(mpls_depth) },
	{ .element = IE_DATA_LINK_FRAME_SIZE, WHOLE(frame_length) },
	{ .short_name = "vni", .needs = HAS_TUNNEL_ID, WHOLE(tunnel_id) },
	{ .short_name = "mark", .needs = HAS_MARK, WHOLE(mark) },
	{ .element = IE_INGRESS_INTERFACE, .short_name = "iif", .needs = HAS_INGRESS,
	  WHOLE(ingress), .notation = NOTATION_INTERFACE },
	{ .element = IE_EGRESS_INTERFACE, .short_name = "oif", .needs = HAS_EGRESS, WHOLE(egress),
	  .notation = NOTATION_INTERFACE },
	{ .short_name = "nexthop", .needs = HAS_NEXT_HOP, WHOLE(next_hop),
	  .notation = NOTATION_ADDRESS },
	{ .element = IE_IP_NEXT_HOP_IPV4_ADDRESS, .needs = HAS_NEXT_HOP_IPV4, WHOLE(next_hop),
	  .notation = NOTATION_ADDRESS },
	{ .element = IE_IP_NEXT_HOP_IPV6_ADDRESS, .needs = HAS_NEXT_HOP_IPV6, WHOLE(next_hop),
	  .notation = NOTATION_ADDRESS },
	{ .short_name = "route", .needs = HAS_ROUTE, WHOLE(route), .notation = NOTATION_ROUTE },
	{ .short_name = "rpf", .needs = HAS_RPF, WHOLE(rpf), .notation = NOTATION_RPF },
	{ .element = IE_BGP_SOURCE_AS_NUMBER, .short_name = "srcas", .needs = HAS_SOURCE_AS,
	  WHOLE(source_as), .notation = NOTATION_AS },
	{ .element = IE_BGP_DESTINATION_AS_NUMBER, .short_name = "dstas",
	  .needs = HAS_DESTINATION_AS, WHOLE(destination_as), .notation = NOTATION_AS },
	{ .short_name = "drop", .needs = HAS_DROP, WHOLE(drop), .notation = NOTATION_DROP },
	{},
};
/* clang-format on */

/* Holds a member of struct fields of any size, so that memcpy() copies it in host byte order. */
union member {
	uint8_t u8;
	uint16_t u16;
	uint32_t u32;
	uint64_t u64;
};

const struct property *property_of_element(uint16_t element)
{
	for (const struct property *property = properties; element && property->size; property++)
		if (property->element == element)
			return property;
	return NULL;
}

const struct property *property_named(const char *name)
{
	for (const struct property *property = properties; property->size; property++)
		if (property->short_name && !strcasecmp(property->short_name, name))
			return property;
	return property_of_element(element_find(name));
}

uint32_t property_family(const struct property *property, uint32_t family)
{
	/* The three HAS_NEXT_HOP bits are in the order of the HAS_IP bits, so a shift maps them. */
	return property->needs & HAS_NEXT_HOPS ? family * (HAS_NEXT_HOP / HAS_IP) : family;
}

enum variation property_variation(const struct property *property)
{
	switch (property->offset) {
	case offsetof(struct fields, fragment_id):
	case offsetof(struct fields, tcp_sequence):
		return VARIES_ALWAYS;
	case offsetof(struct fields, frame_length):
	case offsetof(struct fields, ip_length):
	case offsetof(struct fields, udp_length):
	case offsetof(struct fields, tcp_flags):
		return VARIES_AT_ENDS;
	default:
		return VARIES_NEVER;
	}
}

enum depth property_depth(const struct property *property)
{
	/* IPv6 has the protocol and the fragment's fields in its chain of extension headers. */
	if (property->needs &
		    (HAS_PORTS | HAS_TCP | HAS_UDP | HAS_ICMP | HAS_FRAGMENT | HAS_LOOKUPS) ||
	    property->offset == offsetof(struct fields, protocol) ||
	    property->offset == offsetof(struct fields, fragment))
		return DEPTH_TRANSPORT;
	return property->needs & (HAS_IP | HAS_IPV4 | HAS_IPV6 | HAS_MPLS | HAS_MPLS_PAYLOAD)
		       ? DEPTH_NETWORK
		       : DEPTH_LINK;
}

uint64_t property_place(const struct property *property, size_t offset, uint64_t value)
{
	union member member = { .u64 = value << property->shift };
	uint64_t word = 0;

	if (property->size == 1)
		member.u8 = value << property->shift;
	else if (property->size == 2)
		member.u16 = value << property->shift;
	else if (property->size == 4)
		member.u32 = value << property->shift;
	memcpy((char *)&word + offset % sizeof(word), &member, property->size);
	return word;
}
