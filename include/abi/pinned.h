/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The contents of the pinned maps. They outlive a process, so a change to any of them needs a new
 * ABI_LAYOUT, and a way to take over an instance that has the old one.
 *
 * Layout 1 had other ring records, no psamp_host, and more sampler state at the end of struct
 * counters. The members before that state are the same, so its counters can still be read.
 */
#pragma once

#include "abi/fields.h"

#define ABI_LAYOUT 2

#define MAX_INTERFACES 4096
#define MAX_SEQUENCES 8 /* at one Observation Point */
#define MAX_STAGES 8 /* in one sequence */
#define MAX_OWN_FLOWS 256
#define MAX_LOCAL_PREFIXES 65536

enum direction { DIRECTION_IN, DIRECTION_OUT, DIRECTION_BOTH };
enum hook { HOOK_TC, HOOK_XDP, HOOK_XDP_GENERIC, HOOK_DROP };
#define HOOK_COUNT (HOOK_DROP + 1)

/* How many packets, including this one, have entered each stage and have left the last one. */
struct numbers {
	__u64 entered[MAX_STAGES + 1];
};

/*
 * The state of one sampling stage of one Selection Sequence. All zeros is the state at the start.
 */
struct sampler {
	/* The next packet that may be selected is this many packets away, and 1 is the next one. */
	__u64 countdown;
	__u32 wanted; /* packets still to select in this interval or block */
	union {
		__u32 remaining; /* packets left in the block after the countdown */
		/* A stage with a budget has these instead. The exporter sets the first. */
		struct {
			__u8 level;
			__u8 countdown_level; /* at which the countdown was drawn */
			__u8 selected_level; /* at which the last selected packet was drawn */
		};
	};
};

/*
 * A sequence's first two sampling stages keep their state on each CPU. Any further ones see few
 * packets, so all CPUs share their state in psamp_ordered.
 */
#define PER_CPU_SAMPLERS 2

/* Returns the index of the state of a stage with a budget. That state is always per-CPU. */
static inline __u32 budget_sampler(__u32 position)
{
	return position ? PER_CPU_SAMPLERS - 1 : 0;
}

#define BUDGET_LEVELS 64

/* At this level, a stage with a budget samples so many times less often: 1, 2, 3, 4, 6, 8, 12... */
static inline __u64 budget_divisor(__u32 level)
{
	return level ? (2ULL + (level - 1) % 2) << (level - 1) / 2 % 32 : 1;
}

/* The counters of one Selection Sequence on one CPU. The labels are there for bpftool. */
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
	struct sampler state[PER_CPU_SAMPLERS];
	__u64 draws; /* how many random numbers have been drawn */
};

_Static_assert(sizeof(struct counters) == 232, "the pinned counters hold this layout");

/* These are counted besides the packets that each stage selects. */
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

/* The argument of the program that changes the interface's name in the labels of a slot. */
struct rename_request {
	char interface[16];
	__u32 slot, cpu_count;
};

/* The argument of the program that sets the level of a sequence with a budget. */
struct level_request {
	__u64 sequence_id;
	__u32 slot, cpu_count, sampler, level;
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

/* These offsets lead to a packet's secpath in this kernel. All are 0 if they are not known. */
struct secpath_offsets {
	__u16 extensions; /* in struct sk_buff */
	__u16 place; /* in struct skb_ext, of the byte that tells where the secpath is */
	__u16 olen, offload_flags; /* in struct sec_path */
};

#define IFB_SLOTS 1024
#define OWN_HINTS 1024

/*
 * Returns the index in host_state.own_hints for a key of psamp_own with this cookie or these ports.
 */
static inline __u64 own_hint_index(__u64 cookie, __u16 source_port, __u16 destination_port)
{
	return (cookie ^ source_port ^ destination_port * 3U) % OWN_HINTS;
}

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
	__u32 has_own_flows; /* This is 0 if psamp_own is empty. */
	__u32 has_vrfs; /* This is 0 if psamp_local has no keys of VRFs. */
	bool own_hints[OWN_HINTS]; /* False saves a lookup, as psamp_own has no such key. */
};
_Static_assert(sizeof(struct host_state) == 5160, "the pinned map holds this layout");

/*
 * A key of psamp_local. It is one of the host's own prefixes, whose length also counts the 32 bits
 * of `space`. That is the IP version, plus LOCAL_SPACE_VRF times the number of the prefix's VRF.
 * VRFs are numbered from 1. A key in LOCAL_SPACE_MEMBERS instead has an interface's index as its
 * address, and its value is the number of that interface's VRF.
 */
struct local_key {
	__u32 length, space, address[4];
};

enum { LOCAL_SPACE_MEMBERS = 1, LOCAL_SPACE_VRF = 256 };

#define LOCAL_KEY_BITS (32 + 128)
#define MAX_VRFS 255

/* The addresses from `start` up to the start of the next span belong to this AS. */
struct as_span {
	__u64 start[2];
	__u32 as, version;
};
