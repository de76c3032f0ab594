/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * A Selection Sequence, from its text to both of its other forms: the chain that the kernel runs,
 * and the selectors that the Report Interpretation describes. Sequences are shared, by count.
 */
#pragma once

#include <stdint.h>

#include "selection/selector.h"

#define MAX_SEQUENCE_TEXT 4096

struct composite_selector {
	unsigned int references;
	char *name, *text; /* the selectors', joined */
	char *written; /* the text, but with any @FILE left as it is */
	uint32_t needs; /* the HAS_ bits that its terms ask about */
	uint32_t traits; /* the TRAIT_ bits of all its stages */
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
