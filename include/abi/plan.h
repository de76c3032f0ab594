/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The plan tells a BPF program what to do. The loader writes it into the program's read-only data,
 * so the verifier knows every value and removes the code that the plan does not use. A plan lives
 * and dies with its program, so this layout is free to change.
 */
#pragma once

#include "abi/filter.h"
#include "abi/ring.h"
#include "abi/tunnel.h"

#define MAX_TESTS 256 /* comparisons of all the match stages in one sequence */
#define MAX_RANGES 16 /* of one hash stage */
#define MAX_HASH_OFFSET 64
#define MAX_HASH_SIZE 64
#define MAX_MASK_PAYLOAD 64
#define MAX_DROP_REASONS 256

/* Masks see a packet as its fixed IP header, followed at this offset by its IP payload. */
#define RAW_PAYLOAD 40
#define RAW_BYTES (RAW_PAYLOAD + MAX_MASK_PAYLOAD)
#define MAX_KEY_BYTES 128 /* the next power of two */

/* An interface is at its index modulo this, or in a hash map if that place is taken. */
#define IFACE_ARRAY_SIZE 8192

/* Besides one scratch area for each CPU, there are this many for programs that preempt another. */
#define SPARE_SCRATCH 16

/* These bound the verifier's effort, which grows with each stage that is inlined. */
#define INLINED_STAGES 2
#define INLINED_TESTS 64

#define HOLD_WAYS 4
#define FLOW_KEY_WORDS 11

/* The flows that a `hold` stage holds. A bucket fills one cache line. */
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
	STAGE_HOLD,
	STAGE_FILTER,
};

/* What other code has to know about a stage. Most come from src/selection/stage_types.c. */
enum {
	TRAIT_COUNTS_DOWN = 1 << 0, /* It knows how many packets it will skip before it selects. */
	TRAIT_HAS_MEMORY = 1 << 1, /* Earlier packets matter, so --ordered shares its state. */
	TRAIT_RANDOM = 1 << 2, /* It draws random numbers. */
	TRAIT_HAS_STATE = 1 << 3, /* It needs a struct sampler. */
	TRAIT_WEIGHTED = 1 << 4, /* It gives each packet its own probability. */
	TRAIT_MASKED_KEY = 1 << 5, /* It is a hash whose input is chosen by masks. */
	TRAIT_FRAME_LENGTH = 1 << 6, /* It reads frame_length(). */
	TRAIT_READS_INFO = 1 << 7, /* It reads a member of packet->info, such as the mark. */
	TRAIT_READS_TAG = 1 << 8, /* It reads a VLAN tag, which may be in packet->info. */
	/* plan_build() sets these two. */
	TRAIT_SHARED = 1 << 9, /* All CPUs share its state. */
	TRAIT_LOCKED = 1 << 10, /* It changes that state only with a lock held. */
	/* The stages' parsers set these two. */
	TRAIT_BUDGET = 1 << 11, /* It is `random` with budget=. */
	TRAIT_FLOW_KEY = 1 << 12, /* It is a hash of the connection's ends. */
};

/*
 * How far the parser has to go. DEPTH_NONE is for a stage that needs no header. DEPTH_LINK ends
 * at the EtherType. DEPTH_NETWORK ends at the IP header, before any extension header of IPv6. So
 * the protocol and the fragment's fields need DEPTH_TRANSPORT, which is all that the parser knows.
 * DEPTH_INNER then enters a tunnel, for all sequences of the plan.
 */
enum depth { DEPTH_NONE, DEPTH_LINK, DEPTH_NETWORK, DEPTH_TRANSPORT, DEPTH_INNER };

/* For which segments of one GSO packet a stage's answer may differ. */
enum variation { VARIES_NEVER, VARIES_AT_ENDS, VARIES_ALWAYS };

enum hash_function { HASH_BOB, HASH_IPSX, HASH_CRC };

/* This is the scale of a stage whose probability is 0. */
#define RANDOM_NEVER (~0ULL)

struct hash_range {
	__u32 low, high;
};

/* The bytes that make up a masked key for one IP version. The offsets are as masks see them. */
struct key_bytes {
	__u8 count, offsets[MAX_KEY_BYTES], masks[MAX_KEY_BYTES];
};

struct stage {
	enum stage_kind kind;
	__u32 traits; /* TRAIT_ bits */
	__u32 sequence, position;
	__u32 step; /* what passing it adds to a packet's progress */
	__u32 state; /* the index of its struct sampler, among the per-CPU or the shared ones */
	__u32 lookups; /* the HAS_ bits of the router state that it asks about */
	enum depth depth;
	enum variation variation;
	__u32 reach; /* It reads this many bytes of the IP payload at most, besides headers. */
	__u32 test_count; /* how many of the chain's tests are its own */
	__u64 scale; /* the probability of `random` and `hold`, as random_gap() takes it */
	union {
		struct {
			__u32 interval, space;
		} count, time; /* in packets, and in microseconds */
		struct {
			__u32 size, population;
		} nofn;
		struct {
			__u32 limit; /* reports a second */
			__u32 highest_level;
			__u64 scales[BUDGET_LEVELS]; /* These take the place of `scale`. */
		} budget;
		struct {
			__u32 first_test;
		} match; /* also of a mask */
		struct {
			__u16 first[FILTER_LINKS], count[FILTER_LINKS]; /* in chain.filter_insns */
		} filter;
		struct {
			__u64 threshold;
			__u64 reciprocal; /* 2^64 divided by the threshold */
		} size;
		struct {
			__u64 timeout_ns;
			__u32 first_bucket, buckets;
		} hold;
		struct {
			enum hash_function function;
			__u32 needs; /* A packet has a key only if it has one of these HAS_ bits. */
			__u32 init, output_mask;
			__u32 highest; /* the end of the last range */
			__u8 offset, size, range_count;
			__u8 digest; /* its place among the report's digests, from 1, or 0 */
			struct hash_range ranges[MAX_RANGES];
			struct key_bytes key_bytes[2];
		} hash;
	};
};

enum { TEST_ACCEPT = MAX_TESTS, TEST_REJECT };

/*
 * An inlined test names the next one by how many bytes further on that is, or gives one of these.
 * If `if_false` is 0, the very next test follows, and compares the same value.
 */
enum { INLINED_ACCEPT = 0xf000, INLINED_REJECT };

/* A test of the raw bytes has this plus their offset as its field. */
#define FIELD_RAW sizeof(struct fields)

/*
 * One comparison of a match or a mask. It holds if the masked value is at least `low`, and at most
 * `span` above that. Each result names the next test, TEST_ACCEPT or TEST_REJECT.
 */
struct match_test {
	__u64 mask, low, span;
	__u32 needs; /* If the packet lacks one of these HAS_ bits, `if_absent` follows instead. */
	__u16 field; /* the offset of a member of struct fields */
	__u16 if_true, if_false, if_absent;
};

/* The stages of one Composite Selector. */
struct chain {
	__u32 stage_count, test_count, digest_count, filter_insn_count;
	bool has_budget;
	__u8 budget_position; /* of the stage that has it */
	struct stage stages[MAX_STAGES];
	struct match_test tests[MAX_TESTS];
	struct filter_insn filter_insns[MAX_FILTER_INSNS];
};

/*
 * A packet's progress has this many bits for each sequence. They are 0 if the sequence is done with
 * the packet, and otherwise 1 more than the position of the stage that the packet has come to.
 */
#define PROGRESS_BITS 4

struct plan {
	__u32 sequence_count;
	__u32 progress; /* of a packet that is at the start of every sequence */
	__u32 counts_down; /* a bit for each sequence that begins with a per-CPU countdown */
	__u32 inner_sequences; /* a bit for each sequence that has --inner */
	struct tunnel_ports tunnel_ports;
	enum direction direction;
	bool preemptible; /* A program can be preempted by itself on one CPU. */
	__u32 kinds; /* a bit for each stage_kind in use */
	__u32 hash_functions; /* a bit for each enum hash_function in use */
	__u32 inlined_count;
	/*
	 * A packet whose HAS_ bits in the mask are exactly these needs no closer look before the
	 * stages.
	 */
	__u32 usual_mask, usual_has;
	__u32 most_stages, most_tests; /* of any one sequence, and of any one stage */
	__u32 longest_filter; /* in instructions */
	__u32 traits; /* the TRAIT_ bits of all stages */
	enum depth depth; /* the greatest of all stages */
	__u32 reach; /* the greatest of all stages */
	__u32 lookups, report_lookups; /* HAS_ bits: all that are wanted, and those for reports */
	struct section_spec spec;
	__u32 write_snaplen; /* A record holds so much of the frame, even if the section is shorter.
			      */
	__u32 record_parts; /* RECORD_ bits */
	__u32 wakeup_bytes; /* a power of two, or 0 to wake the exporter for every record */
	__u32 hold_buckets;
	__u32 cpu_count; /* the number of possible CPUs */
	bool needs_copy; /* Only some sequences have --inner, so no packet is read in place. */
	bool live; /* The packets come from a hook and not from a file. */

	bool has_xfrm, reads_kernel; /* A tc program may call the helpers for these. */

	/* Copies of the stages that run without a function call, in the order of their ids. */
	struct stage inlined[INLINED_STAGES];
	struct match_test inlined_tests[INLINED_TESTS];

	/* These four are for the drop hook. */
	__u64 owner, network_namespace;
	__u32 qdisc_subsystem; /* of the drop reasons of qdiscs, or 0 if they have none */
	__u8 drop_kinds[MAX_DROP_REASONS];

	__u64 key[2]; /* the secret of the random numbers */
	__u64 flow_key[FLOW_KEY_WORDS]; /* the secret of the hash with which `hold` finds a flow */
	__u64 halving_scales[32]; /* for the probabilities 1, 1/2, 1/4, ... */
	__u32 crc_tables[4][256]; /* for a byte that is followed by 0, 1, 2 and 3 others */
	struct chain chains[MAX_SEQUENCES];
};
