// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/match_terms.h"

#include "ipfix/element.h"
#include "selection/drop_reason.h"

/* Returns false if there is no such element, or if the record has it with another value. */
static bool add(struct selector *selector, uint16_t element, uint128_t value)
{
	struct parameter added = { .element = element,
				   .high = value >> 64,
				   .low = (uint64_t)value };

	for_each(parameter, &selector->parameters)
		if (parameter->element == element)
			return parameter->high == added.high && parameter->low == added.low;
	*list_add(&selector->parameters) = added;
	return element;
}

static bool is_single(const struct term *term)
{
	return !term->negated && term->values.count == 1 && !term->property->second_offset;
}

/* Returns HAS_IPV4 or HAS_IPV6 if the terms hold for only one IP version, and otherwise 0. */
static uint32_t family_of(const struct terms *terms)
{
	for_each(term, terms) {
		const struct interval *value = term->values.items;
		uint16_t element = value->low == value->high ? term->property->element : 0;
		uint32_t family = term->property->needs & (HAS_IPV4 | HAS_IPV6);

		if (!is_single(term))
			continue;
		if (term->property->needs & HAS_IP)
			family = value->family;
		if (element == IE_IP_VERSION)
			family = value->low == 4 ? HAS_IPV4 : HAS_IPV6;
		if (element == IE_PROTOCOL_IDENTIFIER && value->low == IPPROTO_ICMP)
			family = HAS_IPV4;
		if (element == IE_PROTOCOL_IDENTIFIER && value->low == IPPROTO_ICMPV6)
			family = HAS_IPV6;
		if (family)
			return family;
	}
	return 0;
}

/* IANA has no element for ICMP of either version. */
static bool describe_icmp(struct selector *selector, const struct interval *value, uint32_t family)
{
	bool is_ipv4 = family == HAS_IPV4;

	if (!family)
		return false;
	if (value->low == value->high)
		return add(selector, is_ipv4 ? IE_ICMP_TYPE_CODE_IPV4 : IE_ICMP_TYPE_CODE_IPV6,
			   value->low);
	return (value->low ^ value->high) == UINT8_MAX && !(value->low & UINT8_MAX) &&
	       add(selector, is_ipv4 ? IE_ICMP_TYPE_IPV4 : IE_ICMP_TYPE_IPV6, value->low >> 8);
}

static bool describe_prefix(struct selector *selector, const struct property *property,
			    const struct interval *value)
{
	static const uint16_t elements[2][2][2] = {
		{ { IE_SOURCE_IPV4_PREFIX, IE_SOURCE_IPV4_PREFIX_LENGTH },
		  { IE_SOURCE_IPV6_PREFIX, IE_SOURCE_IPV6_PREFIX_LENGTH } },
		{ { IE_DESTINATION_IPV4_PREFIX, IE_DESTINATION_IPV4_PREFIX_LENGTH },
		  { IE_DESTINATION_IPV6_PREFIX, IE_DESTINATION_IPV6_PREFIX_LENGTH } },
	};
	bool is_ipv6 = value->family == HAS_IPV6;
	const uint16_t *pair =
		elements[property->offset == offsetof(struct fields, destination)][is_ipv6];
	uint128_t host_bits = value->low ^ value->high;
	int length = (is_ipv6 ? 128 : 32) - __builtin_popcountll(host_bits >> 64) -
		     __builtin_popcountll(host_bits);

	return !(property->needs & HAS_NEXT_HOPS) && !(host_bits & (host_bits + 1)) &&
	       !(value->low & host_bits) && add(selector, pair[0], value->low) &&
	       add(selector, pair[1], length);
}

static bool describe_address(struct selector *selector, const struct property *property,
			     const struct interval *value)
{
	if (value->low != value->high)
		return describe_prefix(selector, property, value);
	for (const struct property *exact = properties; exact->size; exact++)
		if (exact->offset == property->offset &&
		    exact->needs == property_family(property, value->family))
			return add(selector, exact->element, value->low);
	return false;
}

/* Returns false if no parameters say exactly what the term does. */
static bool describe_term(struct selector *selector, const struct term *term, uint32_t family)
{
	const struct property *property = term->property;
	const struct interval *value = term->values.items;
	uint8_t status;

	if (!is_single(term))
		return false;
	switch (property->notation) {
	case NOTATION_ADDRESS:
		return describe_address(selector, property, value);
	case NOTATION_ICMP:
		return describe_icmp(selector, value, family);
	case NOTATION_DROP:
		status = drop_reason_own_status(value->low, value->mask);
		return status && add(selector, IE_FORWARDING_STATUS, status);
	default:
		return value->low == value->high &&
		       value->mask == UINT64_MAX >> (64 - property->bits) &&
		       (property->notation != NOTATION_INTERFACE || value->low) &&
		       (property->element != IE_DATA_LINK_FRAME_SIZE || value->low < UINT16_MAX) &&
		       add(selector, property->element, value->low);
	}
}

void terms_describe(const struct terms *terms, struct selector *selector)
{
	for_each(term, terms) {
		if ((term->starts_group && term != terms->items) ||
		    !describe_term(selector, term, family_of(terms))) {
			selector->parameters.count = 0;
			return;
		}
	}
}
