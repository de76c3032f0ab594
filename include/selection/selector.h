/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include <stdint.h>

#include "abi/plan.h"
#include "base/memory.h"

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
	/* IANA has no number for these two, so they are from the top of the range. */
	ALGORITHM_SIZE = 65534,
	ALGORITHM_HOLD,
};

/* The kinds of packet that warnings are about. A NIC may fill in the first three's checksums. */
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
	char *name; /* the stage's text, without the initialiser */
	char *text; /* the same with it, as a number, and with the interfaces' indexes */
	double fraction; /* of the packets that a sampler or a hash selects; 1 for a match */
	/* If this is set, it returns the probability of one packet, and `fraction` does not. */
	double (*probability)(const struct stage *stage, const struct sample *sample);
	LIST(struct parameter) parameters;

	unsigned int packet_kinds; /* the TRANSPORT_ bits of those that it may select */
	bool is_ambiguous; /* a match that tcpdump's rules for `and` and `or` would read otherwise
			    */
	bool predictable; /* a hash that selects with the default initialiser */
};
