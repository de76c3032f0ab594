/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * A packet while the Selection Sequences of one Observation Point look at it. It is small enough
 * for the BPF stack, which keeps it safe from a program that preempts this one.
 */
#pragma once

#include "packet/parse.h"

struct packet {
	struct headers headers;
	__u64 time_ns; /* 0 until the clock has been read */
	struct packet_info info;
	__u32 slot; /* of the sequence that is running */
	/*
	 * The sequence is deciding on `run` segments of a GSO packet at once. A stage lowers that
	 * to the number for which its answer holds. The first `alike` of them have the same length
	 * and TCP flags. Both are 1 for any other packet.
	 */
	__u16 run, alike;
	__u16 scratch; /* the index of the scratch area that the packet has claimed plus 1, or 0 */
	bool is_copied; /* Its bytes are in that area. */
	__u8 iface_flags; /* IFACE_ bits */
};

/* Returns what the parser has to know about a packet whose bytes end at `length` on the wire. */
INLINE struct link packet_link(const struct packet *packet, __u32 length)
{
	return (struct link){
		.length = length,
		.has = packet->info.has | (packet->info.tag_type ? HAS_VLAN | HAS_REMOVED_TAG : 0),
		.ethertype = packet->info.ethertype,
	};
}

INLINE void packet_set_interfaces(struct packet_info *info, __u32 ingress, __u32 egress)
{
	info->has |= (ingress ? HAS_INGRESS : 0) | (egress ? HAS_EGRESS : 0);
	info->ingress = ingress;
	info->egress = egress;
}

/* Returns the packet's length as a report counts it: that of the IP packet, or else the frame's. */
INLINE __u32 headers_octets(const struct headers *headers)
{
	return headers->has & HAS_IP ? ip_length(headers) : frame_length(headers);
}
