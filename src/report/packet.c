// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "report/packet.h"

#include <sys/param.h>

#include "ipfix/wire.h"
#include "selection/property.h"

#define MAX_COLUMNS 40

/* One field of a report. Without `get`, the value is the packet's property of that element. */
struct column {
	uint16_t element, length;
	uint64_t (*get)(const struct report *report);
	const struct property *property;
};

/* What decides which fields a report has. */
struct shape {
	uint32_t has;
	uint8_t profile, digest_count, section, unused;
};

struct layout {
	struct shape shape;
	const struct ipfix_template *template;
	size_t count; /* of the columns; the digests and the section follow them */
	struct column columns[MAX_COLUMNS];
};

static uint64_t get_sequence_id(const struct report *report)
{
	return report->use->id;
}

static uint64_t get_microseconds(const struct report *report)
{
	return wire_from_microseconds(report->sample->time_ns);
}

static uint64_t get_milliseconds(const struct report *report)
{
	return report->sample->time_ns / MILLISECOND;
}

static uint64_t get_ingress(const struct report *report)
{
	return report->sample->ingress;
}

static uint64_t get_egress(const struct report *report)
{
	return report->sample->egress;
}

static uint64_t get_direction(const struct report *report)
{
	return report->use->site.direction == DIRECTION_OUT;
}

static uint64_t get_interval(const struct report *report)
{
	return report->interval;
}

static uint64_t get_frame_length(const struct report *report)
{
	return report->sample->fields.frame_length;
}

static uint64_t get_frame_size(const struct report *report)
{
	return MIN(get_frame_length(report), UINT16_MAX);
}

static uint64_t get_ip_length(const struct report *report)
{
	return report->sample->fields.ip_length;
}

static uint64_t get_one(const struct report *report __attribute__((unused)))
{
	return 1;
}

static const struct column basic[] = {
	{ IE_SELECTION_SEQUENCE_ID, 8, get_sequence_id },
	{ IE_OBSERVATION_TIME_MICROSECONDS, 8, get_microseconds },
	{},
};

/* What stock collectors need, in the order and the lengths that they need: docs/export.md. */
static const struct column compat_head[] = {
	{ IE_FLOW_START_MILLISECONDS, 8, get_milliseconds },
	{ IE_FLOW_END_MILLISECONDS, 8, get_milliseconds },
	{ IE_INGRESS_INTERFACE, 4, get_ingress },
	{ IE_EGRESS_INTERFACE, 4, get_egress },
	{ IE_FLOW_DIRECTION, 1, get_direction },
	{ IE_SAMPLING_INTERVAL, 4, get_interval },
	{ IE_DATA_LINK_FRAME_SIZE, 2, get_frame_size },
	{ IE_PACKET_DELTA_COUNT, 4, get_one },
	{},
};

static const struct column compat_ipv4[] = {
	{ IE_OCTET_DELTA_COUNT, 4, get_ip_length },
	{ IE_SOURCE_IPV4_ADDRESS, 4 },
	{ IE_DESTINATION_IPV4_ADDRESS, 4 },
	{ IE_PROTOCOL_IDENTIFIER, 1 },
	{ IE_IP_CLASS_OF_SERVICE, 1 },
	{ IE_SOURCE_TRANSPORT_PORT, 2 },
	{ IE_DESTINATION_TRANSPORT_PORT, 2 },
	{ IE_TCP_CONTROL_BITS, 2 },
	{ IE_ICMP_TYPE_CODE_IPV4, 2 },
	{},
};

static const struct column compat_ipv6[] = {
	{ IE_OCTET_DELTA_COUNT, 4, get_ip_length },
	{ IE_SOURCE_IPV6_ADDRESS, 16 },
	{ IE_DESTINATION_IPV6_ADDRESS, 16 },
	{ IE_PROTOCOL_IDENTIFIER, 1 },
	{ IE_IP_CLASS_OF_SERVICE, 1 },
	{ IE_SOURCE_TRANSPORT_PORT, 2 },
	{ IE_DESTINATION_TRANSPORT_PORT, 2 },
	{ IE_TCP_CONTROL_BITS, 2 },
	{ IE_ICMP_TYPE_CODE_IPV6, 2 },
	{},
};

static const struct column compat_not_ip[] = {
	{ IE_LAYER2_OCTET_DELTA_COUNT, 8, get_frame_length },
	{ IE_SOURCE_MAC_ADDRESS, 6 },
	{ IE_DESTINATION_MAC_ADDRESS, 6 },
	{ IE_ETHERNET_TYPE, 2 },
	{},
};

static const struct column compat_no_link[] = {
	{ IE_LAYER2_OCTET_DELTA_COUNT, 8, get_frame_length },
	{ IE_ETHERNET_TYPE, 2 },
	{},
};

static const uint16_t section_elements[] = {
	[SECTION_FRAME] = IE_DATA_LINK_FRAME_SECTION,
	[SECTION_IP] = IE_IP_HEADER_PACKET_SECTION,
	[SECTION_IP_PAYLOAD] = IE_IP_PAYLOAD_PACKET_SECTION,
	[SECTION_MPLS] = IE_MPLS_LABEL_STACK_SECTION,
	[SECTION_MPLS_PAYLOAD] = IE_MPLS_PAYLOAD_PACKET_SECTION,
};

static void layout_append(struct layout *layout, const struct column *columns)
{
	for (; columns->element; columns++) {
		layout->columns[layout->count] = *columns;
		layout->columns[layout->count++].property = property_of_element(columns->element);
	}
}

static void layout_choose_columns(struct layout *layout)
{
	uint32_t has = layout->shape.has;

	layout_append(layout, basic);
	if (layout->shape.profile == PROFILE_STRICT)
		return;
	layout_append(layout, compat_head);
	if (has & HAS_IP)
		layout_append(layout, has & HAS_IPV4 ? compat_ipv4 : compat_ipv6);
	else
		layout_append(layout, has & HAS_MACS ? compat_not_ip : compat_no_link);
}

static const struct layout *layout_for(struct layouts *layouts, struct templates *templates,
				       struct shape shape)
{
	struct field_spec specs[MAX_COLUMNS + MAX_STAGES + 1];
	struct layout *layout;
	size_t count = 0;

	for_each(known, layouts)
		if (!memcmp(&known->shape, &shape, sizeof(shape)))
			return known;

	layout = list_add(layouts);
	layout->shape = shape;
	layout_choose_columns(layout);
	for (; count < layout->count; count++)
		specs[count] = (struct field_spec){ layout->columns[count].element,
						    layout->columns[count].length };
	for (size_t i = 0; i < shape.digest_count; i++)
		specs[count++] = (struct field_spec){ IE_DIGEST_HASH_VALUE, 8 };
	if (shape.section != SECTION_NONE)
		specs[count++] = (struct field_spec){ section_elements[shape.section],
						      IPFIX_VARIABLE_LENGTH };
	layout->template = templates_intern(templates, specs, count, 0);
	return layout;
}

static uint8_t *column_put(uint8_t *to, const struct column *column, const struct report *report)
{
	const struct fields *fields = &report->sample->fields;
	const __u64 *address;

	if (column->get)
		return wire_put(to, column->get(report), column->length);
	if (column->property->notation != NOTATION_ADDRESS)
		return wire_put(to, property_read(column->property, fields), column->length);
	address = &fields->words[column->property->offset / sizeof(*address)];
	if (column->length == 4)
		return wire_put(to, address[1], 4);
	return wire_put(wire_put(to, address[0], 8), address[1], 8);
}

struct record report_encode(const struct report *report, enum profile profile,
			    struct layouts *layouts, struct templates *templates,
			    uint8_t buffer[MAX_REPORT_BYTES])
{
	const struct sample *sample = report->sample;
	/* Collectors choke on an empty section, so a packet without one gets another template. */
	struct shape shape = {
		.has = sample->fields.has & (HAS_IP | HAS_IPV4 | HAS_MACS),
		.profile = profile,
		.digest_count = sample->digest_count,
		.section = sample->section_length ? sample->section : SECTION_NONE,
	};
	const struct layout *layout = layout_for(layouts, templates, shape);
	uint8_t *to = buffer;

	for (size_t i = 0; i < layout->count; i++)
		to = column_put(to, &layout->columns[i], report);
	for (size_t i = 0; i < sample->digest_count; i++)
		to = wire_put(to, sample->digests[i], 8);
	if (shape.section != SECTION_NONE)
		to = wire_put_variable(to, report->section, sample->section_length);
	return (struct record){ layout->template, report->use->domain, buffer, to - buffer };
}

size_t report_longest(const struct sequence *sequence, const struct config *config)
{
	struct layout layout = { .shape = { .has = HAS_IP, .profile = config->profile } };
	size_t length = config->section == SECTION_NONE ? 0 : 3 + config->snaplen;

	layout_choose_columns(&layout);
	for (size_t i = 0; i < layout.count; i++)
		length += layout.columns[i].length;
	for (size_t i = 0; i < sequence->chain.stage_count; i++)
		if (sequence->chain.stages[i].kind == STAGE_HASH)
			length += sequence->chain.stages[i].hash.digest ? 8 : 0;
	return length;
}
