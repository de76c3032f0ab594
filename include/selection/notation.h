/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Parses the values in the terms of a match stage: numbers, ranges, names, addresses and prefixes.
 * Whatever its notation, each value becomes an interval of numbers.
 */
#pragma once

#include "base/inet.h"
#include "selection/property.h"

/* A field is in the interval if its masked bits lie between `low` and `high` inclusive. */
struct interval {
	uint128_t low, high;
	uint64_t mask; /* unused for addresses */
	uint32_t family; /* HAS_IPV4 or HAS_IPV6 for an address, and otherwise 0 */
};

/* Parses one of a term's comma-separated values, in the notation of the property. */
int notation_parse(const struct property *property, const char *text, struct interval *interval);
/* Returns true if a value of iif= or oif= is an interface's name, and not an index or a range. */
bool notation_is_name(const char *text);
/* Returns the name of an IP protocol, such as "tcp", or NULL if psamp has none for it. */
const char *notation_protocol_name(uint8_t protocol);
