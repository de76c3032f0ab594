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

const struct property properties[] = {
	{ 0, "src", HAS_IP, WHOLE(source), NOTATION_ADDRESS },
	{ 0, "dst", HAS_IP, WHOLE(destination), NOTATION_ADDRESS },
	{ 0, "host", HAS_IP, WHOLE(source), NOTATION_ADDRESS, OR(destination) },
	{ IE_SOURCE_IPV4_ADDRESS, NULL, HAS_IPV4, WHOLE(source), NOTATION_ADDRESS },
	{ IE_SOURCE_IPV6_ADDRESS, NULL, HAS_IPV6, WHOLE(source), NOTATION_ADDRESS },
	{ IE_DESTINATION_IPV4_ADDRESS, NULL, HAS_IPV4, WHOLE(destination), NOTATION_ADDRESS },
	{ IE_DESTINATION_IPV6_ADDRESS, NULL, HAS_IPV6, WHOLE(destination), NOTATION_ADDRESS },
	{ IE_PROTOCOL_IDENTIFIER, "proto", HAS_IP, WHOLE(protocol), NOTATION_PROTOCOL },
	{ IE_IP_VERSION, "ipv", HAS_IP, WHOLE(version) },
	{ IE_IP_CLASS_OF_SERVICE, NULL, HAS_IP, WHOLE(class_of_service) },
	{ IE_IP_DIFF_SERV_CODE_POINT, "dscp", HAS_IP, PART(class_of_service, 2, 6), NOTATION_DSCP },
	{ IE_IP_PRECEDENCE, NULL, HAS_IP, PART(class_of_service, 5, 3) },
	{ IE_IP_TTL, "ttl", HAS_IP, WHOLE(ttl) },
	{ IE_IP_TOTAL_LENGTH, "len", HAS_IP, WHOLE(ip_length) },
	{ IE_FLOW_LABEL_IPV6, NULL, HAS_IPV6, PART(flow_label, 0, 20) },
	{ IE_FRAGMENT_IDENTIFICATION, NULL, HAS_FRAGMENT, WHOLE(fragment_id) },
	{ IE_FRAGMENT_OFFSET, NULL, HAS_IP, PART(fragment, 0, 13) },

	{ IE_SOURCE_TRANSPORT_PORT, "sport", HAS_PORTS, WHOLE(source_port) },
	{ IE_DESTINATION_TRANSPORT_PORT, "dport", HAS_PORTS, WHOLE(destination_port) },
	{ 0, "port", HAS_PORTS, WHOLE(source_port), OR(destination_port) },
	{ IE_TCP_SOURCE_PORT, NULL, HAS_TCP, WHOLE(source_port) },
	{ IE_TCP_DESTINATION_PORT, NULL, HAS_TCP, WHOLE(destination_port) },
	{ IE_TCP_CONTROL_BITS, "flags", HAS_TCP, PART(tcp_flags, 0, 12), NOTATION_TCP_FLAGS },
	{ IE_TCP_SEQUENCE_NUMBER, NULL, HAS_TCP, WHOLE(tcp_sequence) },
	{ IE_TCP_ACKNOWLEDGEMENT_NUMBER, NULL, HAS_TCP, WHOLE(tcp_acknowledgement) },
	{ IE_TCP_WINDOW_SIZE, NULL, HAS_TCP, WHOLE(tcp_window) },
	{ IE_UDP_SOURCE_PORT, NULL, HAS_UDP, WHOLE(source_port) },
	{ IE_UDP_DESTINATION_PORT, NULL, HAS_UDP, WHOLE(destination_port) },
	{ IE_UDP_MESSAGE_LENGTH, NULL, HAS_UDP, WHOLE(udp_length) },
	{ 0, "icmp", HAS_ICMP, WHOLE(icmp), NOTATION_ICMP },
	{ IE_ICMP_TYPE_CODE_IPV4, NULL, HAS_ICMP | HAS_IPV4, WHOLE(icmp) },
	{ IE_ICMP_TYPE_IPV4, NULL, HAS_ICMP | HAS_IPV4, PART(icmp, 8, 8) },
	{ IE_ICMP_CODE_IPV4, NULL, HAS_ICMP | HAS_IPV4, PART(icmp, 0, 8) },
	{ IE_ICMP_TYPE_CODE_IPV6, NULL, HAS_ICMP | HAS_IPV6, WHOLE(icmp) },
	{ IE_ICMP_TYPE_IPV6, NULL, HAS_ICMP | HAS_IPV6, PART(icmp, 8, 8) },
	{ IE_ICMP_CODE_IPV6, NULL, HAS_ICMP | HAS_IPV6, PART(icmp, 0, 8) },

	{ IE_SOURCE_MAC_ADDRESS, "smac", HAS_MACS, PART(source_mac, 0, 48), NOTATION_MAC },
	{ IE_DESTINATION_MAC_ADDRESS, "dmac", HAS_MACS, PART(destination_mac, 0, 48),
	  NOTATION_MAC },
	{ IE_ETHERNET_TYPE, "ethertype", HAS_ETHERTYPE, WHOLE(ethertype), NOTATION_ETHERTYPE },
	{ IE_VLAN_ID, "vlan", HAS_VLAN, PART(vlan, 0, 12) },
	{ IE_DOT1Q_VLAN_ID, NULL, HAS_VLAN, PART(vlan, 0, 12) },
	{ IE_DOT1Q_PRIORITY, NULL, HAS_VLAN, PART(vlan, 13, 3) },
	{ IE_DOT1Q_CUSTOMER_VLAN_ID, NULL, HAS_INNER_VLAN, PART(inner_vlan, 0, 12) },
	{ IE_DOT1Q_CUSTOMER_PRIORITY, NULL, HAS_INNER_VLAN, PART(inner_vlan, 13, 3) },
	{ 0, "mpls", HAS_MPLS, PART(mpls_top, 12, 20) },
	{ IE_MPLS_TOP_LABEL_EXP, NULL, HAS_MPLS, PART(mpls_top, 9, 3) },
	{ IE_MPLS_TOP_LABEL_TTL, NULL, HAS_MPLS, PART(mpls_top, 0, 8) },
	{ IE_MPLS_LABEL_STACK_DEPTH, NULL, HAS_MPLS_PAYLOAD, WHOLE(mpls_depth) },
	{ IE_DATA_LINK_FRAME_SIZE, NULL, 0, WHOLE(frame_length) },
	{ 0, "mark", HAS_MARK, WHOLE(mark) },

	{ IE_INGRESS_INTERFACE, "iif", HAS_INGRESS, WHOLE(ingress), NOTATION_INTERFACE },
	{ IE_EGRESS_INTERFACE, "oif", HAS_EGRESS, WHOLE(egress), NOTATION_INTERFACE },
	{ 0, "nexthop", HAS_NEXT_HOP, WHOLE(next_hop), NOTATION_ADDRESS },
	{ IE_IP_NEXT_HOP_IPV4_ADDRESS, NULL, HAS_NEXT_HOP_IPV4, WHOLE(next_hop), NOTATION_ADDRESS },
	{ IE_IP_NEXT_HOP_IPV6_ADDRESS, NULL, HAS_NEXT_HOP_IPV6, WHOLE(next_hop), NOTATION_ADDRESS },
	{ 0, "route", HAS_ROUTE, WHOLE(route), NOTATION_ROUTE },
	{ 0, "rpf", HAS_RPF, WHOLE(rpf), NOTATION_RPF },
	{ IE_BGP_SOURCE_AS_NUMBER, "srcas", HAS_SOURCE_AS, WHOLE(source_as), NOTATION_AS },
	{ IE_BGP_DESTINATION_AS_NUMBER, "dstas", HAS_DESTINATION_AS, WHOLE(destination_as),
	  NOTATION_AS },
	{ 0, "drop", HAS_DROP, WHOLE(drop), NOTATION_DROP },
	{},
};

/* A member of any size, seen through memcpy. */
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
