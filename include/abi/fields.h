/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#ifndef __bpf__
#include <linux/types.h>
#endif
#include <stdbool.h>

#define MAX_SNAPLEN 512

#define ESP_HEADER_BYTES 8U /* All that follows these is encrypted. */

enum section {
	SECTION_FRAME,
	SECTION_IP,
	SECTION_IP_PAYLOAD,
	SECTION_MPLS,
	SECTION_MPLS_PAYLOAD,
	SECTION_NONE,
};

/* Which members of struct fields a packet has. */
enum {
	HAS_ETHERNET =
		1 << 0, /* The link has such headers; HAS_MACS says that this one is whole. */
	HAS_ETHERTYPE = 1 << 1,
	HAS_VLAN = 1 << 2,
	HAS_INNER_VLAN = 1 << 3,
	HAS_MPLS = 1 << 4,
	HAS_IP = 1 << 5,
	HAS_IPV4 = 1 << 6,
	HAS_IPV6 = 1 << 7,
	HAS_FRAGMENT = 1 << 8,
	HAS_PORTS = 1 << 9,
	HAS_TCP = 1 << 10,
	HAS_UDP = 1 << 11,
	HAS_ICMP = 1 << 12,
	HAS_MARK = 1 << 13,
	HAS_MACS = 1 << 14,
	HAS_MPLS_PAYLOAD = 1 << 15,
	HAS_NEXT_HOP = 1 << 16, /* These three are in the order of HAS_IP's. */
	HAS_NEXT_HOP_IPV4 = 1 << 17,
	HAS_NEXT_HOP_IPV6 = 1 << 18,
	HAS_INGRESS = 1 << 19,
	HAS_EGRESS = 1 << 20,
	HAS_ROUTE = 1 << 21,
	HAS_RPF = 1 << 22,
	HAS_SOURCE_AS = 1 << 23,
	HAS_DESTINATION_AS = 1 << 24,
	HAS_DROP = 1 << 25,

	HAS_NEXT_HOPS = HAS_NEXT_HOP | HAS_NEXT_HOP_IPV4 | HAS_NEXT_HOP_IPV6,
	HAS_FORWARDING = HAS_NEXT_HOPS | HAS_EGRESS | HAS_ROUTE, /* One look-up tells these. */
	HAS_LOOKUPS = HAS_FORWARDING | HAS_RPF | HAS_SOURCE_AS | HAS_DESTINATION_AS,
	HAS_KERNEL_STATE = HAS_FORWARDING | HAS_RPF | HAS_INGRESS | HAS_MARK | HAS_DROP,
};

/* Where fields.ip_length is from. */
enum length_source {
	LENGTH_STATED, /* It is what the IP header says. */
	LENGTH_UNSTATED, /* The header says 0, as in BIG TCP, so it is the rest of the frame. */
	LENGTH_OVERSTATED, /* The header says more than the frame has, so it is the rest of the
			      frame. */
};

/* For fields.frame_length, when a collector has only the start of a frame. */
#define FRAME_LENGTH_UNKNOWN 0x7fffffff

enum route { ROUTE_NONE = 1, ROUTE_LOCAL, ROUTE_FORWARD };
enum rpf { RPF_FAIL = 1, RPF_PASS };

/* fields.drop is one of these above the kernel's own number for the reason. */
enum drop_kind { DROP_OTHER, DROP_ACL, DROP_QUEUE, DROP_ROUTE, DROP_RPF, DROP_TTL };
#define DROP_KIND_SHIFT 24
#define DROP_SUBSYSTEM_SHIFT 16
#define DROP_REASON_MASK ((1U << DROP_KIND_SHIFT) - 1)

#define FIELD_WORDS 20

/* What the parser finds, in host byte order. A match reads it as words. */
struct fields {
	union {
		struct {
			__u64 source[2], destination[2]; /* An IPv4 address is in [1]. */
			__u64 source_mac, destination_mac;
			__u32 has, frame_length;
			__u32 ip_length, mark;
			__u32 mpls_top, flow_label;
			__u32 fragment_id, tcp_sequence;
			__u32 tcp_acknowledgement;
			__u16 source_port, destination_port;
			__u16 ethertype, vlan, inner_vlan, tcp_flags;
			__u16 icmp; /* type, then code */
			__u16 fragment; /* flags and offset as IPv4 has them */
			__u16 tcp_window, udp_length;
			__u16 mpls_offset, network_offset, payload_offset, transport_offset;
			__u16 headers_end;
			__u8 version, protocol;
			__u8 transport; /* differs from protocol behind an IPv4 AH */
			__u8 class_of_service, ttl, mpls_depth;
			__u64 next_hop[2];
			__u32 ingress, egress, source_as, destination_as, drop;
			__u8 route, rpf;
			__u8 length_source; /* an enum length_source */
			__u8 unused;
		};
		__u64 words[FIELD_WORDS];
	};
};
_Static_assert(sizeof(struct fields) == FIELD_WORDS * sizeof(__u64), "words cover every field");

static inline void fields_set_interfaces(struct fields *fields, __u32 ingress, __u32 egress)
{
	fields->has |= (ingress ? HAS_INGRESS : 0) | (egress ? HAS_EGRESS : 0);
	fields->ingress = ingress;
	fields->egress = egress;
}

/* One way of a conversation. In psamp_own a socket's cookie may stand alone in source[0]. */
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

/* What a length in octets means in a report: the IP packet's, or else the frame's. */
static inline __u32 packet_octets(const struct fields *fields)
{
	return fields->has & HAS_IP ? fields->ip_length : fields->frame_length;
}
