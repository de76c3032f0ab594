/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * A Selection Sequence, from its text to both of its other forms: the chain that the kernel runs,
 * and the selectors that the Report Interpretation describes. Sequences are shared, by count.
 */
#pragma once

#include <stdint.h>

#include "abi.h"
#include "base/memory.h"

#define MAX_SEQUENCE_TEXT 4096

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
	TRANSPORT_UDP = 1,
	TRANSPORT_TCP = 2,
	TRANSPORT_SCTP = 4,
	TRANSPORT_ESP = 8,
	TRANSPORT_IPV6 = 16,
	TRANSPORT_ANY = 31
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
	LIST(struct parameter) parameters;

	unsigned int transports; /* the TRANSPORT_ bits of those that it may select */
	bool is_ambiguous; /* a match that tcpdump's rules for `and` and `or` would read otherwise
			    */
	bool predictable; /* a hash that selects with the default initialiser */
};

struct composite_selector {
	unsigned int references;
	char *name, *text; /* the selectors', joined */
	char *written; /* the text, but with any @FILE left as it is */
	uint32_t needs; /* the HAS_ bits that its terms ask about */
	bool varies; /* Each packet has its own probability. */
	struct selector selectors[MAX_STAGES];
	struct chain chain;
};

/* A relative @FILE is looked for in the directory, which may be NULL. */
int composite_parse(const char *text, const char *directory, struct composite_selector **composite);
struct composite_selector *composite_get(struct composite_selector *composite);
void composite_put(struct composite_selector *composite);

/*
 * Gives each interface that a match names the index that it has now, as NAME:INDEX. `index_of`
 * returns 0 if there is none, or a negative errno. The caller frees the new text.
 */
int composite_bind(const char *text, int (*index_of)(void *context, const char *name),
		   void *context, char **bound);

double composite_fraction(const struct composite_selector *composite);
double composite_probability(const struct composite_selector *composite,
			     const struct sample *sample);
/* The N of 1 in N, rounded. 0 for nothing. */
uint32_t interval_of(double fraction);
/* 0 also if that varies. */
uint32_t composite_interval(const struct composite_selector *composite);

static inline bool composite_needs(const struct composite_selector *composite, uint32_t has)
{
	return composite->needs & has;
}
