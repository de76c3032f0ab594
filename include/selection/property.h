/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Packet properties: where in struct fields an Information Element is. Matches and reports use it.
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
	uint16_t element; /* 0 if IANA has none that means exactly this */
	const char *short_name;
	uint32_t needs; /* HAS_ bits */
	uint8_t offset, size; /* of the member */
	uint8_t shift, bits; /* within the member */
	enum notation notation;
	uint8_t second_offset; /* if not 0, a match on either member will do */
};

/* Ends with an entry of size 0. */
extern const struct property properties[];

const struct property *property_of_element(uint16_t element);
/* By short or IANA name, in any letter case. */
const struct property *property_named(const char *name);
/* For an address: its own bit for one of HAS_IP, HAS_IPV4 and HAS_IPV6. */
uint32_t property_family(const struct property *property, uint32_t family);
enum variation property_variation(const struct property *property);

/* The word of struct fields that has this value in the member at this offset, and nothing else. */
uint64_t property_place(const struct property *property, size_t offset, uint64_t value);
