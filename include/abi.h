/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * What the BPF programs and the loader share. The loader writes a plan and the points; the
 * programs write counters and samples. Counters and samples are pinned and outlive a process,
 * so a change to either needs a new ABI_LAYOUT and a migration.
 */
#pragma once

#include <stdbool.h>
#ifndef __bpf__
#include <linux/types.h>
#endif

#define ABI_LAYOUT 1

#define MAX_INTERFACES 4096
#define MAX_SEQUENCES 8 /* at one Observation Point */
#define MAX_STAGES 8 /* in one sequence */
#define MAX_TESTS 256 /* comparisons of all the match stages in one sequence */
#define MAX_RANGES 16 /* of one hash stage */
#define MAX_HASH_OFFSET 64
#define MAX_HASH_SIZE 64
#define MAX_SNAPLEN 512
#define MAX_OWN_FLOWS 256

enum direction { DIRECTION_IN, DIRECTION_OUT, DIRECTION_BOTH };
enum hook { HOOK_TC, HOOK_XDP, HOOK_XDP_GENERIC };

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
};

#define FIELD_WORDS 15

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
		};
		__u64 words[FIELD_WORDS];
	};
};
_Static_assert(sizeof(struct fields) == FIELD_WORDS * sizeof(__u64), "words cover every field");

/* One way of a conversation. In psamp_own a socket's cookie may stand alone in source[0]. */
struct flow {
	__u64 source[2], destination[2];
	__u16 source_port, destination_port;
	__u32 transport;
};

static inline struct flow flow_of(const struct fields *fields)
{
	return (struct flow){ { fields->source[0], fields->source[1] },
			      { fields->destination[0], fields->destination[1] },
			      fields->source_port,
			      fields->destination_port,
			      fields->transport };
}

/* What a length in octets means in a report: the IP packet's, or else the frame's. */
static inline __u32 packet_octets(const struct fields *fields)
{
	return fields->has & HAS_IP ? fields->ip_length : fields->frame_length;
}

/* A selected packet. In the ring its numbers follow it, and then its section. */
struct sample {
	__u64 sequence_id;
	__u64 time_ns; /* TAI in the ring, UTC once it is read */
	__u32 ingress, egress;
	__u16 section_offset, section_length;
	__u8 section, digest_count, number_count, unused;
	__u32 digests[MAX_STAGES];
	struct fields fields;
};
_Static_assert(sizeof(struct sample) == 184, "the pinned ring holds this layout");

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
	__u64 lost_ring_full, lost_own_traffic, lost_ring_octets; /* in the order of enum event */
	__u64 selected[MAX_STAGES];
	__u64 observed;
	struct sampler state[MAX_STAGES];
	__u64 draws;
};
_Static_assert(sizeof(struct counters) == 320, "the pinned counters hold this layout");

/* What may befall a packet that is selected. */
enum event { EVENT_RING_FULL, EVENT_OWN_TRAFFIC, EVENT_RING_OCTETS, EVENT_KINDS };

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
struct carry {
	struct totals totals;
	__u32 slot, unused;
};

/* Where the counters of an interface are, for each sequence of the plan. */
struct point {
	__u32 ifindex;
	__u32 has_ethernet;
	__u32 slots[MAX_SEQUENCES];
};

/* An interface is at its index modulo this, or in a hash map if that place is taken. */
#define NEAR_POINTS 8192

enum stage_kind { STAGE_COUNT, STAGE_TIME, STAGE_NOFN, STAGE_RANDOM, STAGE_MATCH, STAGE_HASH };
enum hash_function { HASH_BOB, HASH_IPSX, HASH_CRC };

#define RANDOM_NEVER (~0ULL)

struct hash_range {
	__u32 low, high;
};

/* For which segments of one super-packet a filter's answer may differ. */
enum variation { VARIES_NEVER, VARIES_AT_ENDS, VARIES_ALWAYS };

struct stage {
	enum stage_kind kind;
	enum variation variation;
	union {
		struct {
			__u32 interval, space;
		} count, time; /* in packets, in microseconds */
		struct {
			__u32 size, population;
		} nofn;
		struct {
			__u64 scale; /* see random_gap(), or RANDOM_NEVER */
		} random;
		struct {
			__u32 first_test;
		} match;
		struct {
			enum hash_function function;
			__u32 init;
			__u8 offset, size, digest, range_count;
			struct hash_range ranges[MAX_RANGES];
		} hash;
	};
};

enum { TEST_ACCEPT = MAX_TESTS, TEST_REJECT };

/* One comparison of a match: is the masked word within the bounds? Either answer names the next. */
struct match_test {
	__u64 mask, low, high;
	__u16 word, if_true, if_false, unused;
};

struct chain {
	__u32 stage_count, test_count;
	struct stage stages[MAX_STAGES];
	struct match_test tests[MAX_TESTS];
};

/* A program's configuration. It is read-only, so the verifier removes what it does not use. */
struct plan {
	__u32 sequence_count;
	__u32 counts_down; /* a bit for each sequence that begins with a per-CPU countdown */
	__u32 kinds; /* a bit for each stage_kind in use */
	enum direction direction;
	enum section section;
	__u32 snaplen;
	__u32 wakeup_bytes; /* a power of two; 0 wakes the reader for every sample */
	bool headers_only, ordered, live;
	bool numbered; /* Each sample has the packet's number at each stage. */
	__u64 key[2];
	__u64 halving_scales[32]; /* for the probabilities 1, 1/2, 1/4, ... */
	__u32 crc_table[256];
	struct chain chains[MAX_SEQUENCES];
};
