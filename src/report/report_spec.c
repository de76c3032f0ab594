// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "report/report_spec.h"

#include <string.h>

#include "base/log.h"
#include "base/text.h"
#include "ipfix/element.h"
#include "ipfix/record.h"
#include "selection/property.h"

/*
 * The fields of the compat profile, in the order and with the lengths that common flow collectors
 * need. docs/export.md gives the reasons.
 */
static const struct field_spec compat_head[] = {
	{ IE_FLOW_START_MILLISECONDS, 8 },
	{ IE_FLOW_END_MILLISECONDS, 8 },
	{ IE_INGRESS_INTERFACE, 4 },
	{ IE_EGRESS_INTERFACE, 4 },
	{ IE_FLOW_DIRECTION, 1 },
	{ IE_SAMPLING_INTERVAL, 4 },
	{ IE_DATA_LINK_FRAME_SIZE, 2 },
	{ IE_PACKET_DELTA_COUNT, 4 },
	{},
};
static const struct field_spec compat_ipv4[] = {
	{ IE_OCTET_DELTA_COUNT, 4 },	      { IE_SOURCE_IPV4_ADDRESS, 4 },
	{ IE_DESTINATION_IPV4_ADDRESS, 4 },   { IE_PROTOCOL_IDENTIFIER, 1 },
	{ IE_IP_CLASS_OF_SERVICE, 1 },	      { IE_SOURCE_TRANSPORT_PORT, 2 },
	{ IE_DESTINATION_TRANSPORT_PORT, 2 }, { IE_TCP_CONTROL_BITS, 2 },
	{ IE_ICMP_TYPE_CODE_IPV4, 2 },	      {},
};
static const struct field_spec compat_ipv6[] = {
	{ IE_OCTET_DELTA_COUNT, 4 },	      { IE_SOURCE_IPV6_ADDRESS, 16 },
	{ IE_DESTINATION_IPV6_ADDRESS, 16 },  { IE_PROTOCOL_IDENTIFIER, 1 },
	{ IE_IP_CLASS_OF_SERVICE, 1 },	      { IE_SOURCE_TRANSPORT_PORT, 2 },
	{ IE_DESTINATION_TRANSPORT_PORT, 2 }, { IE_TCP_CONTROL_BITS, 2 },
	{ IE_ICMP_TYPE_CODE_IPV6, 2 },	      {},
};
static const struct field_spec compat_not_ip[] = {
	{ IE_LAYER2_OCTET_DELTA_COUNT, 8 },
	{ IE_SOURCE_MAC_ADDRESS, 6 },
	{ IE_DESTINATION_MAC_ADDRESS, 6 },
	{ IE_ETHERNET_TYPE, 2 },
	{},
};
static const struct field_spec compat_no_link[] = {
	{ IE_LAYER2_OCTET_DELTA_COUNT, 8 },
	{ IE_ETHERNET_TYPE, 2 },
	{},
};

static const uint16_t compat_if_known[] = { IE_IP_NEXT_HOP_IPV4_ADDRESS,
					    IE_IP_NEXT_HOP_IPV6_ADDRESS,
					    IE_BGP_SOURCE_AS_NUMBER,
					    IE_BGP_DESTINATION_AS_NUMBER,
					    IE_LAYER2_SEGMENT_ID,
					    IE_GRE_KEY,
					    IE_GTPU_TEID };

bool element_list_has(const struct element_list *list, uint16_t element)
{
	for (size_t i = 0; i < list->count; i++)
		if (list->items[i] == element)
			return true;
	return false;
}

static int unknown_name(const char *name)
{
	struct suggestion suggestion = { .word = name };
	const struct property *property = property_named(name);

	if (element_find(name))
		return invalid("psamp cannot know %s; leave it out",
			       element_get(element_find(name))->name);
	for (int element = 1; element <= IE_LAST; element++)
		if (report_element_find(element, &(struct report_element){}))
			suggestion_offer(&suggestion, element_get(element)->name);
	if (property && property->element)
		suggestion.best = element_get(property->element)->name;
	return invalid("there is no field '%.64s'; %s", name,
		       suggestion_hint(&suggestion, "use IANA's names, like sourceIPv4Address"));
}

int element_list_parse(struct element_list *list, const char *text)
{
	char *copy = string_copy(text), *rest = copy;
	int err = 0;

	while (!err && rest) {
		const char *name = text_trim(strsep(&rest, ","));
		uint16_t element = element_find(name);

		if (!report_element_find(element, &(struct report_element){}))
			err = unknown_name(name);
		else if (element_list_has(list, element))
			err = invalid("%s is named twice; keep one", element_get(element)->name);
		else if (list->count == MAX_LISTED_FIELDS)
			err = invalid("at most %d fields are allowed; name fewer",
				      MAX_LISTED_FIELDS);
		else
			list->items[list->count++] = element;
	}
	free(copy);
	return err;
}

char *element_list_text(const struct element_list *list)
{
	char text[MAX_LISTED_FIELDS * 48] = "";

	for (size_t i = 0; i < list->count; i++)
		text_append(text, sizeof(text), "%s%s", i ? "," : "",
			    element_get(list->items[i])->name);
	return string_copy(text);
}

int report_spec_add_fields(struct report_spec *spec, const char *text)
{
	if (!spec->fields.count)
		spec->adds_fields = *text == '+';
	return element_list_parse(&spec->fields, text + (*text == '+'));
}

bool report_spec_is_exact(const struct report_spec *spec)
{
	return spec->fields.count && !spec->adds_fields;
}

int report_spec_section(const struct report_spec *spec, enum section configured)
{
	enum section listed = SECTION_NONE;

	for (enum section section = 0; section < SECTION_NONE; section++) {
		if (!element_list_has(&spec->fields, report_element_of_section(section)))
			continue;
		if (listed != SECTION_NONE)
			return invalid("a report has one packet section; keep %s or %s",
				       element_get(report_element_of_section(listed))->name,
				       element_get(report_element_of_section(section))->name);
		listed = section;
	}
	return (int)(report_spec_is_exact(spec) || listed != SECTION_NONE ? listed : configured);
}

bool report_spec_is_numbered(const struct report_spec *spec)
{
	return element_list_has(&spec->fields, IE_SELECTOR_ID_TOTAL_PKTS_OBSERVED) ||
	       element_list_has(&spec->fields, IE_SELECTOR_ID_TOTAL_PKTS_SELECTED);
}

/* Returns an element that needs all that the listed ones do. */
static struct report_element needs_of_listed(const struct report_spec *spec)
{
	struct report_element all = {}, item;

	for (size_t i = 0; i < spec->fields.count; i++) {
		report_element_find(spec->fields.items[i], &item);
		all.needs |= item.needs;
		all.detail |= item.detail;
	}
	return all;
}

unsigned int report_spec_details(const struct report_spec *spec)
{
	return needs_of_listed(spec).detail;
}

bool report_spec_is_compat(const struct report_spec *spec)
{
	return spec->profile == PROFILE_COMPAT && !report_spec_is_exact(spec);
}

uint32_t report_spec_has_bits(const struct report_spec *spec)
{
	return needs_of_listed(spec).needs |
	       (report_spec_is_exact(spec) ? 0 : HAS_IP | HAS_IPV4 | HAS_MACS | HAS_DROP) |
	       (report_spec_is_compat(spec) ? HAS_NEXT_HOPS | HAS_SOURCE_AS | HAS_DESTINATION_AS
					    : 0);
}

uint32_t report_spec_lookups(const struct report_spec *spec)
{
	return (needs_of_listed(spec).needs & HAS_LOOKUPS) |
	       (element_list_has(&spec->fields, IE_EGRESS_INTERFACE) ? HAS_EGRESS : 0);
}

/* Returns how many times the element occurs in the template for `key`, which may be 0. */
static size_t repeats(const struct report_element *item, struct template_key key)
{
	if (item->detail & ~key.details)
		return 0;
	switch (item->kind) {
	case ELEMENT_DIGESTS:
		return key.digest_count;
	case ELEMENT_OBSERVED:
		return key.number_count > 0;
	case ELEMENT_SELECTED:
		return key.number_count ? key.number_count - 1 : 0;
	case ELEMENT_SECTION:
		return item->section == key.section;
	case ELEMENT_INTERFACE_NAME:
		return key.named;
	default:
		if (item->tunnels)
			return item->tunnels >> key.tunnel & 1;
		return (key.has & item->needs) == item->needs;
	}
}

static struct report_element *add_if_present(struct report_element *next, uint16_t element,
					     struct template_key key)
{
	struct report_element item;

	for (size_t i = report_element_find(element, &item) ? repeats(&item, key) : 0; i; i--)
		*next++ = item;
	return next;
}

/*
 * Appends every field in `specs`, even those that the packet lacks, which are sent as 0. Flow
 * collectors expect one template for each IP version.
 */
static struct report_element *add_all(struct report_element *next, const struct field_spec *specs)
{
	for (; specs->element; specs++, next++) {
		report_element_find(specs->element, next);
		next->length = specs->length;
	}
	return next;
}

/* Appends the element, unless the template that begins at `first` has it already. */
static struct report_element *add_if_missing(const struct report_element *first,
					     struct report_element *next, uint16_t element,
					     struct template_key key)
{
	for (; first < next; first++)
		if (first->element == element)
			return next;
	return add_if_present(next, element, key);
}

/* Appends the profile's fields, except for the digests and the section. */
static struct report_element *add_profile(struct report_element *next,
					  const struct report_spec *spec, struct template_key key)
{
	next = add_if_present(next, IE_OBSERVATION_TIME_MICROSECONDS, key);
	if (spec->profile == PROFILE_COMPAT) {
		next = add_all(next, compat_head);
		if (key.has & HAS_IP)
			next = add_all(next, key.has & HAS_IPV4 ? compat_ipv4 : compat_ipv6);
		else
			next = add_all(next, key.has & HAS_MACS ? compat_not_ip : compat_no_link);
		for (size_t i = 0; i < ARRAY_SIZE(compat_if_known); i++)
			next = add_if_present(next, compat_if_known[i], key);
	}
	if (spec->profile == PROFILE_STRICT && key.has_other_length)
		next = add_all(next, (const struct field_spec[]){
					     { .element = IE_IP_TOTAL_LENGTH, .length = 4 }, {} });
	if (key.weighted)
		next = add_if_present(next, IE_SAMPLING_PROBABILITY, key);
	next = add_if_present(next, IE_FORWARDING_STATUS, key);
	if (spec->profile == PROFILE_COMPAT)
		next = add_if_present(next, IE_INFORMATION_ELEMENT_DESCRIPTION, key);
	return next;
}

size_t report_spec_elements(const struct report_spec *spec, struct template_key key,
			    struct report_element items[MAX_REPORT_ELEMENTS])
{
	struct report_element *next = add_if_present(items, IE_SELECTION_SEQUENCE_ID, key);

	if (!report_spec_is_exact(spec))
		next = add_profile(next, spec, key);
	for (size_t i = 0; i < spec->fields.count; i++)
		next = add_if_missing(items, next, spec->fields.items[i], key);
	/* Without it, a collector would take the probability that the Selector record gives. */
	if (key.has_budget)
		next = add_if_missing(items, next, IE_SAMPLING_PROBABILITY, key);
	/* RFC 5476 6.4.1 requires the digest in every report if a Selector announces one. */
	next = add_if_missing(items, next, IE_DIGEST_HASH_VALUE, key);
	if (!report_spec_is_exact(spec))
		next = add_if_missing(items, next, report_element_of_section(key.section), key);
	return next - items;
}

bool report_spec_may_have(const struct report_spec *spec, uint16_t element)
{
	static const uint32_t families[] = { HAS_IP | HAS_IPV4, HAS_IP, HAS_MACS };
	struct report_element items[MAX_REPORT_ELEMENTS];

	if (element_list_has(&spec->fields, element))
		return true;
	for (size_t family = 0; family < ARRAY_SIZE(families); family++)
		for (size_t i = report_spec_elements(
			     spec,
			     (struct template_key){ .has = families[family], .digest_count = 1 },
			     items);
		     i--;)
			if (items[i].element == element)
				return true;
	return false;
}

bool report_spec_equal(const struct report_spec *a, const struct report_spec *b)
{
	return a->profile == b->profile && a->adds_fields == b->adds_fields &&
	       !memcmp(&a->fields, &b->fields, sizeof(a->fields));
}
