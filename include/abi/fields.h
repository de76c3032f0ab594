/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The fields of a packet, as match stages and reports see them. This layout is not stored anywhere,
 * so it is free to change. The HAS_ bits and the enums are also in the ring's records, and are not.
 */
#pragma once

#ifndef __bpf__
#include <linux/types.h>
#endif
#include <stdbool.h>

#define MAX_SNAPLEN 9216
#define ESP_HEADER_BYTES 8U /* All that follows these is encrypted. */

/* The part of a packet whose first bytes a report carries. */
enum section {
	SECTION_FRAME,
	SECTION_IP,
	SECTION_IP_PAYLOAD,
	SECTION_MPLS,
	SECTION_MPLS_PAYLOAD,
	SECTION_NONE,
};

/* These bits say which members of struct fields a packet has. */
enum {
	HAS_ETHERNET = 1 << 0, /* The link has Ethernet headers. HAS_MACS says this one is whole. */
	HAS_ETHERTYPE = 1 << 1,
	HAS_VLAN = 1 << 2,
	HAS_INNER_VLAN = 1 << 3,
	HAS_MPLS = 1 << 4,
	HAS_IP = 1 << 5,
	HAS_IPV4 = 1 << 6,
	HAS_IPV6 = 1 << 7,
	HAS_FRAGMENT = 1 << 8, /* The packet is IPv4, or has an IPv6 Fragment header. */
	HAS_PORTS = 1 << 9,
	HAS_TCP = 1 << 10,
	HAS_UDP = 1 << 11,
	HAS_ICMP = 1 << 12,
	HAS_MARK = 1 << 13,
	HAS_MACS = 1 << 14,
	HAS_MPLS_PAYLOAD = 1 << 15, /* The parser has found the bottom of the label stack. */
	HAS_NEXT_HOP = 1 << 16, /* These three are in the order of HAS_IP and the two after it. */
	HAS_NEXT_HOP_IPV4 = 1 << 17,
	HAS_NEXT_HOP_IPV6 = 1 << 18,
	HAS_INGRESS = 1 << 19,
	HAS_EGRESS = 1 << 20,
	HAS_ROUTE = 1 << 21,
	HAS_RPF = 1 << 22,
	HAS_SOURCE_AS = 1 << 23,
	HAS_DESTINATION_AS = 1 << 24,
	HAS_DROP = 1 << 25,
	HAS_TUNNEL = 1 << 26, /* The other bits and fields are those of the packet inside. */

	HAS_NEXT_HOPS = HAS_NEXT_HOP | HAS_NEXT_HOP_IPV4 | HAS_NEXT_HOP_IPV6,
	/* One lookup in the routing table gives all of these. */
	HAS_FORWARDING = HAS_NEXT_HOPS | HAS_EGRESS | HAS_ROUTE,
	HAS_LOOKUPS = HAS_FORWARDING | HAS_RPF | HAS_SOURCE_AS | HAS_DESTINATION_AS,
	/* A capture file cannot tell any of these. */
	HAS_KERNEL_STATE = HAS_FORWARDING | HAS_RPF | HAS_INGRESS | HAS_MARK | HAS_DROP,
};

#define HAS_TUNNEL_ID (1U << 31) /* This does not fit into an enum. */

/* This says where fields.ip_length comes from. */
enum length_source {
	LENGTH_STATED, /* It is what the IP header says. */
	LENGTH_UNSTATED, /* The header says 0, as in BIG TCP, so it is the rest of the frame. */
	LENGTH_OVERSTATED, /* The header says too much, so it is the rest of the frame. */
};

/* This is fields.frame_length when a collector has only the start of a frame. */
#define FRAME_LENGTH_UNKNOWN 0x7fffffff

enum route { ROUTE_NONE = 1, ROUTE_LOCAL, ROUTE_FORWARD };
enum rpf { RPF_FAIL = 1, RPF_PASS };

/* fields.drop has one of these in its top byte, and below it the kernel's number for the reason. */
enum drop_kind { DROP_OTHER, DROP_ACL, DROP_QUEUE, DROP_ROUTE, DROP_RPF, DROP_TTL };

#define DROP_KIND_SHIFT 24
#define DROP_SUBSYSTEM_SHIFT 16
#define DROP_REASON_MASK ((1U << DROP_KIND_SHIFT) - 1)
#define FIELD_WORDS 22

/*
 * All values are in host byte order. A BPF program never fills this structure, but reads only the
 * member that a match is about to test. bpf/packet/field.h relies on the order of these groups.
 */
struct fields {
	union {
		struct {
			__u64 source[2], destination[2]; /* An IPv4 address is in [1]. */

			/* These are as in a TCP header. */
			__u16 source_port, destination_port;
			__u32 tcp_sequence, tcp_acknowledgement;
			__u16 tcp_flags, tcp_window;

			/* These come from the IP header. */
			__u32 ip_length, flow_label, fragment_id;
			__u16 fragment; /* the flags and the offset, as an IPv4 header has them */
			__u8 version, protocol, class_of_service, ttl;

			__u16 icmp; /* the type in the upper byte, and the code in the lower */
			__u16 udp_length, ethertype, vlan, inner_vlan;
			__u32 mpls_top, frame_length, ingress, egress, mark, drop, tunnel_id;
			__u32 link_length; /* This differs from frame_length for a frame in a
					      tunnel. */
			__u8 mpls_depth;

			/* No match tests these. */
			__u8 tag_count;
			__u8 transport; /* This differs from `protocol` behind an IPv4 AH. */
			__u8 length_source; /* an enum length_source */
			__u32 has;
			__u16 mpls_offset, network_offset, payload_offset, transport_offset;
			__u16 headers_end, unused;

			__u64 source_mac, destination_mac;

			/* These come from lookups. */
			__u64 next_hop[2];
			__u32 source_as, destination_as;
			__u8 route, rpf, unused_at_end[6];
		};
		__u64 words[FIELD_WORDS];
	};
};

_Static_assert(sizeof(struct fields) == FIELD_WORDS * sizeof(__u64), "words cover every field");

/* One direction of a conversation. In psamp_own, a socket's cookie may stand alone in source[0]. */
struct flow {
	__u64 source[2], destination[2];
	__u16 source_port, destination_port;
	__u32 transport;
};

static inline struct flow flow_of(const struct fields *fields)
{
	return (struct flow){ .source = { fields->source[0], fields->source[1] },
			      .destination = { fields->destination[0], fields->destination[1] },
			      .source_port = fields->source_port,
			      .destination_port = fields->destination_port,
			      .transport = fields->transport };
}

/* Returns the packet's length as a report counts it: that of the IP packet, or else the frame's. */
static inline __u32 packet_octets(const struct fields *fields)
{
	return fields->has & HAS_IP ? fields->ip_length : fields->frame_length;
}
