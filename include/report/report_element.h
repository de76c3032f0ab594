/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The Information Elements that a Packet Report can have, and where each value comes from. */
#pragma once

#include "selection/catalog.h"

/* A selected packet, with all that is known about it. */
struct report {
	const struct selection_sequence *seq;
	const struct sample *sample;
	const uint8_t *section;
	const __u64
		*numbers; /* sample->number_count of them: observed, then selected by each stage */
	uint32_t interval; /* the sequence's N, or 0 if that varies */
};

enum element_kind {
	ELEMENT_NUMBER,
	ELEMENT_IPV6_ADDRESS,
	ELEMENT_DIGESTS, /* once for each digest */
	ELEMENT_OBSERVED,
	ELEMENT_SELECTED, /* once for each stage */
	ELEMENT_SECTION,
	ELEMENT_INTERFACE_NAME,
	ELEMENT_DROP_REASON,
};

struct report_element {
	uint16_t element;
	uint32_t needs; /* HAS_ bits */
	uint64_t (*get)(const struct report *report); /* Without it, the value is read in place. */
	uint16_t length;
	enum element_kind kind;
	enum section section;
	uint16_t property; /* the element of the property that has the value */
	uint8_t word, shift; /* where that is in struct fields */
	uint64_t mask;
};

/* False if psamp cannot know the element. The length is the element's full one. */
bool report_element_find(uint16_t element, struct report_element *item);
uint16_t report_element_of_section(enum section section);

/* Returns the byte after the last value, and may write to the 7 from there. */
uint8_t *report_elements_put(uint8_t *to, const struct report_element *list, size_t count,
			     const struct report *report);
