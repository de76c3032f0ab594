// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "field/column.h"

#include <sys/param.h>

#include "base/text.h"
#include "ipfix/element.h"
#include "ipfix/wire.h"
#include "selection/reason.h"

#define FRAME_TYPE_ETHERNET 1
#define ETHERNET_HEADER_BYTES 14

/* Defines the function that gives a column's value. */
#define VALUE(name, expression)                                                        \
	static uint64_t get_##name(const struct report *report)                        \
	{                                                                              \
		const struct sample *sample = report->sample;                          \
		const struct fields *fields __attribute__((unused)) = &sample->fields; \
                                                                                       \
		return expression;                                                     \
	}

VALUE(sequence_id, report->use->id)
VALUE(domain, report->use->domain)
VALUE(point, site_point_id(&report->use->site))
VALUE(direction,
      fields->has &HAS_DROP ? fields->egress != 0 : report->use->site.direction == DIRECTION_OUT)
VALUE(interval,
      report->interval ?: interval_of(sequence_probability(report->use->sequence, sample)))
VALUE(probability, wire_from_float(sequence_probability(report->use->sequence, sample)))
VALUE(forwarding_status, reason_forwarding_status(fields->drop))
VALUE(seconds, sample->time_ns / SECOND)
VALUE(milliseconds, sample->time_ns / MILLISECOND)
VALUE(microseconds, wire_from_microseconds(sample->time_ns))
VALUE(nanoseconds, wire_from_nanoseconds(sample->time_ns))
VALUE(section_length, sample->section_length)
VALUE(zero, 0)
VALUE(one, 1)
VALUE(frame_size, MIN(fields->frame_length, UINT16_MAX))
VALUE(frame_type, FRAME_TYPE_ETHERNET)
VALUE(ethernet_header,
      ETHERNET_HEADER_BYTES + 4 * !!(fields->has & HAS_VLAN) + 4 * !!(fields->has & HAS_INNER_VLAN))
VALUE(ethernet_payload, MIN(fields->frame_length - get_ethernet_header(report), UINT16_MAX))
VALUE(mpls_top, fields->mpls_top >> 8)
VALUE(mpls_stack, 4 * fields->mpls_depth)
VALUE(mpls_payload, fields->frame_length - fields->mpls_offset - get_mpls_stack(report))
VALUE(ipv4_length, fields->ip_length > UINT16_MAX ? 0 : fields->ip_length)
VALUE(ip_header, fields->payload_offset - fields->network_offset)
VALUE(ipv4_words, get_ip_header(report) / 4)
VALUE(ip_payload, fields->ip_length - get_ip_header(report))
VALUE(ipv6_payload, get_ip_payload(report) > UINT16_MAX ? 0 : get_ip_payload(report))
VALUE(fragment_flags, fields->fragment >> 8 & 0x60)
VALUE(tcp_header, fields->headers_end - fields->transport_offset)
VALUE(transport_payload,
      fields->ip_length -
	      MIN(fields->ip_length, (__u32)(fields->headers_end - fields->network_offset)))

/* What is not here may still be a property. */
static const struct column columns[] = {
	{ IE_SELECTION_SEQUENCE_ID, 0, get_sequence_id },
	{ IE_OBSERVATION_DOMAIN_ID, 0, get_domain },
	{ IE_OBSERVATION_POINT_ID, 0, get_point },
	{ IE_FLOW_DIRECTION, 0, get_direction },
	{ IE_INGRESS_INTERFACE, .property = IE_INGRESS_INTERFACE },
	{ IE_EGRESS_INTERFACE, .property = IE_EGRESS_INTERFACE },
	{ IE_INTERFACE_NAME, .kind = COLUMN_INTERFACE_NAME },
	{ IE_FORWARDING_STATUS, HAS_DROP, get_forwarding_status, 1 },
	{ IE_INFORMATION_ELEMENT_DESCRIPTION, HAS_DROP, .kind = COLUMN_DROP_REASON },
	{ IE_SAMPLING_INTERVAL, 0, get_interval },
	{ IE_SAMPLING_PROBABILITY, 0, get_probability },
	{ IE_SELECTOR_ID_TOTAL_PKTS_OBSERVED, .kind = COLUMN_OBSERVED },
	{ IE_SELECTOR_ID_TOTAL_PKTS_SELECTED, .kind = COLUMN_SELECTED },
	{ IE_DIGEST_HASH_VALUE, .kind = COLUMN_DIGESTS },

	{ IE_OBSERVATION_TIME_SECONDS, 0, get_seconds },
	{ IE_OBSERVATION_TIME_MILLISECONDS, 0, get_milliseconds },
	{ IE_OBSERVATION_TIME_MICROSECONDS, 0, get_microseconds },
	{ IE_OBSERVATION_TIME_NANOSECONDS, 0, get_nanoseconds },
	{ IE_FLOW_START_SECONDS, 0, get_seconds },
	{ IE_FLOW_END_SECONDS, 0, get_seconds },
	{ IE_FLOW_START_MILLISECONDS, 0, get_milliseconds },
	{ IE_FLOW_END_MILLISECONDS, 0, get_milliseconds },
	{ IE_FLOW_START_MICROSECONDS, 0, get_microseconds },
	{ IE_FLOW_END_MICROSECONDS, 0, get_microseconds },
	{ IE_FLOW_START_NANOSECONDS, 0, get_nanoseconds },
	{ IE_FLOW_END_NANOSECONDS, 0, get_nanoseconds },

	{ IE_PACKET_DELTA_COUNT, 0, get_one },
	{ IE_LAYER2_OCTET_DELTA_COUNT, .property = IE_DATA_LINK_FRAME_SIZE },
	{ IE_DATA_LINK_FRAME_SIZE, 0, get_frame_size },
	{ IE_DATA_LINK_FRAME_TYPE, HAS_ETHERNET, get_frame_type },
	{ IE_ETHERNET_HEADER_LENGTH, HAS_MACS, get_ethernet_header },
	{ IE_ETHERNET_PAYLOAD_LENGTH, HAS_MACS, get_ethernet_payload },
	{ IE_ETHERNET_TOTAL_LENGTH, HAS_MACS, get_frame_size },
	{ IE_MPLS_TOP_LABEL_STACK_SECTION, HAS_MPLS, get_mpls_top, 3 },
	{ IE_MPLS_LABEL_STACK_LENGTH, HAS_MPLS_PAYLOAD, get_mpls_stack },
	{ IE_MPLS_PAYLOAD_LENGTH, HAS_MPLS_PAYLOAD, get_mpls_payload },
	{ IE_OCTET_DELTA_COUNT, HAS_IP, .property = IE_IP_TOTAL_LENGTH },
	{ IE_TOTAL_LENGTH_IPV4, HAS_IPV4, get_ipv4_length },
	{ IE_IP_HEADER_LENGTH, HAS_IP, get_ip_header },
	{ IE_IPV4_IHL, HAS_IPV4, get_ipv4_words },
	{ IE_IP_PAYLOAD_LENGTH, HAS_IP, get_ip_payload },
	{ IE_PAYLOAD_LENGTH_IPV6, HAS_IPV6, get_ipv6_payload },
	{ IE_FRAGMENT_FLAGS, HAS_IP, get_fragment_flags },
	{ IE_TCP_HEADER_LENGTH, HAS_TCP, get_tcp_header },
	{ IE_TRANSPORT_OCTET_DELTA_COUNT, HAS_PORTS, get_transport_payload },

	{ IE_DATA_LINK_FRAME_SECTION, .kind = COLUMN_SECTION, SECTION_FRAME },
	{ IE_IP_HEADER_PACKET_SECTION, .kind = COLUMN_SECTION, SECTION_IP },
	{ IE_IP_PAYLOAD_PACKET_SECTION, .kind = COLUMN_SECTION, SECTION_IP_PAYLOAD },
	{ IE_MPLS_LABEL_STACK_SECTION, .kind = COLUMN_SECTION, SECTION_MPLS },
	{ IE_MPLS_PAYLOAD_PACKET_SECTION, .kind = COLUMN_SECTION, SECTION_MPLS_PAYLOAD },
	{ IE_SECTION_OFFSET, 0, get_zero },
	{ IE_SECTION_EXPORTED_OCTETS, 0, get_section_length },
};

/* An address is two words, and one of IPv4 is the end of the second. */
static void locate(struct column *column, const struct property *property)
{
	column->word = property->offset / sizeof(uint64_t);
	if (property->notation != NOTATION_ADDRESS) {
		column->mask = property_place(property, property->offset,
					      UINT64_MAX >> (64 - property->bits));
		column->shift = __builtin_ctzll(column->mask);
	} else if (column->length == 4) {
		column->word++;
		column->mask = UINT32_MAX;
	} else {
		column->kind = COLUMN_IPV6_ADDRESS;
	}
}

bool column_find(uint16_t element, struct column *column)
{
	const struct property *property = property_of_element(element);

	*column = (struct column){};
	if (property)
		*column = (struct column){ element, property->needs, .property = element };
	for (size_t i = 0; i < ARRAY_SIZE(columns); i++)
		if (columns[i].element == element)
			*column = columns[i];
	column->length = column->length ?: element_length(element);
	if (column->property)
		locate(column, property_of_element(column->property));
	return column->element;
}

uint16_t column_of_section(enum section section)
{
	for (size_t i = 0; i < ARRAY_SIZE(columns); i++)
		if (columns[i].kind == COLUMN_SECTION && columns[i].section == section)
			return columns[i].element;
	return 0;
}

/* wire_put() in one store, whatever the length. The next column overwrites what is too much. */
static uint8_t *put_number(uint8_t *to, uint64_t number, size_t length)
{
	uint64_t word = htobe64(number << 8 * (sizeof(word) - length));

	memcpy(to, &word, sizeof(word));
	return to + length;
}

/* `index` tells the repeats of an element apart. */
static uint8_t *put_special(uint8_t *to, const struct column *column, size_t index,
			    const struct report *report)
{
	const struct sample *sample = report->sample;
	char name[ESCAPED_SIZE(IF_NAMESIZE)];

	switch (column->kind) {
	case COLUMN_IPV6_ADDRESS:
		to = put_number(to, sample->fields.words[column->word], 8);
		return put_number(to, sample->fields.words[column->word + 1], 8);
	case COLUMN_DIGESTS:
		return put_number(to, sample->digests[index], column->length);
	case COLUMN_OBSERVED:
		return put_number(to, report->numbers[0], column->length);
	case COLUMN_SELECTED:
		return put_number(to, report->numbers[index + 1], column->length);
	case COLUMN_SECTION:
		return wire_put_variable(to, report->section, sample->section_length);
	case COLUMN_DROP_REASON:
		return wire_put_variable(to, reason_name(sample->fields.drop),
					 strlen(reason_name(sample->fields.drop)));
	default:
		text_escape(name, sizeof(name), report->use->interface,
			    strlen(report->use->interface));
		return wire_put_variable(to, name, strlen(name));
	}
}

uint8_t *columns_put(uint8_t *to, const struct column *list, size_t count,
		     const struct report *report)
{
	const __u64 *words = report->sample->fields.words;
	const struct column *first = NULL; /* of an element's repeats */

	for (const struct column *column = list; column < list + count; column++) {
		if (column->get) {
			to = put_number(to, column->get(report), column->length);
		} else if (column->kind == COLUMN_NUMBER) {
			to = put_number(to, (words[column->word] & column->mask) >> column->shift,
					column->length);
		} else {
			first = first && first->element == column->element ? first : column;
			to = put_special(to, column, column - first, report);
		}
	}
	return to;
}
