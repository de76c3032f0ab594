/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The terms of a match stage, and how a Selector record describes them. */
#pragma once

#include "selection/notation.h"
#include "selection/selector.h"

struct term {
	const struct property *property;
	bool negated, starts_group; /* A group is the terms between two `or`. */
	LIST(struct interval) values;
};

struct terms {
	struct term *items;
	size_t count;
};

/*
 * Fills in the parameters of the Selector record. RFC 5476 can express only equalities that all
 * have to hold, each on a different element. To list just some terms of any other filter would
 * misstate it, so such a filter gets no parameters and is described by its selectorName alone.
 */
void terms_describe(const struct terms *terms, struct selector *selector);
