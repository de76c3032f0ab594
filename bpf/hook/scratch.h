/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Memory for the packets that need more than the BPF stack has. Most packets need none.
 *
 * A per-CPU map would not do. With PREEMPT_RT a program can be preempted by itself on one CPU, and
 * the two would then mix their packets. So a program claims an area, normally the one with its
 * CPU's number, and releases it before it returns.
 */
#pragma once

#include "hook/maps.h"
#include "packet/packet.h"

/* An IP header of a GSO packet, and the UDP header behind it if there is one. */
struct layer {
	__u32 version; /* 0 if there is no such layer */
	__u32 network, udp;
	__u32 id, id_step;
	__u32 sum; /* of the IPv4 header without its length and id */
};

/*
 * How a GSO packet is cut into segments. Any other packet has one segment, and nothing else here.
 */
struct gso_layout {
	__u32 segments, segment; /* how many there are, and which one is next */
	__u32 sequence; /* the one that is running */
	__u32 progress; /* The sequence's part says where each segment begins it. */
	__u32 position; /* the stage that the present segment has come to */
	__u32 segment_bytes, payload_bytes, first_shift;
	__u32 tcp, tcp_sequence, tcp_flags;
	struct headers
		outer; /* Each segment begins with these, even after one has entered a tunnel. */
	struct layer layers[2]; /* the outer one, and the one in a tunnel */
};

/* A load that begins below MAX_OFFSET may be this long, which covers a tunnel's inner headers. */
#define SCRATCH_MARGIN 512

struct scratch {
	__u32 is_claimed;
	/* These four describe `bytes`, if the packet is copied. */
	__u32 filled; /* how many of them are valid */
	__u32 head; /* how many are rebuilt headers, which differ from those in the buffer */
	__u32 shift; /* what to add to an offset behind the head to get its place in the buffer */
	__u32 readable; /* From this offset on, the buffer does not have what the wire carries. */
	struct packet packet;
	struct gso_layout gso;
	struct routing routing;
	struct digests digests;
	struct numbers numbers;
	struct headers inner; /* of the packet in a tunnel or in an ICMP error */
	struct headers outer; /* of the packet that carries a tunnel, for lookups of routes */
	struct link link; /* of either packet */
	struct flow flow;
	struct bpf_fib_lookup query;
	__u8 bytes[MAX_OFFSET + SCRATCH_MARGIN];
};

/* The loader gives it an entry for each possible CPU, and SPARE_SCRATCH more. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__type(key, __u32);
	__type(value, struct scratch);
} psamp_scratch SEC(".maps");

/* Returns the area with this number, which is its index plus 1, or NULL for the number 0. */
INLINE struct scratch *scratch_at(__u32 number)
{
	__u32 index = number - 1;

	return bpf_map_lookup_elem(&psamp_scratch, &index);
}

/* Returns the number of a free area, or 0 if there is none. */
GLOBAL_FUNC __u32 scratch_claim(void)
{
	__u32 number = bpf_get_smp_processor_id() + 1;

	NO_UNROLL
	for (__u32 spare = 1; spare <= SPARE_SCRATCH + 1; number = plan.cpu_count + spare++) {
		struct scratch *scratch = scratch_at(number);

		if (scratch && !__sync_lock_test_and_set(&scratch->is_claimed, 1)) {
			scratch->head = scratch->shift = 0;
			scratch->readable = ~0U;
			scratch->routing = (struct routing){};
			return number;
		}
	}
	return 0;
}

INLINE void scratch_release(__u32 number)
{
	struct scratch *scratch = scratch_at(number);

	if (scratch)
		__sync_lock_test_and_set(&scratch->is_claimed, 0);
}

/* Returns the packet's area, which it claims if it has none yet, or NULL if none is free. */
INLINE struct scratch *packet_claim_scratch(struct packet *packet)
{
	if (!packet->scratch)
		packet->scratch = scratch_claim();
	return scratch_at(packet->scratch);
}

INLINE struct bytes scratch_bytes(const struct scratch *scratch)
{
	return bytes_between(scratch->bytes, bounded(scratch->filled, MAX_OFFSET));
}
