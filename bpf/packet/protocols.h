/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The headers and numbers of the protocols that the parser knows. */
#pragma once

#include "packet/compiler.h"

enum {
	ETHERTYPE_FIRST = 0x0600, /* Anything less is an 802.3 length. */
	ETHERTYPE_IPV4 = 0x0800,
	ETHERTYPE_ERSPAN_III = 0x22eb,
	ETHERTYPE_BRIDGING = 0x6558,
	ETHERTYPE_8021Q = 0x8100,
	ETHERTYPE_IPV6 = 0x86dd,
	ETHERTYPE_MPLS = 0x8847,
	ETHERTYPE_MPLS_MULTICAST = 0x8848,
	ETHERTYPE_PPPOE_SESSION = 0x8864,
	ETHERTYPE_8021AD = 0x88a8,
	ETHERTYPE_ERSPAN = 0x88be,
	ETHERTYPE_OLD_QINQ = 0x9100,
};

enum { PPP_IPV4 = 0x0021, PPP_IPV6 = 0x0057, PPP_MPLS = 0x0281, PPP_MPLS_MULTICAST = 0x0283 };

enum {
	PROTO_HOP_BY_HOP = 0,
	PROTO_ICMP = 1,
	PROTO_IGMP = 2,
	PROTO_IPIP = 4,
	PROTO_TCP = 6,
	PROTO_UDP = 17,
	PROTO_IPV6 = 41,
	PROTO_ROUTING = 43,
	PROTO_FRAGMENT = 44,
	PROTO_GRE = 47,
	PROTO_ESP = 50,
	PROTO_AH = 51,
	PROTO_ICMPV6 = 58,
	PROTO_NO_NEXT_HEADER = 59,
	PROTO_DESTINATION_OPTIONS = 60,
	PROTO_SCTP = 132,
	PROTO_MOBILITY = 135,
	PROTO_HIP = 139,
	PROTO_SHIM6 = 140,
	PROTO_ETHERNET = 143,
};

enum { NAT_TRAVERSAL_PORT = 4500 }; /* of ESP in UDP (RFC 3948) */

enum { FRAGMENT_DONT = 0x4000, FRAGMENT_MORE = 0x2000, FRAGMENT_OFFSET = 0x1fff };
enum { IPV4_WITHOUT_OPTIONS = 0x45 }; /* the first byte of such a header */
enum { IPV4_MAX_OPTIONS = 40, IPV6_FLOW_LABEL = 0xfffff };
enum { MPLS_BOTTOM = 0x100 };
enum { TCP_FIN = 0x01, TCP_PSH = 0x08, TCP_CWR = 0x80, TCP_FLAG_BITS = 0xfff };
enum { MAC_BYTES = 6, PORTS_BYTES = 4, ICMP_HEADER_BYTES = 8, SCTP_HEADER_BYTES = 12 };

/* LLC with SNAP. With either of these organisation codes, the type is an EtherType. */
enum { SNAP_LLC = 0xaaaa0300, SNAP_RFC_1042 = 0x0000, SNAP_BRIDGE_TUNNEL = 0x00f8 };

struct UNALIGNED ethernet_hdr {
	__u8 destination[MAC_BYTES], source[MAC_BYTES];
	__be16 type;
};

struct UNALIGNED vlan_hdr {
	__be16 tag, type;
};

struct UNALIGNED snap_hdr {
	__be32 llc; /* with the first byte of the organisation code */
	__be16 organisation, type;
};

struct UNALIGNED pppoe_hdr {
	__be16 version_type_code, session, length, protocol;
};

struct UNALIGNED mpls_hdr {
	__be32 entry;
};

struct UNALIGNED ipv4_hdr {
	__u8 version_length, class_of_service;
	__be16 length, id, fragment;
	__u8 ttl, protocol;
	__be16 checksum;
	__be32 source, destination;
};

struct UNALIGNED ipv6_hdr {
	__be32 version_class_label;
	__be16 payload_length;
	__u8 next, hop_limit;
	__u8 source[16], destination[16];
};

/* Every extension header is at least this long. The last two members are a Fragment header's. */
struct UNALIGNED extension_hdr {
	__u8 next, length;
	__be16 fragment;
	__be32 id;
};

struct UNALIGNED tcp_hdr {
	__be16 source, destination;
	__be32 sequence, acknowledgement;
	__be16 length_flags, window, checksum, urgent;
};

struct UNALIGNED udp_hdr {
	__be16 source, destination, length, checksum;
};

INLINE bool is_vlan(__u32 type)
{
	return type == ETHERTYPE_8021Q || type == ETHERTYPE_8021AD || type == ETHERTYPE_OLD_QINQ;
}

/* Returns the EtherType of an IP packet that begins with this byte, or 0. */
INLINE __u16 ethertype_by_version(__u8 first_byte)
{
	return first_byte >> 4 == 4 ? ETHERTYPE_IPV4 : first_byte >> 4 == 6 ? ETHERTYPE_IPV6 : 0;
}
