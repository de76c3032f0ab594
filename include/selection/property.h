/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * A property is a field of a packet, or of the router's state, that a match stage can test and a
 * report can carry. One constant table gives each property's Information Element, its short name
 * and its position in struct fields, so that matches and reports agree on what it means.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "abi/plan.h"

/* How a value is written in a match. */
enum notation {
	NOTATION_NUMBER,
	NOTATION_ADDRESS,
	NOTATION_MAC,
	NOTATION_PROTOCOL,
	NOTATION_ETHERTYPE,
	NOTATION_DSCP,
	NOTATION_TCP_FLAGS,
	NOTATION_ICMP,
	NOTATION_INTERFACE,
	NOTATION_ROUTE,
	NOTATION_RPF,
	NOTATION_AS,
	NOTATION_DROP,
};

struct property {
	/* This is 0 if IANA has no Information Element that means exactly this property. */
	uint16_t element;
	const char *short_name; /* the key in a match, such as "dport", or NULL */
	uint32_t needs; /* A packet has the property if it has all these HAS_ bits. */
	uint8_t offset, size; /* of the member of struct fields, in bytes */
	uint8_t shift, bits; /* the property's lowest bit in the member, and its width */
	enum notation notation;
	/*
	 * If this is not 0, it is the offset of a second member, and a value in either one matches.
	 */
	uint8_t second_offset;
};

/* The table ends with an entry whose size is 0. */
extern const struct property properties[];

/* Returns the property for an Information Element, or NULL if there is none. */
const struct property *property_of_element(uint16_t element);
/* Returns the property with this short name or IANA name, in any letter case, or NULL. */
const struct property *property_named(const char *name);
/*
 * Translates HAS_IP, HAS_IPV4 and HAS_IPV6 into the bits that say the same of an address property.
 * It returns the matching HAS_NEXT_HOP bits for a next hop, and otherwise `family` itself.
 */
uint32_t property_family(const struct property *property, uint32_t family);
/* Returns for which segments of a GSO packet the property may have different values. */
enum variation property_variation(const struct property *property);
/* Returns how far the parser has to go to find the property. */
enum depth property_depth(const struct property *property);

/*
 * Returns the 64-bit word of struct fields that contains the member at `offset`, as it is when the
 * property has this value and all other bits are 0.
 */
uint64_t property_place(const struct property *property, size_t offset, uint64_t value);
