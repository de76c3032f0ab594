/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * A selector describes one stage to collectors and to the user, while struct stage is what the
 * kernel runs. The stage's parser fills in both. The Composite Selector owns its selectors, with
 * their strings and parameters.
 */
#pragma once

#include <stdint.h>

#include "abi/plan.h"
#include "base/memory.h"
#include "selection/frame.h"

/* IANA's PSAMP selectorAlgorithm values. */
enum algorithm {
	ALGORITHM_COUNT = 1,
	ALGORITHM_TIME,
	ALGORITHM_NOFN,
	ALGORITHM_RANDOM,
	ALGORITHM_MATCH,
	ALGORITHM_BOB,
	ALGORITHM_IPSX,
	ALGORITHM_CRC,
	/* IANA has no number for these two, so psamp takes them from the top of the range. */
	ALGORITHM_SIZE = 65534,
	ALGORITHM_HOLD,
};

/*
 * The kinds of packet that warnings about hashes distinguish. A NIC may fill in the checksums of
 * the first three.
 */
enum {
	PACKETS_UDP = 1,
	PACKETS_TCP = 2,
	PACKETS_SCTP = 4,
	PACKETS_ESP = 8,
	PACKETS_IPV6 = 16,
	PACKETS_ANY = 31
};

/* A field of a Selector record. Only an IPv6 address needs the high word. */
struct parameter {
	uint16_t element;
	uint64_t high, low;
};

struct selector {
	uint64_t id; /* The catalog assigns it. */
	enum algorithm algorithm;
	/* The stage's text without the initialiser or any interface's index. It is safe to show. */
	char *name;
	/*
	 * The stage's text with the initialiser as a number, and with the interfaces' indexes.
	 * Stages that have the same text share an id.
	 */
	char *text;
	/*
	 * The share of packets that a sampler or a hash selects. It is 1 for match, mask and size.
	 */
	double fraction;
	/* If this is set, it returns the probability of one packet, and replaces `fraction`. */
	double (*probability)(const struct stage *stage, const struct sample *sample);
	LIST(struct parameter) parameters;

	/*
	 * A filter's expression, and libpcap's reason if it does not compile for raw IP, or NULL.
	 */
	char *expression, *raw_ip_problem;
	unsigned int packet_kinds; /* the PACKETS_ bits of the packets that it may select */
	/* The stage is a match that tcpdump's rules for `and` and `or` would read differently. */
	bool is_ambiguous;
	/* The stage is a hash that selects with the default initialiser, which senders can know. */
	bool predictable;
};
