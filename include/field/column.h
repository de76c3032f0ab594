/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The Information Elements that a Packet Report can have, and where each value comes from. */
#pragma once

#include "selection/catalog.h"
#include "selection/property.h"

/* A selected packet, with all that is known about it. */
struct report {
	const struct use *use;
	const struct sample *sample;
	const uint8_t *section;
	const __u64
		*numbers; /* sample->number_count of them: observed, then selected by each stage */
	uint32_t interval; /* the sequence's N, or 0 if that varies */
};

enum column_kind {
	COLUMN_NUMBER,
	COLUMN_IPV6_ADDRESS,
	COLUMN_DIGESTS, /* once for each digest */
	COLUMN_OBSERVED,
	COLUMN_SELECTED, /* once for each stage */
	COLUMN_SECTION,
	COLUMN_INTERFACE_NAME,
	COLUMN_DROP_REASON,
};

struct column {
	uint16_t element;
	uint32_t needs; /* HAS_ bits */
	uint64_t (*get)(const struct report *report); /* Without it, the value is read in place. */
	uint16_t length;
	enum column_kind kind;
	enum section section;
	uint16_t property; /* the element of the property that has the value */
	uint8_t word, shift; /* where that is in struct fields */
	uint64_t mask;
};

/* False if psamp cannot know the element. The length is the element's full one. */
bool column_find(uint16_t element, struct column *column);
uint16_t column_of_section(enum section section);

/* Returns the byte after the last value, and may write to the 7 from there. */
uint8_t *columns_put(uint8_t *to, const struct column *list, size_t count,
		     const struct report *report);
