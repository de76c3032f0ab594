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
#define MAX_MASK_PAYLOAD 64
#define MAX_OWN_FLOWS 256
#define MAX_LOCAL_PREFIXES 65536
#define MAX_DROP_REASONS 256

#define ESP_HEADER_BYTES 8U /* All that follows these is encrypted. */

/* Masks see a packet as its fixed IP header, and from here on its payload. */
#define RAW_PAYLOAD 40
#define RAW_BYTES (RAW_PAYLOAD + MAX_MASK_PAYLOAD)

enum direction { DIRECTION_IN, DIRECTION_OUT, DIRECTION_BOTH };
enum hook { HOOK_TC, HOOK_XDP, HOOK_XDP_GENERIC, HOOK_DROP };
#define HOOK_COUNT (HOOK_DROP + 1)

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

/* An interface is at its index modulo this, or in a hash map if that place is taken. */
#define IFACE_ARRAY_SIZE 8192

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

#define HOLD_WAYS 4

struct hold_bucket {
	struct hold_entry {
		__u64 flow_hash, seen_ns;
	} ways[HOLD_WAYS];
};

enum stage_kind {
	STAGE_COUNT,
	STAGE_TIME,
	STAGE_NOFN,
	STAGE_RANDOM,
	STAGE_MATCH,
	STAGE_HASH,
	STAGE_MASK,
	STAGE_SIZE,
	STAGE_HOLD
};
enum hash_function { HASH_BOB, HASH_IPSX, HASH_CRC };

#define RANDOM_NEVER (~0ULL)

struct hash_range {
	__u32 low, high;
};

/* The bytes that make a masked key, for one IP version. */
struct key_bytes {
	__u8 count, hashable, offsets[RAW_BYTES], masks[RAW_BYTES];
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
			__u32 lookups; /* HAS_ bits */
			__u32 payload_bytes; /* that a mask needs */
		} match;
		struct {
			__u32 threshold;
		} size;
		struct {
			__u64 max; /* of the uniform numbers that select */
			__u64 timeout_ns;
			__u32 first_bucket, buckets;
		} hold;
		struct {
			enum hash_function function;
			__u32 init, output_mask;
			__u8 offset, size, digest, range_count;
			struct hash_range ranges[MAX_RANGES];
			bool masked; /* The size is then the payload mask's. */
			struct key_bytes key_bytes[2];
		} hash;
	};
};

enum { TEST_ACCEPT = MAX_TESTS, TEST_REJECT };

/* One comparison of a match: is the masked word within the bounds? Either answer names the next. */
struct match_test {
	__u64 mask, low, high;
	__u16 word, if_true, if_false, unused;
};

#define MAX_FAST_PATH_TESTS 12
enum { FAST_PATH_PORTS, FAST_PATH_IPV4, FAST_PATH_WORDS };

/*
 * A first match, for one IP version, cut down to its terms on two words: protocol and ports, and
 * the IPv4 addresses. It rejects only what the whole would.
 */
struct fast_path {
	__u32 first_test, is_whole;
	struct match_test tests[MAX_FAST_PATH_TESTS];
};

struct chain {
	struct fast_path fast_paths[2];
	__u32 stage_count, test_count;
	struct stage stages[MAX_STAGES];
	struct match_test tests[MAX_TESTS];
};

/* A program's configuration. It is read-only, so the verifier removes what it does not use. */
struct plan {
	__u32 sequence_count;
	__u32 counts_down; /* a bit for each sequence that begins with a per-CPU countdown */
	__u32 has_fast_path,
		counts_down_second; /* the same, for a filter and for what follows it */
	__u32 kinds; /* a bit for each stage_kind in use */
	__u32 lookups, report_lookups; /* HAS_ bits: all that are wanted, and for each report */
	__u32 hold_buckets;
	enum direction direction;
	enum section section;
	__u32 snaplen;
	__u32 wakeup_bytes; /* a power of two; 0 wakes the reader for every sample */
	bool headers_only, ordered, live;
	bool numbered; /* Each sample has the packet's number at each stage. */
	bool masks_keys;
	bool has_xfrm, reads_kernel; /* A tc program may call the helpers for these. */
	__u64 key[2];
	__u64 owner, network_namespace; /* for the drop hook */
	__u8 drop_kinds[MAX_DROP_REASONS];
	__u32 qdisc_subsystem; /* of the drop reasons of qdiscs, or 0 if they have none of their own
				*/
	__u64 halving_scales[32]; /* for the probabilities 1, 1/2, 1/4, ... */
	__u32 crc_table[256];
	struct chain chains[MAX_SEQUENCES];
};
