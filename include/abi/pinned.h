/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include "abi/fields.h"

#define ABI_LAYOUT 1

#define MAX_INTERFACES 4096
#define MAX_SEQUENCES 8 /* at one Observation Point */
#define MAX_STAGES 8 /* in one sequence */
#define MAX_OWN_FLOWS 256
#define MAX_LOCAL_PREFIXES 65536

enum direction { DIRECTION_IN, DIRECTION_OUT, DIRECTION_BOTH };
enum hook { HOOK_TC, HOOK_XDP, HOOK_XDP_GENERIC, HOOK_DROP };
#define HOOK_COUNT (HOOK_DROP + 1)

/* A selected packet. In the ring its numbers follow it, and then its section. */
struct sample {
	__u64 sequence_id;
	__u64 time_ns; /* TAI in the ring, UTC once it is read */
	__u16 section_offset, section_length;
	__u8 section, digest_count, number_count;
	__u8 held; /* a bit for each `hold` stage that knew the flow */
	__u32 digests[MAX_STAGES];
	struct fields fields;
};
_Static_assert(sizeof(struct sample) == 216, "the pinned ring holds this layout");

/* A sample that comes this long after the one before wakes the reader, which may so sleep on. */
#define QUIET_NS 250000000ULL

/* If a sample has any: how many packets, with this one, came to each stage and left the last. */
struct numbers {
	__u64 entered[MAX_STAGES + 1];
};

/* The state of one use of a sampler. */
struct sampler {
	/* 1 at the next packet that may be selected, 0 before the first. `time`: its epoch. */
	__u64 countdown;
	__u32 wanted; /* packets still to select in this interval or block */
	__u32 remaining; /* packets of the block, from the end of the countdown */
};

/* One sequence at one Observation Point, on one CPU. The labels are there for bpftool. */
struct counters {
	__u64 sequence_id; /* 0 in a free slot */
	char interface[16];
	__u32 ifindex;
	enum direction direction;
	enum hook hook;
	char sequence[52];
	__u64 lost_ring_full, lost_own_traffic, lost_ring_octets, evictions; /* as in enum event */
	__u64 selected[MAX_STAGES];
	__u64 observed;
	struct sampler state[MAX_STAGES];
	__u64 draws;
};
_Static_assert(sizeof(struct counters) == 328, "the pinned counters hold this layout");

/* What is counted besides packets. */
enum event { EVENT_RING_FULL, EVENT_OWN_TRAFFIC, EVENT_RING_OCTETS, EVENT_EVICTIONS, EVENT_KINDS };

static inline __u64 *counters_event(struct counters *counters, enum event event)
{
	return (__u64 *)((char *)counters + __builtin_offsetof(struct counters, lost_ring_full)) +
	       event;
}

/* The sum of a slot over all CPUs. */
struct totals {
	__u64 observed, selected[MAX_STAGES], events[EVENT_KINDS];
};

/* The argument of the program that moves totals into a resized map. */
struct migration_request {
	struct totals totals;
	__u32 slot, unused;
};

/* What a program has to know about an interface. */
enum {
	IFACE_ETHERNET = 1 << 0,
	IFACE_CLEARTEXT = 1 << 1, /* It is an xfrm or vti device, on the inside of IPsec. */
	IFACE_GENERIC_XDP = 1 << 2,
};

/* Where the counters of an interface are, for each sequence of the plan. */
struct iface_slots {
	__u32 ifindex;
	__u32 flags; /* IFACE_ bits */
	__u32 slots[MAX_SEQUENCES];
};

struct drop_key {
	__u32 ifindex, direction;
};

struct drop_iface {
	__u64 owner;
	struct iface_slots iface;
};

/* Where this kernel keeps a packet's secpath. All are 0 if that is not known. */
struct secpath_offsets {
	__u16 extensions; /* in struct sk_buff */
	__u16 place; /* in struct skb_ext, of the byte that tells where the secpath is */
	__u16 olen, offload_flags; /* in struct sec_path */
};

#define IFB_SLOTS 1024

/* What the programs of an instance know about its network namespace. Both sides write to it. */
struct host_state {
	union {
		struct {
			bool uses_ipsec, uses_srv6, has_ifb;
		};
		__u64 has_second_passes;
	};
	struct secpath_offsets secpath;
	__u64 drop_owner; /* the one drop program that adds to the next member */
	__u64 drops_without_interface;
	__u32 ifb_indexes[IFB_SLOTS]; /* each ifb device at its index modulo the size */
};
_Static_assert(sizeof(struct host_state) == 4128, "the pinned map holds this layout");

/* One of the host's own prefixes. The length counts the version's 32 bits too. */
struct local_key {
	__u32 length, version, address[4];
};

#define LOCAL_KEY_BITS (32 + 128)

/* The addresses from here to the next span's start. */
struct as_span {
	__u64 start[2];
	__u32 as, version;
};
