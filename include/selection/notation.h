/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The values in a match term: numbers, ranges, names, addresses and prefixes. */
#pragma once

#include "base/inet.h"
#include "selection/property.h"

/* The values of a property whose masked bits lie within the bounds. */
struct interval {
	uint128_t low, high;
	uint64_t mask; /* not for addresses */
	uint32_t family; /* for addresses: HAS_IPV4 or HAS_IPV6 */
};

int notation_parse(const struct property *property, const char *text, struct interval *interval);
/* Of an interface: anything but an index or a range of them. */
bool notation_is_name(const char *text);
/* NULL if the protocol has no name. */
const char *notation_protocol_name(uint8_t protocol);
