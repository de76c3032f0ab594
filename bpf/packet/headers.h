/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* What the parser finds: which headers a packet has, and where they are. It copies none of them. */
#pragma once

#include "abi/plan.h"
#include "packet/bytes.h"
#include "packet/protocols.h"

/* The parser's own bits of headers.has. */
enum {
	IS_LENGTH_UNSTATED = 1 << 27, /* These two stand for an enum length_source. */
	IS_LENGTH_OVERSTATED = 1 << 28,
	IS_LATER_FRAGMENT = 1 << 29,
	HAS_REMOVED_TAG = 1 << 30, /* The first of the VLAN tags is not in the bytes. */
};

#define LENGTH_DOUBTS (IS_LENGTH_UNSTATED | IS_LENGTH_OVERSTATED)
#define PARSER_BITS (LENGTH_DOUBTS | IS_LATER_FRAGMENT | HAS_REMOVED_TAG)

/* What headers.outer keeps of the frame that carries a tunnel. The second bit is the tag's size. */
enum { OUTER_ETHERNET = 1, OUTER_REMOVED_TAG = sizeof(struct vlan_hdr), OUTER_MAY_CUT = 8 };

/*
 * Offsets count from the start of the bytes, so they leave out a tag that the kernel has removed.
 *
 * The verifier tracks a value on the stack only if it begins an 8-byte slot. No member that the
 * parser sets does, so the code behind it is checked once, and not for each kind of packet.
 */
struct __attribute__((aligned(8))) headers {
	__u8 unused_1;
	__u8 tags; /* how many VLAN tags there are, or 0 if none is in the bytes */
	__u16 end; /* of the last header */
	__u32 length; /* where the frame on the wire ends */

	__u8 outer; /* OUTER_ bits, or 0 outside a tunnel */
	__u8 labels; /* how many MPLS labels there are */
	__u16 ethertype; /* behind any tags, or 0 */
	__u32 has; /* HAS_ bits */

	__u8 tunnel; /* an enum tunnel_kind */
	__u8 protocol; /* IANA's protocolIdentifier: IPv4's own field, or the end of IPv6's chain */
	__u16 network;
	__u32 ip_end; /* The link's padding is not part of the IP packet. */

	__u8 unused_2;
	__u8 transport_protocol; /* This differs from `protocol` behind an IPv4 AH. */
	__u16 payload, transport, fragment;

	__u16 trailer; /* how many bytes of the frame on the wire follow a tunnel's packet */
	__u16 link, mpls, tunnel_id;
};

/* Makes the compiler pass all members through memory, where the verifier loses track of them. */
INLINE void headers_forget(struct headers *headers __attribute__((unused)))
{
#ifdef __bpf__
	asm volatile("" : : "r"(headers) : "memory");
#endif
}

INLINE __u32 ip_length(const struct headers *headers)
{
	return headers->ip_end - headers->network;
}

/* Returns the length of the frame on the wire. */
INLINE __u32 frame_length(const struct headers *headers)
{
	return headers->length + (headers->outer & OUTER_REMOVED_TAG) +
	       (headers->has & HAS_REMOVED_TAG ? sizeof(struct vlan_hdr) : 0);
}

/* Returns the length of the frame that the stages see, which may be the one in a tunnel. */
INLINE __u32 link_length(const struct headers *headers)
{
	return headers->length - headers->link - headers->trailer +
	       (headers->has & HAS_REMOVED_TAG ? sizeof(struct vlan_hdr) : 0);
}

INLINE bool wire_has_ethernet(const struct headers *headers)
{
	return headers->has & HAS_TUNNEL ? headers->outer & OUTER_ETHERNET
					 : headers->has & HAS_ETHERNET;
}
