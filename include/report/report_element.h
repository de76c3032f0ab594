/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The Information Elements that a Packet Report can contain, and how the value of each is taken
 * from a sample and encoded.
 */
#pragma once

#include "selection/catalog.h"

/* These bits say which members of struct details a report has. */
enum {
	DETAIL_SOURCE_PREFIX = 1 << 0,
	DETAIL_DESTINATION_PREFIX = 1 << 1,
	DETAIL_INGRESS_VRF = 1 << 2,
	DETAIL_EGRESS_VRF = 1 << 3,
	DETAIL_VRF_NAME = 1 << 4,
	DETAIL_SPI = 1 << 5,
	DETAIL_EXTENSIONS = 1 << 6,

	DETAIL_PREFIXES = DETAIL_SOURCE_PREFIX | DETAIL_DESTINATION_PREFIX,
	DETAILS_OF_HOST =
		DETAIL_PREFIXES | DETAIL_INGRESS_VRF | DETAIL_EGRESS_VRF | DETAIL_VRF_NAME,
};

/* The values that the exporter works out for a report. No match can test them. */
struct details {
	uint8_t known; /* DETAIL_ bits */
	uint8_t source_prefix, destination_prefix; /* their lengths */
	uint32_t ingress_vrf, egress_vrf; /* the VRF's routing table, or 0 outside any VRF */
	uint32_t spi, extensions;
	const char *vrf_name;
};

/* A selected packet and the Selection Sequence that selected it. It owns none of its pointers. */
struct report {
	const struct selection_sequence *seq;
	const struct sample *sample;
	const struct frame *frame;
	const uint8_t *section;
	/*
	 * The sequence's counters at this packet: the packets observed, and then the packets
	 * selected by each stage. There are sample->number_count of them.
	 */
	const __u64 *numbers;
	uint32_t interval; /* the whole number of packets that the report stands for */
	struct details details;
};

/* Returns true if the packet was leaving the interface, or was dropped on its way there. */
static inline bool report_is_outgoing(const struct report *report)
{
	const struct fields *fields = &report->sample->fields;

	return fields->has & HAS_DROP ? fields->egress != 0
				      : report->seq->point.direction == DIRECTION_OUT;
}

enum element_kind {
	ELEMENT_NUMBER,
	ELEMENT_IPV6_ADDRESS,
	ELEMENT_DIGESTS, /* repeated for each digest */
	ELEMENT_OBSERVED,
	ELEMENT_SELECTED, /* repeated for each stage */
	ELEMENT_SECTION,
	ELEMENT_INTERFACE_NAME,
	ELEMENT_VRF_NAME,
	ELEMENT_DROP_REASON,
};

/* Describes one field of a report, and where its value comes from. */
struct report_element {
	uint16_t element;
	uint32_t needs; /* the HAS_ bits that a packet must have for the field to exist */
	uint8_t detail; /* the DETAIL_ bit that it must have too, or 0 */
	/* If this is not 0, it has a bit for each kind of tunnel that has the field. */
	uint8_t tunnels;
	/* Computes the value. If it is NULL, the value is read from the report as `kind` says. */
	uint64_t (*get)(const struct report *report);
	uint16_t length;
	enum element_kind kind;
	enum section section;
	uint16_t property; /* the element id of the struct property that holds the value, or 0 */
	uint8_t word, shift; /* The value is (fields.words[word] & mask) >> shift. */
	uint64_t mask;
};

/*
 * Fills in `item` for an element id, with the length that the element has by default. Returns false
 * if psamp cannot report that element.
 */
bool report_element_find(uint16_t element, struct report_element *item);
/* Returns the id of the element that carries this kind of section, or 0 for SECTION_NONE. */
uint16_t report_element_of_section(enum section section);

/*
 * Encodes the report's value of each element in the list at `to`, and returns the address after the
 * last one. It may overwrite up to 7 bytes from that address on, so the buffer needs that room.
 */
uint8_t *report_elements_put(uint8_t *to, const struct report_element *list, size_t count,
			     const struct report *report);
