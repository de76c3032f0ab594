/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * What the BPF programs and the loader share. The loader writes a plan and the points; the
 * programs write counters and samples. Counters and samples are pinned and outlive a process,
 * so a change to either needs a new ABI_LAYOUT and a migration.
 */
#pragma once

#include "abi/pinned.h"

#define MAX_TESTS 256 /* comparisons of all the match stages in one sequence */
#define MAX_RANGES 16 /* of one hash stage */
#define MAX_HASH_OFFSET 64
#define MAX_HASH_SIZE 64
#define MAX_MASK_PAYLOAD 64
#define MAX_DROP_REASONS 256

/* Masks see a packet as its fixed IP header, and from here on its payload. */
#define RAW_PAYLOAD 40
#define RAW_BYTES (RAW_PAYLOAD + MAX_MASK_PAYLOAD)

/* An interface is at its index modulo this, or in a hash map if that place is taken. */
#define IFACE_ARRAY_SIZE 8192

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
/* What other code has to know about a stage. They come from src/selection/stage_types.c. */
enum {
	TRAIT_COUNTS_DOWN = 1 << 0, /* It knows how many packets it will skip before it selects. */
	TRAIT_HAS_MEMORY = 1 << 1, /* Earlier packets matter, so --ordered shares its state. */
	TRAIT_RANDOM = 1 << 2, /* It draws random numbers. */
	TRAIT_READS_SEGMENTS = 1 << 3, /* It needs each segment of a GSO packet, parsed. */
	TRAIT_WEIGHTED = 1 << 4, /* It gives each packet its own probability. */
	TRAIT_FAST_PATH = 1 << 5, /* As a first stage, it can run in bpf/hook/fast_path.h. */
	TRAIT_MASKED_KEY = 1 << 6, /* It is a hash whose input is chosen by masks. */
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
	__u32 traits; /* TRAIT_ bits */
	__u32 lookups; /* the HAS_ bits of the router state that it asks about */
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
	__u32 traits; /* the TRAIT_ bits of all stages */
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
