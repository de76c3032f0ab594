// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "field/form.h"

#include <string.h>

#include "base/log.h"
#include "base/text.h"
#include "ipfix/record.h"

/* What stock collectors need, in the order and the lengths that they need: docs/export.md. */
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
		if (column_find(element, &(struct column){}))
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

		if (!column_find(element, &(struct column){}))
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

int form_section(const struct form *form, enum section configured)
{
	enum section listed = SECTION_NONE;

	for (enum section section = 0; section < SECTION_NONE; section++) {
		if (!element_list_has(&form->fields, column_of_section(section)))
			continue;
		if (listed != SECTION_NONE)
			return invalid("a report has one packet section; keep %s or %s",
				       element_get(column_of_section(listed))->name,
				       element_get(column_of_section(section))->name);
		listed = section;
	}
	return (int)(form->fields.count ? listed : configured);
}

bool form_is_numbered(const struct form *form)
{
	return element_list_has(&form->fields, IE_SELECTOR_ID_TOTAL_PKTS_OBSERVED) ||
	       element_list_has(&form->fields, IE_SELECTOR_ID_TOTAL_PKTS_SELECTED);
}

uint32_t form_interest(const struct form *form)
{
	uint32_t has = form->fields.count ? 0 : HAS_IP | HAS_IPV4 | HAS_MACS | HAS_DROP;
	struct column column;

	for (size_t i = 0; i < form->fields.count; i++)
		if (column_find(form->fields.items[i], &column))
			has |= column.needs;
	return has;
}

uint32_t form_look_ups(const struct form *form)
{
	return (form_interest(form) & HAS_LOOK_UPS) |
	       (element_list_has(&form->fields, IE_EGRESS_INTERFACE) ? HAS_EGRESS : 0);
}

static size_t repeats(const struct column *column, struct shape shape)
{
	switch (column->kind) {
	case COLUMN_DIGESTS:
		return shape.digest_count;
	case COLUMN_OBSERVED:
		return shape.number_count > 0;
	case COLUMN_SELECTED:
		return shape.number_count ? shape.number_count - 1 : 0;
	case COLUMN_SECTION:
		return column->section == shape.section;
	case COLUMN_INTERFACE_NAME:
		return shape.named;
	default:
		return (shape.has & column->needs) == column->needs;
	}
}

static struct column *add_if_present(struct column *next, uint16_t element, struct shape shape)
{
	struct column column;

	for (size_t i = column_find(element, &column) ? repeats(&column, shape) : 0; i; i--)
		*next++ = column;
	return next;
}

/* A field that the packet lacks is 0 here: these collectors want one template for each family. */
static struct column *add_all(struct column *next, const struct field_spec *specs)
{
	for (; specs->element; specs++, next++) {
		column_find(specs->element, next);
		next->length = specs->length;
	}
	return next;
}

size_t form_columns(const struct form *form, struct shape shape, struct column columns[MAX_COLUMNS])
{
	struct column *next = add_if_present(columns, IE_SELECTION_SEQUENCE_ID, shape);

	for (size_t i = 0; i < form->fields.count; i++)
		if (form->fields.items[i] != IE_SELECTION_SEQUENCE_ID)
			next = add_if_present(next, form->fields.items[i], shape);
	/* RFC 5476 6.4.1 has a digest in every report of a Selector that says it makes one. */
	if (form->fields.count && !element_list_has(&form->fields, IE_DIGEST_HASH_VALUE))
		next = add_if_present(next, IE_DIGEST_HASH_VALUE, shape);
	if (form->fields.count)
		return next - columns;

	next = add_if_present(next, IE_OBSERVATION_TIME_MICROSECONDS, shape);
	if (form->profile == PROFILE_COMPAT) {
		next = add_all(next, compat_head);
		if (shape.has & HAS_IP)
			next = add_all(next, shape.has & HAS_IPV4 ? compat_ipv4 : compat_ipv6);
		else
			next = add_all(next, shape.has & HAS_MACS ? compat_not_ip : compat_no_link);
	}
	if (form->profile == PROFILE_STRICT && shape.has_other_length)
		next = add_all(next, (const struct field_spec[]){
					     { .element = IE_IP_TOTAL_LENGTH, .length = 4 }, {} });
	if (shape.weighted)
		next = add_if_present(next, IE_SAMPLING_PROBABILITY, shape);
	next = add_if_present(next, IE_FORWARDING_STATUS, shape);
	if (form->profile == PROFILE_COMPAT)
		next = add_if_present(next, IE_INFORMATION_ELEMENT_DESCRIPTION, shape);
	next = add_if_present(next, IE_DIGEST_HASH_VALUE, shape);
	return add_if_present(next, column_of_section(shape.section), shape) - columns;
}

bool form_may_have(const struct form *form, uint16_t element)
{
	static const uint32_t families[] = { HAS_IP | HAS_IPV4, HAS_IP, HAS_MACS };
	struct column columns[MAX_COLUMNS];

	if (element_list_has(&form->fields, element))
		return true;
	for (size_t family = 0; family < ARRAY_SIZE(families); family++)
		for (size_t i = form_columns(
			     form, (struct shape){ .has = families[family], .digest_count = 1 },
			     columns);
		     i--;)
			if (columns[i].element == element)
				return true;
	return false;
}
