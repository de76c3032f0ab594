// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "report/report_element.h"

#include <sys/param.h>

#include "base/text.h"
#include "ipfix/element.h"
#include "ipfix/encoding.h"
#include "selection/drop_reason.h"
#include "selection/property.h"

#define FRAME_TYPE_ETHERNET 1
#define ETHERNET_HEADER_BYTES 14
#define SEGMENT_VXLAN (UINT64_C(1) << 56)

/* Defines get_NAME(), which returns the value of one element of a report. */
#define VALUE(name, expression)                                                        \
	static uint64_t get_##name(const struct report *report)                        \
	{                                                                              \
		const struct sample *sample = report->sample;                          \
		const struct fields *fields __attribute__((unused)) = &sample->fields; \
                                                                                       \
		return expression;                                                     \
	}

VALUE(sequence_id, report->seq->id)
VALUE(domain, report->seq->domain)
VALUE(point, point_id(&report->seq->point))
VALUE(direction, report_is_outgoing(report))
VALUE(interval, report->interval)
VALUE(probability, encode_float(composite_probability(report->seq->composite, sample)))
VALUE(forwarding_status, drop_reason_status(fields->drop))
VALUE(seconds, sample->time_ns / SECOND)
VALUE(milliseconds, sample->time_ns / MILLISECOND)
VALUE(microseconds, encode_microseconds(sample->time_ns))
VALUE(nanoseconds, encode_nanoseconds(sample->time_ns))
VALUE(section_length, sample->section_length)
VALUE(zero, 0)
VALUE(one, 1)
VALUE(frame_size, MIN(fields->frame_length, UINT16_MAX))
VALUE(link_size, MIN(fields->link_length, UINT16_MAX))
VALUE(tunnel_id, fields->tunnel_id)
/* IANA has assigned no type to Geneve, so its top byte is the reserved 0. */
VALUE(segment_id, (sample->tunnel.kind == TUNNEL_VXLAN ? SEGMENT_VXLAN : 0) | fields->tunnel_id)
VALUE(source_prefix, report->details.source_prefix)
VALUE(destination_prefix, report->details.destination_prefix)
VALUE(ingress_vrf, report->details.ingress_vrf)
VALUE(egress_vrf, report->details.egress_vrf)
VALUE(spi, report->details.spi)
VALUE(extensions, report->details.extensions)
VALUE(frame_type, FRAME_TYPE_ETHERNET)
VALUE(ethernet_header, ETHERNET_HEADER_BYTES + 4 * fields->tag_count)
VALUE(ethernet_payload, MIN(fields->link_length - get_ethernet_header(report), UINT16_MAX))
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

/* clang-format off */
/* An element that is not in this table can still be reported if property_of_element() knows it. */
static const struct report_element items[] = {
	{ .element = IE_SELECTION_SEQUENCE_ID, .get = get_sequence_id },
	{ .element = IE_OBSERVATION_DOMAIN_ID, .get = get_domain },
	{ .element = IE_OBSERVATION_POINT_ID, .get = get_point },
	{ .element = IE_FLOW_DIRECTION, .get = get_direction },
	{ .element = IE_INGRESS_INTERFACE, .property = IE_INGRESS_INTERFACE },
	{ .element = IE_EGRESS_INTERFACE, .property = IE_EGRESS_INTERFACE },
	{ .element = IE_INTERFACE_NAME, .kind = ELEMENT_INTERFACE_NAME },
	{ .element = IE_FORWARDING_STATUS, .needs = HAS_DROP, .get = get_forwarding_status,
	  .length = 1 },
	{ .element = IE_INFORMATION_ELEMENT_DESCRIPTION, .needs = HAS_DROP,
	  .kind = ELEMENT_DROP_REASON },
	{ .element = IE_SOURCE_IPV4_PREFIX_LENGTH, .needs = HAS_IPV4,
	  .detail = DETAIL_SOURCE_PREFIX, .get = get_source_prefix },
	{ .element = IE_SOURCE_IPV6_PREFIX_LENGTH, .needs = HAS_IPV6,
	  .detail = DETAIL_SOURCE_PREFIX, .get = get_source_prefix },
	{ .element = IE_DESTINATION_IPV4_PREFIX_LENGTH, .needs = HAS_IPV4,
	  .detail = DETAIL_DESTINATION_PREFIX, .get = get_destination_prefix },
	{ .element = IE_DESTINATION_IPV6_PREFIX_LENGTH, .needs = HAS_IPV6,
	  .detail = DETAIL_DESTINATION_PREFIX, .get = get_destination_prefix },
	{ .element = IE_INGRESS_VRF_ID, .detail = DETAIL_INGRESS_VRF, .get = get_ingress_vrf },
	{ .element = IE_EGRESS_VRF_ID, .needs = HAS_EGRESS, .detail = DETAIL_EGRESS_VRF,
	  .get = get_egress_vrf },
	{ .element = IE_VRF_NAME, .detail = DETAIL_VRF_NAME, .kind = ELEMENT_VRF_NAME },
	{ .element = IE_IPSEC_SPI, .detail = DETAIL_SPI, .get = get_spi },
	{ .element = IE_IPV6_EXTENSION_HEADERS, .detail = DETAIL_EXTENSIONS,
	  .get = get_extensions },
	{ .element = IE_IPV6_EXTENSION_HEADERS_FULL, .detail = DETAIL_EXTENSIONS,
	  .get = get_extensions, .length = 4 },
	{ .element = IE_SAMPLING_INTERVAL, .get = get_interval },
	{ .element = IE_SAMPLING_PROBABILITY, .get = get_probability },
	{ .element = IE_SELECTOR_ID_TOTAL_PKTS_OBSERVED, .kind = ELEMENT_OBSERVED },
	{ .element = IE_SELECTOR_ID_TOTAL_PKTS_SELECTED, .kind = ELEMENT_SELECTED },
	{ .element = IE_DIGEST_HASH_VALUE, .kind = ELEMENT_DIGESTS },
	{ .element = IE_OBSERVATION_TIME_SECONDS, .get = get_seconds },
	{ .element = IE_OBSERVATION_TIME_MILLISECONDS, .get = get_milliseconds },
	{ .element = IE_OBSERVATION_TIME_MICROSECONDS, .get = get_microseconds },
	{ .element = IE_OBSERVATION_TIME_NANOSECONDS, .get = get_nanoseconds },
	{ .element = IE_FLOW_START_SECONDS, .get = get_seconds },
	{ .element = IE_FLOW_END_SECONDS, .get = get_seconds },
	{ .element = IE_FLOW_START_MILLISECONDS, .get = get_milliseconds },
	{ .element = IE_FLOW_END_MILLISECONDS, .get = get_milliseconds },
	{ .element = IE_FLOW_START_MICROSECONDS, .get = get_microseconds },
	{ .element = IE_FLOW_END_MICROSECONDS, .get = get_microseconds },
	{ .element = IE_FLOW_START_NANOSECONDS, .get = get_nanoseconds },
	{ .element = IE_FLOW_END_NANOSECONDS, .get = get_nanoseconds },
	{ .element = IE_PACKET_DELTA_COUNT, .get = get_one },
	{ .element = IE_LAYER2_OCTET_DELTA_COUNT, .property = IE_DATA_LINK_FRAME_SIZE },
	{ .element = IE_DATA_LINK_FRAME_SIZE, .get = get_frame_size },
	{ .element = IE_DATA_LINK_FRAME_TYPE, .needs = HAS_ETHERNET, .get = get_frame_type },
	{ .element = IE_ETHERNET_HEADER_LENGTH, .needs = HAS_MACS, .get = get_ethernet_header },
	{ .element = IE_ETHERNET_PAYLOAD_LENGTH, .needs = HAS_MACS, .get = get_ethernet_payload },
	{ .element = IE_ETHERNET_TOTAL_LENGTH, .needs = HAS_MACS, .get = get_link_size },
	{ .element = IE_LAYER2_SEGMENT_ID, .needs = HAS_TUNNEL_ID, .get = get_segment_id,
	  .tunnels = 1 << TUNNEL_VXLAN | 1 << TUNNEL_GENEVE },
	{ .element = IE_GRE_KEY, .needs = HAS_TUNNEL_ID, .get = get_tunnel_id,
	  .tunnels = 1 << TUNNEL_GRE },
	{ .element = IE_GTPU_TEID, .needs = HAS_TUNNEL_ID, .get = get_tunnel_id,
	  .tunnels = 1 << TUNNEL_GTPU },
	{ .element = IE_MPLS_TOP_LABEL_STACK_SECTION, .needs = HAS_MPLS, .get = get_mpls_top,
	  .length = 3 },
	{ .element = IE_MPLS_LABEL_STACK_LENGTH, .needs = HAS_MPLS_PAYLOAD, .get = get_mpls_stack },
	{ .element = IE_MPLS_PAYLOAD_LENGTH, .needs = HAS_MPLS_PAYLOAD, .get = get_mpls_payload },
	{ .element = IE_OCTET_DELTA_COUNT, .needs = HAS_IP, .property = IE_IP_TOTAL_LENGTH },
	{ .element = IE_TOTAL_LENGTH_IPV4, .needs = HAS_IPV4, .get = get_ipv4_length },
	{ .element = IE_IP_HEADER_LENGTH, .needs = HAS_IP, .get = get_ip_header },
	{ .element = IE_IPV4_IHL, .needs = HAS_IPV4, .get = get_ipv4_words },
	{ .element = IE_IP_PAYLOAD_LENGTH, .needs = HAS_IP, .get = get_ip_payload },
	{ .element = IE_PAYLOAD_LENGTH_IPV6, .needs = HAS_IPV6, .get = get_ipv6_payload },
	{ .element = IE_FRAGMENT_FLAGS, .needs = HAS_IP, .get = get_fragment_flags },
	{ .element = IE_TCP_HEADER_LENGTH, .needs = HAS_TCP, .get = get_tcp_header },
	{ .element = IE_TRANSPORT_OCTET_DELTA_COUNT, .needs = HAS_PORTS,
	  .get = get_transport_payload },
	{ .element = IE_DATA_LINK_FRAME_SECTION, .kind = ELEMENT_SECTION,
	  .section = SECTION_FRAME },
	{ .element = IE_IP_HEADER_PACKET_SECTION, .kind = ELEMENT_SECTION, .section = SECTION_IP },
	{ .element = IE_IP_PAYLOAD_PACKET_SECTION, .kind = ELEMENT_SECTION,
	  .section = SECTION_IP_PAYLOAD },
	{ .element = IE_MPLS_LABEL_STACK_SECTION, .kind = ELEMENT_SECTION,
	  .section = SECTION_MPLS },
	{ .element = IE_MPLS_PAYLOAD_PACKET_SECTION, .kind = ELEMENT_SECTION,
	  .section = SECTION_MPLS_PAYLOAD },
	{ .element = IE_SECTION_OFFSET, .get = get_zero },
	{ .element = IE_SECTION_EXPORTED_OCTETS, .get = get_section_length },
};
/* clang-format on */

/*
 * Records where a property's value is in struct fields. An address takes two 64-bit words, and an
 * IPv4 address is in the low 32 bits of the second.
 */
static void locate(struct report_element *item, const struct property *property)
{
	item->word = property->offset / sizeof(uint64_t);
	if (property->notation != NOTATION_ADDRESS) {
		item->mask = property_place(property, property->offset,
					    UINT64_MAX >> (64 - property->bits));
		item->shift = __builtin_ctzll(item->mask);
	} else if (item->length == 4) {
		item->word++;
		item->mask = UINT32_MAX;
	} else {
		item->kind = ELEMENT_IPV6_ADDRESS;
	}
}

bool report_element_find(uint16_t element, struct report_element *item)
{
	const struct property *property = property_of_element(element);

	*item = (struct report_element){};
	if (property)
		*item = (struct report_element){ .element = element,
						 .needs = property->needs,
						 .property = element };
	for (size_t i = 0; i < ARRAY_SIZE(items); i++)
		if (items[i].element == element)
			*item = items[i];
	item->length = item->length ?: element_length(element);
	if (item->property)
		locate(item, property_of_element(item->property));
	return item->element;
}

uint16_t report_element_of_section(enum section section)
{
	for (size_t i = 0; i < ARRAY_SIZE(items); i++)
		if (items[i].kind == ELEMENT_SECTION && items[i].section == section)
			return items[i].element;
	return 0;
}

/*
 * Does what put_be() does, but with a single 8-byte store for any length. The next field overwrites
 * the excess bytes.
 */
static uint8_t *put_number(uint8_t *to, uint64_t number, size_t length)
{
	uint64_t word = htobe64(number << 8 * (sizeof(word) - length));

	memcpy(to, &word, sizeof(word));
	return to + length;
}

static uint8_t *put_interface_name(uint8_t *to, const char *name)
{
	char safe[ESCAPED_SIZE(IF_NAMESIZE)];

	text_escape(safe, sizeof(safe), name, strlen(name));
	return put_variable_length(to, safe, strlen(safe));
}

/*
 * Encodes an element that is not a plain number. If it is repeated, `index` says which one it is.
 */
static uint8_t *put_special(uint8_t *to, const struct report_element *item, size_t index,
			    const struct report *report)
{
	const struct sample *sample = report->sample;

	switch (item->kind) {
	case ELEMENT_IPV6_ADDRESS:
		to = put_number(to, sample->fields.words[item->word], 8);
		return put_number(to, sample->fields.words[item->word + 1], 8);
	case ELEMENT_DIGESTS:
		return put_number(to, sample->digests.values[index], item->length);
	case ELEMENT_OBSERVED:
		return put_number(to, report->numbers[0], item->length);
	case ELEMENT_SELECTED:
		return put_number(to, report->numbers[index + 1], item->length);
	case ELEMENT_SECTION:
		return put_variable_length(to, report->section, sample->section_length);
	case ELEMENT_DROP_REASON:
		return put_variable_length(to, drop_reason_name(sample->fields.drop),
					   strlen(drop_reason_name(sample->fields.drop)));
	case ELEMENT_VRF_NAME:
		return put_interface_name(to, report->details.vrf_name);
	default:
		return put_interface_name(to, report->seq->interface);
	}
}

uint8_t *report_elements_put(uint8_t *to, const struct report_element *list, size_t count,
			     const struct report *report)
{
	const __u64 *words = report->sample->fields.words;
	const struct report_element *first = NULL; /* the first occurrence of a repeated element */

	for (const struct report_element *item = list; item < list + count; item++) {
		if (item->get) {
			to = put_number(to, item->get(report), item->length);
		} else if (item->kind == ELEMENT_NUMBER) {
			to = put_number(to, (words[item->word] & item->mask) >> item->shift,
					item->length);
		} else {
			first = first && first->element == item->element ? first : item;
			to = put_special(to, item, item - first, report);
		}
	}
	return to;
}
