// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "meaning/view.h"

#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <sys/param.h>

#include "ipfix/wire.h"
#include "selection/engine.h"

uint64_t view_time(const struct field *field)
{
	const struct element *element = element_get(field->element);
	uint64_t number = field->length <= 8 ? wire_get(field->value, field->length) : 0;

	if (!number || !element || field->length != element_length(field->element))
		return 0;
	switch (element->type) {
	case TYPE_DATE_TIME_SECONDS:
		return number * SECOND;
	case TYPE_DATE_TIME_MILLISECONDS:
		return number < UINT64_MAX / MILLISECOND ? number * MILLISECOND : 0;
	case TYPE_DATE_TIME_MICROSECONDS:
		/* Other exporters round the fraction down, to just short of the microsecond. */
		return (wire_to_nanoseconds(number & ~NTP_BELOW_MICROSECOND) + MICROSECOND / 2) /
		       MICROSECOND * MICROSECOND;
	case TYPE_DATE_TIME_NANOSECONDS:
		return wire_to_nanoseconds(number);
	default:
		return 0;
	}
}

const char *view_address(const __u64 address[2], bool ipv6, char text[INET6_ADDRSTRLEN])
{
	uint8_t bytes[16];

	wire_put(wire_put(bytes, address[0], 8), address[1], 8);
	return inet_ntop(ipv6 ? AF_INET6 : AF_INET, ipv6 ? bytes : bytes + 12, text,
			 INET6_ADDRSTRLEN);
}

/* Some templates have both families, and zeros in the one that does not apply. */
static void read_address(const struct field *field, __u64 address[2], __u32 *has)
{
	bool ipv6 = field->length == 16;
	uint64_t high = ipv6 ? wire_get(field->value, 8) : 0;
	uint64_t low = wire_get(field->value + (ipv6 ? 8 : 0), MIN(field->length, 8));

	if (field->length != element_length(field->element) || address[0] || address[1] ||
	    (*has & HAS_IP && !high && !low))
		return;
	*has = (*has & ~(HAS_IPV4 | HAS_IPV6)) | HAS_IP | (ipv6 ? HAS_IPV6 : HAS_IPV4);
	address[0] = high;
	address[1] = low;
}

static void read_packet_field(struct view *view, const struct field *field, uint64_t number)
{
	struct fields *fields = &view->fields;

	/* clang-format off */
	switch (field->element) {
	case IE_SOURCE_IPV4_ADDRESS:
	case IE_SOURCE_IPV6_ADDRESS: read_address(field, fields->source, &fields->has); break;
	case IE_DESTINATION_IPV4_ADDRESS:
	case IE_DESTINATION_IPV6_ADDRESS: read_address(field, fields->destination, &fields->has); break;
	case IE_OCTET_DELTA_COUNT:
	case IE_OCTET_TOTAL_COUNT:
	case IE_TOTAL_LENGTH_IPV4:
	case IE_IP_TOTAL_LENGTH: view->octets = view->octets ?: number; break;
	case IE_PACKET_DELTA_COUNT:
	case IE_PACKET_TOTAL_COUNT: view->packets = view->packets ?: number; break;
	case IE_DATA_LINK_FRAME_SIZE:
	case IE_LAYER2_OCTET_DELTA_COUNT: view->frame_length = MAX(view->frame_length, number); break;
	case IE_PROTOCOL_IDENTIFIER: fields->protocol = number; break;
	case IE_IP_TTL: fields->ttl = number; view->has_ttl = true; break;
	case IE_SOURCE_TRANSPORT_PORT: fields->source_port = number; break;
	case IE_DESTINATION_TRANSPORT_PORT: fields->destination_port = number; break;
	case IE_TCP_CONTROL_BITS: fields->tcp_flags = number; break;
	case IE_ICMP_TYPE_CODE_IPV4:
	case IE_ICMP_TYPE_CODE_IPV6: fields->icmp = number; break;
	case IE_SOURCE_MAC_ADDRESS: fields->source_mac = number; fields->has |= HAS_MACS; break;
	case IE_DESTINATION_MAC_ADDRESS: fields->destination_mac = number; break;
	case IE_ETHERNET_TYPE: fields->ethertype = number; break;
	case IE_DATA_LINK_FRAME_SECTION:
	case IE_IP_HEADER_PACKET_SECTION:
	case IE_MPLS_LABEL_STACK_SECTION:
	case IE_MPLS_PAYLOAD_PACKET_SECTION: view->section = *field; break;
	default: break;
	}
	/* clang-format on */
}

/* Of several times, the packet's own counts, and then the finest. */
static int rank_of_time(uint16_t element)
{
	if (element >= IE_OBSERVATION_TIME_SECONDS && element <= IE_OBSERVATION_TIME_NANOSECONDS)
		return 8 + element - IE_OBSERVATION_TIME_SECONDS;
	if (element >= IE_FLOW_START_SECONDS && element <= IE_FLOW_END_NANOSECONDS)
		return 1 + (element - IE_FLOW_START_SECONDS) / 2;
	return 0;
}

static void read_fields(struct view *view, const struct record *record)
{
	uint64_t exported = UINT64_MAX;
	struct field field = {};
	int best_time = 0;

	while (record_next_field(record, &field)) {
		uint64_t number = field.length <= 8 ? wire_get(field.value, field.length) : 0;

		/* clang-format off */
		switch (field.element) {
		case IE_SELECTION_SEQUENCE_ID: view->sequence_id = number; break;
		case IE_SELECTOR_ID:
		case IE_SAMPLER_ID: view->selector_id = number; break;
		case IE_SAMPLING_INTERVAL: view->interval = number; break;
		case IE_SAMPLING_PROBABILITY: view->probability = field.length <= 8 ? wire_get_float(field.value, field.length) : 0; break;
		case IE_INGRESS_INTERFACE: view->ingress = number; break;
		case IE_EGRESS_INTERFACE: view->egress = number; break;
		case IE_FLOW_DIRECTION: view->direction = number == 1; view->has_direction = true; break;
		case IE_FORWARDING_STATUS: view->forwarding_status = number; break;
		case IE_INFORMATION_ELEMENT_DESCRIPTION: view->reason = field; break;
		case IE_SECTION_EXPORTED_OCTETS: exported = number; break;
		case IE_DIGEST_HASH_VALUE: view->digest = view->has_digest ? view->digest : number; view->has_digest = true; break;
		default: read_packet_field(view, &field, number);
		}
		/* clang-format on */
		if (rank_of_time(field.element) > best_time && view_time(&field)) {
			best_time = rank_of_time(field.element);
			view->time_ns = view_time(&field);
		}
	}
	view->section.length = MIN(view->section.length, exported);
}

void view_parse_section(const struct view *view, struct fields *fields)
{
	const struct field *section = &view->section;
	struct frame frame = {
		.data = section->value,
		.captured = section->length,
		.length = MAX(section->length, MIN(view->frame_length, UINT32_MAX)),
		.has_ethernet = section->element == IE_DATA_LINK_FRAME_SECTION,
		.ethertype = ETH_P_MPLS_UC,
	};

	if (!frame.has_ethernet && section->element != IE_MPLS_LABEL_STACK_SECTION)
		frame.ethertype = section->value[0] >> 4 == 6 ? ETH_P_IPV6 : ETH_P_IP;
	engine_parse(&frame, fields);
}

void view_read(struct view *view, const struct record *record, bool deep)
{
	struct fields parsed;

	*view = (struct view){ .time_ns = record->export_time * SECOND };
	read_fields(view, record);
	if (view->section.length && (deep || !(view->fields.has & HAS_IP))) {
		view_parse_section(view, &parsed);
		if (parsed.has & HAS_IP || !view->fields.has)
			view->fields = parsed;
		view->has_ttl |= !!(parsed.has & HAS_IP);
	}
	view->octets = view->octets ?: view->fields.ip_length ?: view->frame_length;
	view->packets = view->packets ?: 1;
}
