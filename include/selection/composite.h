/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Parses the text of one --select into a Composite Selector. The result holds the stages twice: as
 * the chain that the kernel runs, and as the selectors that the Report Interpretation describes.
 *
 * Catalogs share Composite Selectors, so each has a reference count. After parsing, only that count
 * and the selectors' ids change.
 */
#pragma once

#include <stdint.h>

#include "selection/selector.h"

#define MAX_SEQUENCE_TEXT 4096

/* A text that begins with this is of a sequence with --inner. The name leaves it out. */
#define INNER_PREFIX "--inner "

struct composite_selector {
	unsigned int references;
	/* The names and the texts of the selectors, joined by " | ". `text` may hold a secret. */
	char *name, *text;
	/* This is like `text`, but each init= stays as it was written, so it may name a @FILE. */
	char *written;
	bool is_inner;
	uint32_t needs; /* the HAS_ bits of the fields that its match stages test */
	uint32_t traits; /* the TRAIT_ bits of all its stages */
	struct selector selectors[MAX_STAGES];
	struct chain chain;
};

/*
 * Parses the text and gives the caller one reference to the result. On failure *composite is NULL.
 * A relative path in init=@FILE is resolved against `directory`, which may be NULL.
 */
int composite_parse(const char *text, const char *directory, struct composite_selector **composite);
/* Returns the text of a sequence with or without --inner. The caller frees it. */
char *composite_text_with(const char *text, bool is_inner);

/* Takes another reference, and returns its argument. */
struct composite_selector *composite_get(struct composite_selector *composite);
/* Drops a reference, and frees the Composite Selector if it was the last. NULL is allowed. */
void composite_put(struct composite_selector *composite);

/*
 * Copies the text to *bound, and writes each interface that a match names as NAME:INDEX, with the
 * index that it has now. `index_of` returns that index, or 0 if there is no such interface, or a
 * negative errno. The caller frees *bound, even on failure.
 */
int composite_bind(const char *text, int (*index_of)(void *context, const char *name),
		   void *context, char **bound);

/* Returns the product of the stages' fractions, at this level of the budget if there is one. */
double composite_fraction(const struct composite_selector *composite, uint8_t budget_level);
/*
 * Returns the probability with which the sample's packet was selected. It differs from the fraction
 * only if there is a size stage, or a hold stage that already held the packet's flow.
 */
double composite_probability(const struct composite_selector *composite,
			     const struct sample *sample);
/* Returns the N for which the fraction is 1 in N, rounded, or 0 if the fraction is 0. */
uint32_t interval_of(double fraction);
/* Returns interval_of() for the stages' fraction, or 0 if each packet has its own probability. */
uint32_t composite_interval(const struct composite_selector *composite, uint8_t budget_level);

static inline bool composite_has_budget(const struct composite_selector *composite)
{
	return composite->chain.has_budget;
}

/* Returns true if a match stage tests a field that needs any of these HAS_ bits. */
static inline bool composite_needs(const struct composite_selector *composite, uint32_t has)
{
	return composite->needs & has;
}
